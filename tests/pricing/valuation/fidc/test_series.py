from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from instruments.models import LastroAudit, QuotaSeries
from mam.core.reading import BadFile
from mam.core.rounding import round_half_up, truncate
from mam.core.wording import say
from pricing.analysis.fidc.overview import overview
from pricing.publishing.replay import differences
from tests.made_up import DAY, daily_rates, load, price_day, publish, use_sources
from tests.pricing.market.credit.book import bullet
from tests.pricing.valuation.fidc.book import fund, row, stock, valued
from tests.pricing.valuation.provisions.conftest import record

HEADER = "fundo;data;serie;subordinacao;cotas;valor_cota;indexador;percentual;taxa;codigo"


def series(*rows, day=DAY):
    return load("\n".join([HEADER, *(f"FIDC A;{day};{one}" for one in rows)]))


def quotas(value):
    return [one["quota"] for one in overview(value, False)["series"]]


def test_targets_grow_from_the_last_known_value_with_no_run_between():
    stock(row("a", face="1000000"))
    series(
        "S1;senior;100;1000;CDI;;3;",
        "S2;Sênior;100;1000;DI;120;;",
        "M;mezanino;100;1000;PRE;;20;",
        "J;subordinada;100;;;;;",
        day=date(2025, 2, 4),
    )
    value = valued()
    assert value.net_assets == 995_000
    assert "Supply the CDI" in say(value.notes[0])
    daily_rates(date(2025, 2, 4), DAY, "13,15")
    daily, years = round_half_up(Decimal("1.1315") ** (Decimal(1) / 252) - 1, 8), Decimal(5) / 252
    factors = (
        round_half_up((1 + daily) ** 5, 8) * Decimal("1.03") ** years,
        round_half_up((1 + daily * Decimal("1.2")) ** 5, 8),
        Decimal("1.2") ** years,
    )
    targets = [truncate(1000 * factor, 8) for factor in factors]
    rest = 995_000 - sum(truncate(100 * target, 2) for target in targets)
    assert quotas(valued()) == [*targets, rest / 100]


def test_a_holder_prices_its_quotas_from_the_series(analyst_client):
    stock(row("a", 100))
    series("S;senior;6;100;PRE;;10;FIDCA1", "M;mezanino;2;100;PRE;;15;FIDCA2", "J;junior;2;;;;;")
    load("codigo;tipo\nFIDCA1;SERIE_FIDC\nFIDCA2;SERIE_FIDC\nFIDCB1;SERIE_FIDC")
    load(f"fundo;data;codigo;quantidade\nFIC;{DAY};FIDCA1;1\nFIC;{DAY};FIDCA2;2")
    value = valued()
    assert quotas(value) == [100, 50, 0]
    assert round_half_up(overview(value, False)["subordination"], 2) == Decimal("14.29")
    assert value.run.fund_values.get(fund__name="FIC").net_assets == 200
    assert value.run.prices.get(pu=None).asset.code == "FIDCB1"
    price = value.run.prices.get(asset__code="FIDCA2")
    assert "Mezzanine" in analyst_client.get(price.get_absolute_url()).text
    assert "Below its target" in analyst_client.get(reverse("fidc:value", args=[value.pk])).text
    load(f"fundo;data;codigo;quantidade\nFIDC A;{DAY};FIDCA1;1")
    assert valued().net_assets is None


def test_a_senior_quota_with_a_schedule_takes_the_fidc_senior_curve():
    load(
        "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n"
        "FIDCS1;FIDC_SENIOR;2025-01-02;2026-01-02;1000;PRE;15"
    )
    price = price_day().prices.get()
    tried = {source: say(why) for source, why, _ in price.passed_over}
    assert "FIDC senior" in tried["spread_curve"]


def test_series_that_cannot_be_valued_are_refused():
    with pytest.raises(BadFile) as refusal:
        series("S;senior;6;;;;;", "M;mezanino;0;1;PRE;;;", "J;subordinada;2;;CDI;;;")
    assert [(p.row, p.column) for p in refusal.value.problems] == [
        *((2, "valor_cota"), (2, "indexador"), (3, "cotas"), (3, "taxa"), (4, "indexador"))
    ]
    with pytest.raises(BadFile, match="subordinated series"):
        series("S;senior;6;100;CDI;;;")
    assert not QuotaSeries.objects.exists()


def test_series_and_audits_are_entered_by_form(analyst_client):
    stock(row("a"))
    cells = {
        "name": ["S", "J"],
        "tier": ["senior", "subordinada"],
        "quotas": ["6", "5"],
        "known_value": ["100", ""],
        "index": ["CDI", ""],
    }
    url = reverse("fidc:series", args=[fund().pk])
    analyst_client.post(url, {"day": DAY} | {f"row-{k}": v for k, v in cells.items()})
    assert quotas(valued()) == [100, 79]
    assert 'value="J"' in analyst_client.get(url).text
    audit = {"day": DAY, "auditor": "Auditoria Fictícia", "sampled": 5, "conclusion": "Regular"}
    for failed in (6, 1):
        analyst_client.post(reverse("fidc:lastro", args=[fund().pk]), audit | {"failed": failed})
    assert LastroAudit.objects.get().failed == 1
    assert "Auditoria Fictícia" in analyst_client.get(reverse("fidc:fund", args=[fund().pk])).text
    assert "39.70" in analyst_client.get(reverse("fidc:list")).text


def test_a_replay_finds_the_same_receivables_and_series():
    stock(row("a", 40), row("b", -40))
    series("S;senior;6;100;PRE;;10;", "J;junior;2;;;;;")
    run = valued().run
    stock(row("a", 400))
    assert not list(differences(run))


def test_a_series_price_counts_unpaid_paper_that_the_position_dropped():
    stock(row("a"))
    series("J;subordinada;10;;;;;FIDCAJ")
    load("codigo;tipo\nFIDCAJ;SERIE_FIDC")
    bullet("GONE", du=-1)
    load("fundo;data;codigo;quantidade\nFIDC A;2025-02-03;GONE;4")
    record("GONE", "missed", date(2025, 2, 10))
    load(f"fundo;data;codigo;quantidade\nFIDC A;{DAY};OTHER;0")

    value = valued()

    assert value.overdue_value > 4000
    assert value.run.prices.get(asset__code="FIDCAJ").pu == value.net_assets / 10


@pytest.mark.parametrize("first", ["A", "B"])
def test_a_circle_of_fidcs_is_entered_at_the_first_series_asked(first):
    """Inside the circle, that series takes its next source, so the other FIDC is valued at it."""
    other, published = "B" if first == "A" else "A", {"A": 700, "B": 300}
    header = "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa"
    rows = (f"S{name};FIDC_SENIOR;2025-01-02;2027-01-04;1000;PRE;12" for name in (first, other))
    load("\n".join([header, *rows]))
    for name in "AB":
        load(f"fundo;data;caixa;cotas\nFIDC {name};{DAY};100000;100")
        load(f"{HEADER}\nFIDC {name};{DAY};J;subordinada;100;;;;;S{name}")
    load(f"fundo;data;codigo;quantidade\nFIDC A;{DAY};SB;10\nFIDC B;{DAY};SA;10")
    publish(DAY, {f"S{name}": ("12", pu) for name, pu in published.items()})
    use_sources(other_credit=["fidc_series", "anbima"])

    pus = dict(price_day(DAY).prices.values_list("asset__code", "pu"))

    inner = Decimal(100_000 + 10 * published[first]) / 100
    assert pus == {f"S{other}": inner, f"S{first}": (100_000 + 10 * inner) / 100}
