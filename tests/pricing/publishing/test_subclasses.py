"""A class's subclasses share one portfolio, and each has its own payables and quota."""

import json
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import call_command
from django.urls import reverse

from instruments.models import Balance, Fund, Subclass
from mam.core.batches import batch_void
from mam.core.errors import Refused
from mam.core.reading import BadFile
from mam.core.tokens import token_create
from mam.core.wording import say
from pricing.analysis.merges.services import twins_merge
from pricing.analysis.position_xml.parts import parts_of
from pricing.checks.review import review_of
from pricing.policies.kinds.methodology import house_style
from pricing.publishing import integrity
from pricing.publishing.preview import preview_of
from pricing.publishing.replay import differences
from pricing.publishing.services import day_publish
from tests.made_up import DAY, approve, load, price_day
from tests.mam.api.conftest import program
from tests.pricing.publishing.book import EVE, justify_all

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
CNPJ, ISIN = "99000001000101", "BRZZZZCTF006"
HEADER = "fundo;data;subclasse;cotas;valor_cota;a_pagar;despesas;no_saldo;id_subclasse;isin"


def subclasses(*rows, day=DAY):
    filled = (row + ";" * (7 - row.count(";")) for row in rows)
    return load("\n".join([HEADER, *(f"Classe;{day};{row}" for row in filled)]))


def books(day=DAY, pu="1000", cash=0, payable=0):
    load(f"fundo;data;codigo;quantidade\nClasse;{day};ALFA11;1000")
    load(f"fundo;data;caixa;a_pagar\nClasse;{day};{cash};{payable}")
    load(f"data;codigo;cota\n{day};ALFA11;{pu}")


@pytest.fixture(autouse=True)
def _eve(db):
    """A portfolio of 1,000,000: A has 599,400 and owes 600, and B has 400,000."""
    load(f"fundo;cnpj\nClasse;{CNPJ}")
    load("codigo;tipo\nALFA11;COTA")
    books(EVE)
    subclasses("A;299700;2;600;;;AAAAA1", f"B;100000;4;;;;;{ISIN}", day=EVE)


def figures(run):
    value = run.fund_values.get(fund__name="Classe")
    assert sum(one.net_assets for one in value.subclass_values) == value.net_assets
    return {one.name: (one.net_assets, one.quota) for one in value.subclass_values}


def holding(run):
    return {one.kind for one in review_of(run).sightings if one.holds}


def test_a_gain_is_shared_and_a_fee_falls_on_its_own_subclass():
    assert figures(price_day(EVE)) == {"A": (599_400, 2), "B": (400_000, 4)}
    books(pu="1001")
    subclasses("A;299700;2;630;30", "B;100000;4")
    run = price_day()
    # A has 60% of the gain of 1,000, and pays 30.
    assert figures(run) == {"A": (599_970, Decimal("2.00190190")), "B": (400_400, Decimal("4.004"))}
    value = run.fund_values.get()
    assert (value.quota, parts_of(value).payable, parts_of(value).credits) == (None, 630, 0)
    assert (holding(run), list(differences(run))) == (set(), [])
    integrity.check_results(run)


def test_paying_a_fee_and_taking_a_subscription_move_no_quota():
    price_day(EVE)
    books(cash=200_000 - 600)
    subclasses("A;299700;2", "B;150000;4")
    run = price_day()
    assert (figures(run), holding(run)) == ({"A": (599_400, 2), "B": (600_000, 4)}, set())


def test_payables_that_the_balance_already_counts_are_deducted_once():
    books(payable=600)
    subclasses("A;299700;2;600;;sim", "B;100000;4")
    assert figures(price_day()) == {"A": (599_400, 2), "B": (400_000, 4)}


@pytest.mark.parametrize(("cash", "quotas"), [(20_000, None), (0, 105_000)])
def test_a_subscription_that_only_one_file_has_holds_the_class(cash, quotas):
    price_day(EVE)
    books(cash=cash)
    if quotas:
        subclasses("A;299700;2;600", f"B;{quotas};4")
    assert holding(price_day()) == {"unexplained"}


def test_a_mistyped_quota_holds_the_class_until_its_file_is_voided(analyst):
    price_day(EVE)
    books()
    wrong = subclasses("A;299700;2;600", "B;100000;40")
    run = price_day()
    assert "The quota of B went from 4" in say(run.findings.get(kind="fund_move").message)
    batch_void(actor=analyst, batch=wrong, reason="Errado")
    assert figures(price_day())["B"] == (400_000, 4)


