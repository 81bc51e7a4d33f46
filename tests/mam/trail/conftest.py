from decimal import Decimal
from types import SimpleNamespace

import pytest

from instruments.models import Asset, Fund
from pricing.policies.kinds.overrides import ManualPrice
from tests.books import shared
from tests.made_up import DAY, approve, load, price_day, publish
from tests.mam.core.conftest import tamper  # noqa: F401


@pytest.fixture
def officer(person, client):
    """Compliance, logged in."""
    officer = person("compliance", username="clara")
    client.force_login(officer)
    return officer


@pytest.fixture
@shared
def book(db, tasks_run):
    """Two funds with one asset each, priced: ALFA11 by a policy and BETA11 by ANBIMA."""
    header = "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa"
    made = SimpleNamespace(terms={}, lots={})
    for code, fund in (("ALFA11", "Fundo Alfa"), ("BETA11", "Fundo Beta")):
        row = f"{code};DEBENTURE;Emissora {code};02/01/2024;02/01/2030;1000;PRE;10"
        made.terms[code] = load(f"{header}\n{row}", f"ativos-{code}.csv")
        lots = f"fundo;data;codigo;quantidade\n{fund};{DAY};{code};10"
        made.lots[code] = load(lots, f"Posições {code}.csv")
    made.published = publish(DAY, {"BETA11": ("12,5", "990,5"), "GAMA11": ("11,5", "980,5")})
    made.policy = approve(ManualPrice(asset="ALFA11", pu=Decimal("987.65")), DAY, DAY)
    made.run = price_day()
    made.alfa, made.beta = Asset.objects.order_by("code")[:2]
    made.fund_alfa, made.fund_beta = Fund.objects.order_by("name")
    return made
