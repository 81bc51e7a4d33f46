"""Every route, present and future, keeps to a person's scope or is closed to them."""

import re
import zipfile
from io import BytesIO
from pprint import pformat

import pytest
from django.core.files.storage import default_storage
from django.db.models import Q
from django.urls import get_resolver, resolve

from instruments.models import Asset, Fund
from mam.api.docs import schema
from mam.core import visibility
from mam.core.exporting import FORMATS
from mam.core.models import EvidencePack
from mam.core.roles import Role
from mam.core.web import access
from mam.core.web.access import KEEP_TO_FUNDS, KEEP_TO_PERIOD, WRITTEN_BY_AUDITORS, roles_of
from mam.core.web.forms import FormPage
from pricing.models import FundValue, Run
from tests.mam.access.conftest import AFTER, BEFORE, LAST
from tests.mam.access.visiting import Visitor, address
from tests.mam.test_routes import BY_TOKEN, attempt, walk
from tests.mam.trail.test_evidence import failing_steps, needs_tools

# The second of each pair leaves out what a page would repeat from its address.
OTHER_FUND = r"ocult|777[,.]?777", r"(fundo|emissora|gestora) ocult|777[,.]?777"
OTHER_DAYS = (
    r"sigil|1[,.]?313[,.]13|2025-(01-16|03-19)|(16/01|19/03)/2025",
    r"sigil|1[,.]?313[,.]13",
)
# A series goes on counting after its date, so it is shown from its start.
EARLIER_TOO = {"marketdata:series", "marketdata:series_chart"}
# Compliance opens these to do today's work, of which an auditor has none.
TODAYS_WORK = {"fixes:progress", "pricing:catch_up_progress", "atas:preview"}
TODAYS_WORK |= {"pricing:marks_waiting", "pricing:marks_sheet", "manual:preview"}
TODAYS_WORK |= {f"oversight:{page}" for page in ("draft", "draft_rows", "draft_chart", "pack")}
TODAYS_WORK |= {"oversight:preparation"}


def visit(visitor, routes, secrets, probes):
    """What each route gave away, and the status with which it opened."""
    person, leaks, statuses = visitor.person, {}, {}
    own = visibility.visible(person, Fund.objects.all()).first()
    needed = {"fundo_id": own.pk, "codigo": "QMASTER"}

    def look(route, url, query, pattern):
        status, text = visitor.read(url, (needed if route.startswith(BY_TOKEN) else {}) | query)
        assert status < 500, url
        if found := re.search(pattern, text, re.IGNORECASE):
            leaks[f"{url} {query}"] = text[max(found.start() - 100, 0) : found.end() + 40]
        return status

    for route, model in routes.items():
        pks = [own.pk]
        if model:
            rows = model.objects.order_by("pk")
            seen = list(visibility.visible(person, rows).values_list("pk", flat=True))
            # A reader's records are few, and each asset takes its price from another source.
            pks = seen[-1:] if person.is_auditor else seen[-3:]
            if hidden := rows.exclude(pk__in=seen).last():
                assert visitor.client.get(address(route, model, hidden.pk)).status_code == 404, (
                    route
                )
        for pk in pks:
            url = address(route, model, pk)
            statuses[url] = look(route, url, {}, secrets[route in EARLIER_TOO])
        for query in probes if model is None else ():
            look(route, url, query, secrets[1])
    return leaks, statuses


def dead_ends(visitor):
    """The links and buttons that lead where the person may not go."""
    pages = ((url, page) for url, page in visitor.offered.items() if "/static/" not in url)
    return {url: page for url, page in pages if not access.may_open(visitor.person, url)}


def readable(routes):
    return {
        name: model
        for name, model in routes.items()
        if name not in WRITTEN_BY_AUDITORS - {"trail:integrity"}
    }


def test_every_route_that_a_reader_or_compliance_reads_is_listed(client, person):
    """The rest are closed, so this fails for a new page until it keeps to a scope."""
    client.force_login(person("compliance"))
    routes, paths = list(walk(get_resolver().url_patterns)), schema()["paths"]
    for name, url in routes:
        view = resolve(url).func
        roles = paths[url].get("get", {}).get("x-roles", ()) if url in paths else roles_of(view)
        assert name in KEEP_TO_FUNDS or Role.READER not in roles, name
        if Role.COMPLIANCE in roles and name not in KEEP_TO_PERIOD.keys() | TODAYS_WORK:
            is_form = issubclass(getattr(view, "view_class", object), FormPage)
            assert is_form or client.get(url).status_code == 405, name
    assert KEEP_TO_PERIOD.keys() <= dict(routes).keys()


