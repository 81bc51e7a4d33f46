from datetime import date

import pytest

from tests.books import shared
from tests.made_up import DAY, load, price_day, publish

NEXT = date(2025, 2, 12)


def raised(run):
    return sorted((one.subject, one.kind) for one in run.findings.all())


@pytest.fixture
@shared
def eve(db, tasks_run):
    """Three fixed-rate debentures, priced on DAY. FICT11 pays a coupon the day after.

    One fund holds FICT11 and FICT12, another only FICT11, and nobody holds FICT13.
    """
    load("""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa;juros_a_cada_meses;primeiro_juros
        FICT11;DEBENTURE;Fictícia S.A.;12/08/2024;12/08/2027;1000;PRE;10;6;12/02/2025
        FICT12;DEBENTURE;Fictícia S.A.;12/08/2024;12/08/2026;1000;PRE;10;;
        FICT13;DEBENTURE;Outra Fictícia S.A.;12/08/2024;12/08/2026;1000;PRE;10;;
    """)
    load("""
        fundo;data;codigo;quantidade
        Fundo Alfa;11/02/2025;FICT11;30
        Fundo Alfa;11/02/2025;FICT12;100
        Fundo Beta;11/02/2025;FICT11;70
    """)
    quote(DAY)
    return price_day()


def quote(day, **changes):
    """ANBIMA's rates: 12% each, but for `changes`, which are a rate or a rate and a PU."""
    quotes = dict.fromkeys(("FICT11", "FICT12", "FICT13"), "12") | changes
    publish(day, {k: v if isinstance(v, tuple) else (v, "N/D") for k, v in quotes.items()})


@pytest.fixture
@shared
def jumped(eve):
    """The next day, with two rates that jump."""
    quote(NEXT, FICT12="15", FICT13="16")
    return price_day(NEXT)