@pytest.mark.parametrize(("quota", "held"), [("4", set()), ("0,4", {"new_subclass"})])
def test_a_new_subclass_is_compared_with_its_stated_quota(quota, held):
    price_day(EVE)
    books()
    subclasses(f"C;100000;{quota}", "D;299700;2;600")
    assert holding(price_day()) - {"unexplained"} == held


def test_a_subclasss_subscription_bars_a_late_quota_where_the_style_says_so():
    approve(house_style("pic"))
    load(f"fundo;data;caixa\nClasse;{EVE};90000000")
    assert price_day().fund_values.get().problems == []
    subclasses("A;299700;2;600", "B;150000;4")
    assert "subscriptions or redemptions" in say(price_day().fund_values.get().problems[0][1])


def test_a_feeder_names_its_subclass_by_name_identifier_or_isin(analyst):
    terms = {"QA": "AAAAA1;", "QB": "b;", "QI": f";{ISIN}", "QX": ";"}
    rows = (f"{code};COTA;{CNPJ};{named}" for code, named in terms.items())
    load("\n".join(["codigo;tipo;cnpj_fundo;subclasse;isin", *rows]))
    prices = price_day(EVE).prices.filter(asset__code__in=terms).order_by("asset__code")
    assert [price.pu for price in prices] == [2, 4, 4, None]
    assert "Classe has subclasses under this CNPJ (2): A, B. Which" in say(prices[3].reason)
    with pytest.raises(Refused, match="different subclasses"):
        twins_merge(actor=analyst, twin=prices[0].asset, kept=prices[1].asset, reason="x")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (("A;1;2", "a;1;2"), "subclasse.*has the same one"),
        (("A;1;2;-5",), "a_pagar.*positive figure"),
        (("A;1;2;;7",), "despesas.*all of its net assets"),
        (("A;1;",), "valor_cota"),
        (("A;1;2;;;;;BRZZZZCTF001",), "not a valid ISIN"),
    ],
)
def test_a_wrong_row_refuses_the_file(rows, cause):
    with pytest.raises(BadFile, match=cause):
        subclasses(*rows)
    assert Subclass.objects.count() == 2


def test_a_balance_with_a_quotas_value_is_still_a_balance():
    load(f"fundo;data;a_pagar;cotas;valor_cota\nOutro;{DAY};5;10;2")
    assert Balance.objects.get(fund__name="Outro").quotas == 10


def test_subclasses_are_edited_and_ended_by_form(analyst_client):
    fund = Fund.objects.get()
    url = reverse("instruments:subclasses_edit", args=[fund.pk])
    assert 'value="AAAAA1"' in analyst_client.get(url).text
    cells = {"name": ["A", "A"], "quotas": ["5", "5"], "known_quota": ["3", "1"]}
    sent = {"day": DAY, "reason": "Nova"} | {f"row-{k}": v for k, v in cells.items()}
    assert "has the same one" in analyst_client.post(url, sent).text
    analyst_client.post(url, sent | {"row-name": ["A", "<b>C</b>"]})
    books()
    run = price_day()
    assert figures(run) == {"A": (750_000, 150_000), "<b>C</b>": (250_000, 50_000)}
    values = reverse("pricing:fund_values")
    for page in (fund.get_absolute_url(), run.fund_values.get().get_absolute_url(), values):
        text = analyst_client.get(page).text
        assert "&lt;b&gt;C" in text and "150,000.00000000" in text
    analyst_client.post(url, {"day": DAY, "reason": "Extintas"})
    assert price_day().fund_values.get().subclasses is None


def exported():
    call_command("export", "subclasses", "--format=json", stdout=(out := StringIO()))
    return json.loads(out.getvalue())


def test_they_are_published_and_a_new_split_of_the_same_total_is_a_republication(
    second, analyst, client
):
    run = price_day(EVE)
    justify_all(analyst, run)
    assert [row["publicado"] for row in exported()] == [False, False]
    first = day_publish(actor=second, run=run)
    assert [(row["subclasse"], row["cota"], row["versao"]) for row in exported()] == [
        ("A", "2.00000000", 1),
        ("B", "4.00000000", 1),
    ]
    _, secret = token_create(actor=analyst, name="Leitor", role="reader")
    served = program(secret).get("/api/v1/subclasses").json()["itens"]
    assert served == [row | {"fundo_id": Fund.objects.get().pk} for row in exported()]
    client.force_login(second)
    assert "Subclass B" in client.get(first.get_absolute_url()).text
    subclasses("A;299700;2;600;;;AAAAA1", "B;80000;5", day=EVE)
    preview = preview_of(price_day(EVE))
    changes = [(one.name, one.change, one.quota_after) for one in preview.fund_differences]
    assert changes == [("Classe", 0, None), ("Classe / A", 0, 2), ("Classe / B", 0, 5)]