@pytest.mark.long
def test_no_route_shows_a_reader_another_fund(house):
    visitor, other = Visitor(house.reader), Fund.objects.get(name="Fundo Oculto")
    words = {"q": "ocult", "find": "Fundo Ocul", "asset": "OCULTO11", "value": "12"}
    probe = words | {"codigo": "OCULTO11", "fundo_id": other.pk, "manager": other.manager_id}
    leaks, statuses = visit(
        visitor, readable(KEEP_TO_FUNDS) | {"manual:manual": None}, OTHER_FUND, [probe]
    )
    assert not leaks, pformat(leaks)
    # Only an option has a smile, and only private credit an estimate.
    unopened = [url for url, status in statuses.items() if status != 200]
    assert [url for url in unopened if not re.search("smile|estimate", url)] == []
    assert dead_ends(visitor) == {}
    assert "Fundo Seu" in visitor.read("/")[1]


@pytest.mark.long
def test_an_auditor_opens_what_compliance_does_and_no_other_day(house):
    visitor, officer = Visitor(house.auditor), Visitor(house.officer)
    run = Run.objects.filter(day=AFTER).last()
    days = {"day": AFTER, "data": AFTER, "since": BEFORE, "until": AFTER, "month": "2025-03"}
    leaks, statuses = visit(visitor, readable(KEEP_TO_PERIOD), OTHER_DAYS, [days])
    leaks |= visit(
        visitor, {"checks:findings": None, "pricing:prices": None}, OTHER_DAYS, [{"run": run.pk}]
    )[0]
    assert not leaks, pformat(leaks)
    for url, status in statuses.items():
        assert status == 200 or status == officer.read(url)[0], url
    assert sum(status == 200 for status in statuses.values()) > 100
    assert dead_ends(visitor) == {}

    for route, model in KEEP_TO_PERIOD.items():
        if route not in WRITTEN_BY_AUDITORS and not route.startswith(BY_TOKEN):
            record = model and visibility.visible(house.auditor, model.objects.all()).last()
            url = address(route, model, record.pk if record else 1)
            assert attempt(visitor.client.post, url) == (403, []), route


@pytest.mark.long
def test_the_visit_finds_what_a_slack_rule_lets_through(house, monkeypatch):
    monkeypatch.setitem(visibility.BY_FUND, FundValue, lambda reader: Q())
    monkeypatch.setitem(visibility.BY_PERIOD, Run, lambda auditor: Q())
    reader = Visitor(house.reader)
    routes = {"pricing:fund_values": None, "instruments:funds": None}
    assert list(visit(reader, routes, OTHER_FUND, ())[0]) == ["/values/ {}"]
    for extension in FORMATS:
        assert re.search(OTHER_FUND[0], reader.read("/values/", {"export": extension})[1], re.I)
    assert visit(Visitor(house.auditor), {"pricing:runs": None}, OTHER_DAYS, ())[0]

    # What nobody listed is closed: a route, and a model.
    monkeypatch.delitem(KEEP_TO_FUNDS, "pricing:prices")
    monkeypatch.delitem(KEEP_TO_FUNDS, "api:v1:prices")
    monkeypatch.delitem(visibility.BY_FUND, Asset)
    assert [reader.read(url)[0] for url in ("/prices/", "/api/v1/prices")] == [403, 403]
    assert "COMUM11" not in reader.read("/assets/")[1]


@needs_tools
@pytest.mark.long
def test_an_auditors_pack_passes_its_own_checks(house, client, tmp_path):
    pack = EvidencePack.objects.get(last_day=LAST)
    client.force_login(house.auditor)
    download = address("evidence:download", EvidencePack, pack.pk)
    with zipfile.ZipFile(BytesIO(client.get(download).getvalue())) as copy:
        copy.extractall(folder := tmp_path / "copy")
    assert failing_steps(folder) == []
    log = folder / "log/events.jsonl"
    assert not re.search(OTHER_DAYS[0], log.read_text(), re.IGNORECASE)
    log.write_text(log.read_text().replace("dia comum", "dia outro"))
    assert failing_steps(folder) == [3, 4]

    with default_storage.open(pack.path, "ab") as stored:
        stored.write(b" ")
    assert "was altered" in client.get(download).text
