from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Asset
from mam.core.models import User
from pricing.market.defaults.services import event_record
from tests.books import shared
from tests.made_up import load, price_day, publish

# COUP11 pays a coupon on this day, and BULL11 matures.
DUE = date(2025, 2, 12)


@pytest.fixture
@shared
def book(db, tasks_run):
    register()


def register():
    load("""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa;juros_a_cada_meses;primeiro_juros
        COUP11;DEBENTURE;Fictícia S.A.;12/08/2024;12/08/2027;1000;PRE;10;6;12/02/2025
        BULL11;DEBENTURE;Imaginária S.A.;12/02/2024;12/02/2025;1000;PRE;10;;
    """)
    load("""
        fundo;data;codigo;quantidade
        Cupom;11/02/2025;COUP11;100
        Vendido;11/02/2025;COUP11;-10
        Resgate;11/02/2025;BULL11;10
    """)
    load("fundo;data;caixa\nCupom;11/02/2025;0\nResgate;11/02/2025;1000000")


def record(code, kind, day=DUE, amount=None, actor=None, in_full=None):
    return event_record(
        actor=actor or User.objects.system(),
        asset=Asset.objects.get(code=code),
        kind=kind,
        day=day,
        amount=amount and Decimal(amount),
        in_full=in_full,
        note="As the trustee said.",
    )


def valued(day=DUE, fund="Cupom"):
    """With COUP11 published at 900."""
    publish(day, {"COUP11": ("12", "900")})
    return price_day(day).fund_values.get(fund__name=fund)
