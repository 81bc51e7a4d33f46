"""Paper that was last seen in distress stays there, however old that evidence is."""

from datetime import date
from decimal import Decimal

import pytest

from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.overrides import AlternativeSource
from pricing.policies.kinds.spread_curve import SpreadCurve
from tests.made_up import DAY, approve, load, publish
from tests.styles.clauses import row
from tests.styles.credit_book import ISSUE, MATURITY, at_rate, register, years

# Before the estimate's window. The DI curve stands at 13% throughout.
SEEN, LATER = date(2024, 10, 1), date(2024, 10, 8)
LOW = 310 * 1.15 ** years(SEEN, DAY)
PEERS = {"rating": "AA", "setor": "Energia"}
FLAT = ((252, Decimal(4)),)
OF_ONE_ISSUER = {"emissor": "Fictícia Irmãs"}


def forgotten(style):
    codes = ("DEB-PU", "DEB-RATE", "DEB-TRADED", "DEB-CURED", "DEB-PEER", "DEB-POLLED")
    sisters = dict.fromkeys(("DEB-LOW", "DEB-SOUND1", "DEB-SOUND2"), OF_ONE_ISSUER)
    register(dict.fromkeys((*codes, "CDB-POLLED", "CDB-SOUND"), PEERS) | sisters)
    rows = (f"PRE;{day};{du};13" for day in (SEEN, LATER, DAY) for du in (1, 1260))
    load("\n".join(["curva;data;dias_uteis;taxa", *rows]))
    quotes = dict.fromkeys(("DEB-PU", "DEB-CURED", "DEB-LOW"), ("--", "310"))
    quotes |= dict.fromkeys(("DEB-SOUND1", "DEB-SOUND2"), ("16", "N/D"))
    publish(SEEN, quotes | {"DEB-RATE": ("45", "N/D")})
    publish(LATER, {"DEB-CURED": ("16", "N/D")})
    publish(DAY, {"DEB-PEER": ("16", "N/D")})
    load(f"data;codigo;origem;pu;volume\n{SEEN};DEB-TRADED;secundario;310;1000000")
    load("contribuidor\nCorretora A\nCorretora B\nCorretora C")
    rates = {"DEB-POLLED": 45, "CDB-POLLED": 45, "CDB-SOUND": 18}
    rows = (f"{SEEN};Corretora {who};{code};{rates[code]}" for code in rates for who in "ABC")
    load("\n".join(["data;contribuidor;codigo;taxa", *rows]))
    rows = (f"Fundo Fictício;{DAY};{code};10;15;{SEEN}" for code in rates)
    load("\n".join(["fundo;data;codigo;quantidade;taxa_compra;data_compra", *rows]))
    approve(AlternativeSource(asset_class="debenture"))


LISTED = {"DEB-PU": LOW, "DEB-RATE": at_rate(45)}
POLLED = {"DEB-POLLED": at_rate(45), "CDB-POLLED": at_rate(45)}


@pytest.mark.parametrize(
    ("style", "expected"),
    [
        row(
            "pmr",
            "4.1",
            "Paper that the brokers last quoted in distress keeps that spread.",
            LISTED | POLLED | {"CDB-SOUND": at_rate(15)},
            departure="The manual's next sources would take it back to par.",
        ),
        ("curvas", LISTED),
        ("comite", LISTED),
        ("evidencia", LISTED | POLLED | {"DEB-TRADED": LOW, "DEB-LOW": LOW}),
    ],
)
def test_it_does_not_return_to_par(exported, style, expected):
    prices = exported(forgotten, style)["prices"]
    assert {code: float(prices[code]["pu"]) for code in expected} == pytest.approx(
        expected, abs=1e-3
    )


@pytest.mark.parametrize("code", ["DEB-CURED", "DEB-SOUND1"])
def test_old_distress_does_not_reach_paper_that_was_last_seen_sound(exported, code):
    found = exported(forgotten, "evidencia")["prices"][code]
    assert float(found["taxa"]) == pytest.approx(16, abs=1)


def recovered(style):
    new = OF_ONE_ISSUER | {"emissao": date(2025, 2, 10)}
    register({"DEB-LOW": OF_ONE_ISSUER, "DEB-NEW": new, "DEB-CUT": {}, "CRI-POLLED": PEERS})
    rows = (f"PRE;{day};{du};13" for day in (SEEN, LATER, new["emissao"], DAY) for du in (1, 1260))
    load("\n".join(["curva;data;dias_uteis;taxa", *rows]))
    sound = dict.fromkeys(("DEB-CUT", "CRI-POLLED"), ("16", "1000"))
    publish(SEEN, sound | {"DEB-LOW": ("--", "310")})
    load("contribuidor\nCorretora A\nCorretora B\nCorretora C")
    rows = (f"{LATER};Corretora {who};CRI-POLLED;1010" for who in "ABC")
    load("\n".join(["data;contribuidor;codigo;pu", *rows]))
    approve(SpreadCurve(family="real_estate", scheme="agency", bucket="AA", vertices=FLAT))
    approve(Haircut(asset="DEB-CUT", percent=Decimal(40)), LATER)


def test_old_distress_does_not_reach_what_its_payer_issued_since(exported):
    prices = exported(recovered, "evidencia")["prices"]
    assert float(prices["DEB-LOW"]["pu"]) == pytest.approx(LOW, abs=1e-3)
    assert float(prices["DEB-NEW"]["taxa"]) == pytest.approx(15, abs=1)


def test_a_pu_that_never_expires_gives_way_to_a_later_haircut(exported):
    expected = 1000 * 1.15 ** years(ISSUE, DAY) * 0.6 ** years(DAY, MATURITY)
    found = exported(recovered, "pic")["prices"]["DEB-CUT"]
    assert float(found["pu"]) == pytest.approx(expected, abs=1e-3)


def test_a_sound_pu_from_the_brokers_is_not_distress(exported):
    assert exported(recovered, "grupos")["prices"]["CRI-POLLED"]["fonte"] == "curva_spread"
