import pytest

from instruments.models import Issuer
from pricing.market.estimates.sisters import sisters_of
from pricing.market.inputs import Inputs
from tests.made_up import DAY, load
from tests.pricing.market.estimates.book import ISSUE, estimate, trade, trades
from tests.pricing.sources.unquoted import MATURITY

FIRST, SECOND = "2023-03-15;2030-03-15;PRE;13,5", "2023-03-15;2033-03-15;PRE;13,8"
PRECISE = "2023-03-15;2030-03-15;PRE;13,5127"


def issue(deals, product="DEBENTURE", groups=None):
    """By the first letters of its codes, what each party issued."""
    rows = (
        f"{name}2{n};{product};{name} Fictícia;{(groups or {}).get(name, '')};1000;{deal}"
        for name, own in deals.items()
        for n, deal in enumerate(own)
    )
    header = "codigo;tipo;emissor;conglomerado;valor_nominal;emissao;vencimento;indexador;taxa"
    load("\n".join([header, *rows]))


def sisters():
    names = {pk: name[:4] for pk, name in Issuer.objects.values_list("pk", "name")}
    return {names[pk]: names[first] for pk, first in sisters_of(Inputs.freeze(DAY)).items()}


@pytest.mark.parametrize(
    ("deals", "product", "expected"),
    [
        ([FIRST], "DEBENTURE", set()),
        ([FIRST, SECOND], "DEBENTURE", {"EPSI", "ZETA"}),
        ([PRECISE], "DEBENTURE", {"EPSI", "ZETA"}),
        ([PRECISE.replace("2023", "2026")], "DEBENTURE", set()),
        ([FIRST, SECOND], "CDB", set()),
    ],
    ids=["one round deal", "two", "one at four places", "not issued yet", "bank paper"],
)
def test_sisters_are_those_that_issued_together(deals, product, expected):
    issue({"EPSI": deals, "ZETA": deals}, product)
    assert set(sisters()) == expected


def test_different_groups_part_them_even_through_a_third():
    deals = dict.fromkeys(("EPSI", "ZETA", "IOTA"), (PRECISE,))
    issue(deals, groups={"ZETA": "Grupo Um", "IOTA": "Grupo Dois"})
    found = sisters()
    assert len(found) == 2
    assert found["EPSI"] in ("ZETA", "IOTA")


def test_a_sisters_trade_prices_paper_that_a_strangers_does_not():
    trades(trade(12.5, quantity=9000), trade(12.5, "GAMA11", 9000), trade(16, "BETA11", 9000))
    assert estimate("DELT11").rate < 14
    # With the paper that all four have in common, this makes two joint deals.
    issue(dict.fromkeys(("BETA", "DELT"), (f"{ISSUE};{MATURITY};PRE;12,5",)))
    assert float(estimate("DELT11").rate) == pytest.approx(16, abs=0.3)
