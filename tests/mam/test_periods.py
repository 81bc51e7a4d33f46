"""Every export and every list of the API takes a period."""

import inspect

import pytest
from django.core.management import CommandError, call_command
from django.urls import get_resolver, resolve

from mam.api.docs import schema
from mam.core.tokens import token_create
from mam.management.commands.export import KINDS
from pricing.models import Run
from pricing.publishing.services import day_publish
from tests.books import shared
from tests.made_up import DAY, load
from tests.mam.api.conftest import program
from tests.mam.test_routes import walk
from tests.pages import listed, url
from tests.pricing.publishing.book import EVE, LATER, QUIET, justify_all, open_day

# What has no dates: a register as it stands, or a file to fill in.
REGISTERS = """
    api:tokens credit:sample delivery:destinations fidc:list files:mappings files:template
    instruments:assets instruments:firm instruments:funds instruments:issuer instruments:issuers
    instruments:snd_differences marketdata:indices meetings:committee people:list
    pricing:marks_sheet pricing:marks_waiting provisions:ladders quotes:vendor_queue
    signing:certificates
"""
# The rows of one record, or a study of the whole history of one.
RECORDS = """
    fidc:study
    checks:fund fidc:receivables instruments:portfolio marketdata:curve pricing:built_curve
    pricing:fund_value pricing:policy_impact publishing:publication
    oversight:rows proposals:impact reconciliation:statement
"""
# Their own form asks for the period.
OWN_FORM = """
    fair_value:assets fair_value:level3 fair_value:summary fair_value:transfers pricing:backtest
    pricing:backtest_trades provisions:roll_forward reconciliation:summary oversight:draft
    oversight:draft_rows
"""
# What a view's code names if it gives a table.
DOWNLOADS = {"export", "table_download", "table_export", "to_workbook"}


def offers_download(view):
    parts = getattr(view, "__mro__", [view])
    ours = (one for one in parts if not one.__module__.startswith(("django", "builtins", "typing")))
    return any(
        not DOWNLOADS.isdisjoint((*code.__code__.co_names, *code.__code__.co_consts))
        for part in ours
        for code in (vars(part).values() if inspect.isclass(part) else [inspect.unwrap(part)])
        if inspect.isfunction(code)
    )


def takes_period(view):
    filters = getattr(getattr(view, "filterset_class", None), "base_filters", {})
    is_dated = getattr(view, "dated_by", "") or getattr(view, "date_column", None) is not None
    return (
        is_dated
        or {"since", "until"} <= filters.keys()
        or getattr(view, "exports_period", 0) is True
    )


def views():
    for name, address in walk(get_resolver().url_patterns):
        view = resolve(address).func
        yield name, address, getattr(view, "view_class", view)


def test_every_page_that_exports_takes_a_period_or_is_listed_as_having_none():
    lacking = {
        name for name, _, view in views() if offers_download(view) and not takes_period(view)
    }
    assert lacking == {*REGISTERS.split(), *RECORDS.split(), *OWN_FORM.split()}


def test_every_list_of_the_api_takes_a_period():
    routes = {path: one["get"] for path, one in schema()["paths"].items() if "get" in one}
    names = {path: {one["name"] for one in get["parameters"]} for path, get in routes.items()}
    lacking = {path.rpartition("/")[2] for path in routes if not {"desde", "ate"} <= names[path]}
    # Each gives one thing, and no list.
    assert lacking == {"explanation", "imports", "position_xml"}


@pytest.fixture
@shared
def days(db, tasks_run, analyst, person):
    """Two published days. Gama has a position on the second only."""
    load(f"fundo;data;codigo;quantidade\nGama Fictício;{DAY};ALFA11;1")
    open_day(ALFA11=QUIET, BETA11=QUIET)
    for one in Run.objects.order_by("day"):
        justify_all(analyst, one)
        day_publish(actor=person("member"), run=one)


@pytest.mark.parametrize("what", KINDS)
def test_every_export_of_the_command_takes_a_period(db, what, tmp_path):
    def refusal(first, last):
        try:
            call_command("export", what, date=first, until=last, output=tmp_path / "out")
        except CommandError as error:
            return str(error)
        return ""

    assert "--until" not in refusal(EVE, DAY)
    assert "no business day" in refusal(DAY, EVE)


def test_the_api_pages_through_a_period(days, analyst):
    api = program(token_create(actor=analyst, name="Collector", role="reader")[1])

    def read(name, key, **query):
        page = api.get(f"/api/v1/{name}", {"desde": EVE, "ate": LATER, "limite": 1} | query).json()
        rows = page["itens"]
        while page["proxima"]:
            rows += (page := api.get(page["proxima"]).json())["itens"]
        return [(row["data"][-2:], row[key][:4]) for row in rows]

    assert read("prices", "codigo") == [(d, c) for d in ("10", "11") for c in ("ALFA", "BETA")]
    assert read("funds", "fundo", ate=EVE) == [("10", "Alfa"), ("10", "Beta")]
    assert read("positions", "codigo", fundo="Beta Fictício") == [("10", "BETA"), ("11", "BETA")]
    assert read("positions", "codigo", fundo="Gama Fictício") == [("11", "ALFA")]
    for query, status in (
        ({"desde": LATER}, 404),
        ({"desde": DAY, "ate": EVE}, 422),
        ({"desde": DAY, "data": EVE}, 422),
    ):
        assert api.get("/api/v1/prices", query).status_code == status


def test_pages_export_a_period(days, client, person):
    client.force_login(person("analyst", "compliance", "admin"))
    period = {"since": EVE, "until": LATER}
    both = [str(day) for day in (EVE, EVE, DAY, DAY)]
    assert listed(client, url("pricing:prices"), "Date", **period) == both
    assert listed(client, url("marketdata:published"), "date", **period) == both[::-1]
    assert listed(client, url("pricing:runs"), "Run", since=DAY) == [Run.objects.get(day=DAY).pk]
    new_year = {"since": "2024-12-25", "until": "2025-01-01"}
    assert listed(client, url("marketdata:holidays"), "Date", **new_year)[-1] == "2025-01-01"
    assert client.get(url("pricing:prices"), {"export": "csv", "since": EVE}).status_code == 400
    for name, address, view in views():
        if takes_period(view) and not resolve(address).kwargs:
            query = {"export": "json", "since": DAY, "until": DAY}
            assert isinstance(client.get(address, query).json(), list), name
