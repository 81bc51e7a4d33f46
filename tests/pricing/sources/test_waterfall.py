"""The waterfall as a whole: evidence running out, and the house styles."""

from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Issuer
from mam.core.wording import say
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.overrides import AlternativeSource
from pricing.policies.kinds.spread_curve import SpreadCurve
from tests.made_up import DAY, approve, daily_rates, load, price_day, publish

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

BANK_CURVE = SpreadCurve(family="bank_senior", vertices=((252, Decimal("1.5")),))


def curves(*days):
    load("curva;data;dias_uteis;taxa\n" + "\n".join(f"PRE;{day};252;13" for day in days))


def quotes(day, code, *rates):
    load("contribuidor\nAlfa Fictícia\nBeta Fictícia\nGama Fictícia")
    rows = (
        f"{day};{n} Fictícia;{code};{r}"
        for n, r in zip(("Alfa", "Beta", "Gama"), rates, strict=True)
    )
    load("data;contribuidor;codigo;taxa\n" + "\n".join(rows))


def test_a_cdb_falls_down_the_waterfall_as_its_evidence_expires(analyst_client):
    days = [date(2025, 2, day) for day in (10, 25, 26, 27, 28)]
    curves(*days)
    load("""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa
        CDB1;CDB;Banco Fictício;10/02/2025;10/02/2026;1000;PRE;15
    """)
    load("""
        fundo;data;codigo;quantidade;taxa_compra;data_compra
        Fundo Fictício;10/02/2025;CDB1;10;15,26;10/02/2025
        Fundo Fictício;28/02/2025;CDB1;10;;
    """)
    quotes(days[0], "CDB1", "14,1", "14,2", "14,9")
    approve(BANK_CURVE, until=days[2])
    prices = [price_day(day).prices.get() for day in days]

    assert [(price.source, price.level) for price in prices[:2]] == [("consensus", 2)] * 2
    assert [price.source for price in prices[2:]] == ["spread_curve", "purchase_spread", ""]
    assert [price.evidence_age for price in prices[:2]] == [0, 15]
    # One payment of 1150, 252 du after the first day. Bought at 15.26%, or 2% over 13%.
    factors = (1.142, 1.142, 1.13 * 1.015, 1.13 * 1.02)
    for price, factor, du in zip(prices, factors, (252, 241, 240, 239), strict=False):
        assert float(price.pu) == pytest.approx(1150 / factor ** (du / 252), abs=2e-5)

    last = prices[-1]
    assert [key for key, *_ in last.passed_over] == list(house_style("pmr").waterfalls["bank"])
    page = analyst_client.get(last.get_absolute_url()).text
    assert page.count("Passed over") == 6
    assert all(say(why) in say(last.reason) for _, why, _ in last.passed_over)


EXPECTED = {
    # Unquoted debenture, CDB, CCB, commercial note, federal bond with no rate.
    "pmr": ("consensus", "consensus", "consensus", "consensus", "federal_interpolation"),
    "pic": ("haircut", "accrual", "haircut", "haircut", "brokers_and_auction"),
    "curvas": ("similar", "spread_curve", "similar", "similar", ""),
    "grupos": (
        "consensus",
        "holdings_curve",
        "holdings_curve",
        "holdings_curve",
        "federal_interpolation",
    ),
    "comite": ("issuer_spread", "issuer_spread", "purchase_rate", "issue_rate", ""),
    "evidencia": ("consensus", "consensus", "consensus", "consensus", "federal_interpolation"),
}


@pytest.mark.parametrize("style", EXPECTED)
def test_one_book_takes_the_sources_of_each_house_style(style):
    codes = ["FICT12", "CDB1", "CCB1", "NC1", "LTN 2026-07-01"]
    issued = date(2025, 2, 5)
    curves(issued, DAY)
    daily_rates(issued, DAY)
    types = {"FICT11": "DEBENTURE", "FICT12": "DEBENTURE", "CDB1": "CDB"}
    types |= {"CCB1": "CCB", "CCB2": "CCB", "NC1": "NC", "NC2": "NC"}
    load(
        "codigo;tipo;emissor;rating;emissao;vencimento;valor_nominal;indexador;percentual;taxa\n"
        + "\n".join(
            f"{c};{t};Fictícia;AA;{issued};05/02/2027;1000;CDI;100;2" for c, t in types.items()
        )
    )
    load(
        "fundo;data;codigo;quantidade;taxa_compra;data_compra\n"
        + "\n".join(f"Fundo Fictício;{DAY};{code};10;2,1;{issued}" for code in codes)
    )
    publish(DAY, {"FICT11": ("1,8", "N/D")}, remuneration="DI + 2%")
    rows = [
        "Titulo@Data Referencia@Codigo SELIC@Data Base/Emissao@Data Vencimento@Tx. Indicativas@PU",
        "LTN@20250211@100000@20230106@20260101@14@890",
        "LTN@20250211@100000@20230106@20270101@15@770",
    ]
    load("\n".join(rows), "ms250211.txt")
    for code in codes[:4]:
        quotes(DAY, code, "2,2", "2,3", "2,4")
    quotes(DAY, codes[4], "14,4", "14,5", "14,6")
    load(f"data;codigo;origem;taxa;volume\n{issued};{codes[4]};leilao;14,5;1000000")
    issuer = Issuer.objects.get().pk
    approve(BANK_CURVE)
    approve(IssuerSpread(issuer=issuer, spread=Decimal(3)))
    approve(Haircut(issuer=issuer, percent=Decimal(1), guarantee="Aval"))
    approve(AlternativeSource(asset_class="debenture"))
    approve(house_style(style))

    sources = dict(price_day().prices.values_list("asset__code", "source"))
    assert tuple(sources[code] for code in codes) == EXPECTED[style]
    assert sources["FICT11"] == sources["LTN 2026-01-01"] == "anbima"
