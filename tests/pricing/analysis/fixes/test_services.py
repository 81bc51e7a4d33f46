from decimal import Decimal

import pytest

from instruments.models import Asset
from mam.core import integrity
from mam.core.batches import batch_void
from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent, Batch
from mam.core.wording import say
from pricing.analysis.fixes import selectors
from pricing.analysis.fixes.services import fixes_accept, search_open
from pricing.analysis.tasks import fixes_search
from pricing.market.inputs import Inputs
from pricing.models import FixSearch
from tests.pages import listed, shown, submit, url
from tests.pricing.analysis.fixes.book import DAYS, TERMS, publish, register


@pytest.fixture
def offered(debentures):
    fixes_search()
    return {one.asset.code: one for one in selectors.offered()}


def contract(code):
    return Inputs.current(DAYS[0]).papers([Asset.objects.get(code=code).pk])[0].contract


def ids(offered):
    return [one.pk for one in offered.values()]


def test_fixes_are_accepted_once_in_one_batch_and_voiding_it_offers_them_again(offered, analyst):
    assert list(offered) == ["TAXA11", "AMOR11"], "held paper comes first"
    assert [one.asset.code for one in selectors.unexplained()] == ["NADA11"]

    batch = fixes_accept(actor=analyst, ids=ids(offered)).batch
    assert (contract("TAXA11").rate, contract("AMOR11").events) == (10, ())
    assert Asset.objects.get(code="TAXA11").terms.rating == "AA"
    assert AuditEvent.objects.latest("pk").details == {"subjects": ["AMOR11", "TAXA11"]}
    assert "It pays PREFIXADO 10%" in say(batch.report["changes"]["kept"][1])
    with pytest.raises(Refused, match="No fix is left"):
        fixes_accept(actor=analyst, ids=ids(offered))
    assert Batch.objects.latest("pk") == batch

    batch_void(actor=analyst, batch=batch, reason="Too soon")
    assert (contract("TAXA11").rate, len(contract("AMOR11").events)) == (11, 1)
    assert len(fixes_accept(actor=analyst, ids=ids(offered)).accepted) == 2
    list(integrity.verify())


def test_a_fix_never_overwrites_what_someone_changed_since(offered, analyst):
    register(TAXA11="1000;PRE;10,5;12;10/06/2025;AA", AMOR11=TERMS["AMOR11"] + "BB")
    done = fixes_accept(actor=analyst, ids=ids(offered))
    assert list(map(str, done.left_out)) == ["TAXA11: Its terms have changed since. Search again."]
    assert (contract("TAXA11").rate, contract("AMOR11").events) == (Decimal("10.5"), ())
    assert Asset.objects.get(code="AMOR11").terms.rating == "BB"


def test_only_an_analyst_searches_or_accepts(offered, person):
    with pytest.raises(NotAllowed):
        fixes_accept(actor=person("compliance"), ids=ids(offered))
    with pytest.raises(NotAllowed):
        search_open(actor=person("member"))


def test_a_fix_is_judged_on_later_days_whether_accepted_or_not(offered, analyst):
    fixes_accept(actor=analyst, ids=[offered["TAXA11"].pk])
    publish(DAYS[3])
    publish(DAYS[4], TAXA11=900)
    fixes_search()
    (waiting,), (taken,) = selectors.offered(), selectors.accepted()
    assert (waiting, waiting.record) == (offered["AMOR11"], ("Held on 2 of 2", "good"))
    assert taken.record == ("Fails now: held on 1 of 2", "bad")


def test_a_search_up_to_a_day_reads_nothing_later_and_is_judged_on_the_rest(offered, analyst):
    publish(DAYS[3], TAXA11=900, CERT11=900)
    job = search_open(actor=analyst, until=DAYS[1])
    assert search_open(actor=analyst) is None, "one at a time"
    fixes_search(job.pk)
    fixes_search(job.pk)
    again = {one.asset.code: one for one in selectors.offered()}
    assert [sample.day for sample in again["TAXA11"].seen_days] == DAYS[:2]
    assert [again[code].held_on for code in again] == [[True, False], [True, True]]
    assert [state.is_sound for state in selectors.states_of(again.values())] == [False, True]
    with pytest.raises(Refused, match="A later search no longer offers it"):
        fixes_accept(actor=analyst, ids=[offered["TAXA11"].pk])


def test_the_schedule_opens_no_search_where_there_is_nothing_to_read(db):
    fixes_search()
    assert not FixSearch.objects.exists()


def test_an_analyst_searches_reads_the_evidence_and_accepts(debentures, analyst_client, tasks_run):
    client, asset = analyst_client, Asset.objects.get(code="TAXA11")
    assert "No search has found TAXA11" in client.get(url("fixes:asset", asset), follow=True).text
    for typed, cause in (("31/02/2025", "31/02/2025"), ("01/02/2020", "no rates of ANBIMA")):
        response = client.post(url("fixes:search"), {"until": typed})
        assert (response.status_code, cause in response.text) == (400, True)
    client.post(url("fixes:search"), {"until": ""})

    page = client.get(url("fixes:asset", asset), follow=True).text
    assert "as ANBIMA says, not PRE 11%" in page
    assert "0.0 bp after, on 3 of 3 days" in page
    assert "PU par is 96.403%" in listed(client, url("fixes:unexplained"), "What is known")[0]
    assert listed(client, url("fixes:offered"), "Asset", held="1") == ["TAXA11"]

    filtered = url("fixes:accept") + "?all=1&q=amor"
    form = shown(client, filtered)
    assert submit(client, filtered).url == url("fixes:offered")
    assert listed(client, url("fixes:accepted"), "Asset") == ["AMOR11"]
    assert "AMOR11: It has already been accepted." in client.post(filtered, form, follow=True).text
    assert "Accept all that hold (1)" in client.get(url("fixes:offered")).text
