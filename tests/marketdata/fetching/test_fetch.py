import time
from datetime import date
from io import StringIO

import pytest
from django.conf import settings as live_settings
from django.core.management import CommandError, call_command
from django.urls import reverse

from mam.core.batches import batch_void
from mam.core.calendars import Calendar
from mam.core.errors import NotAllowed, Refused
from mam.core.importing import all_layouts
from mam.core.messages import Message
from mam.core.models import AuditEvent, Batch, Installation, StoredFile
from mam.publishers import ADDRESSES, addresses
from marketdata.fetching.feeds import FEEDS
from marketdata.fetching.services import fetch_missing
from marketdata.fetching.turns import Busy, turn
from marketdata.models import Fetch, IndexValue, PublishedPrice
from tests import made_up
from tests.marketdata.fetching.stand_ins import DAY, index, sample, sgs, sidra, stand_in, whole_day

EVE = date(2025, 2, 10)
QUOTES = {"FICT11": ("10,5", "1000,5"), "FICT12": ("11,5", "990,25")}
FILE = made_up.debenture_file(DAY, QUOTES).encode() + b"\n"


@pytest.fixture
def fetch(analyst):
    def run(*only, days=(DAY,), **options):
        return fetch_missing(actor=analyst, days=list(days), only=only, **options)

    return run


def cause(attempt):
    return str(Message.from_json(attempt.cause))


def drip(request):
    for byte in b"HTTP/1.0 200 OK\r\nX-Slow: " + b"z" * 100:
        request.wfile.write(bytes([byte]))
        time.sleep(0.05)


def cut_with_no_length(request):
    request.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + FILE[:-25])


def test_every_feed_has_an_address_and_a_reader_and_tests_reach_only_loopback():
    assert FEEDS.keys() == ADDRESSES.keys()
    assert {feed.layout for feed in FEEDS.values()} <= all_layouts().keys()
    known = filter(None, live_settings.FETCH_ADDRESSES.values())
    assert all(address.startswith("http://127.0.0.1:") for address in known)


def test_one_address_can_be_changed():
    changed = addresses({"MAM_FETCH_URL_CDI": "http://127.0.0.1/cdi"})
    assert changed == ADDRESSES | {"cdi": "http://127.0.0.1/cdi"}


@pytest.mark.parametrize(
    ("answer", "result", "words", "requests"),
    [
        (404, "absent", "HTTP 404", 1),
        (403, "failed", "HTTP 403", 1),
        (503, "failed", "HTTP 503", 3),
        ("Não existem registros.".encode("latin-1"), "absent", "found nothing", 1),
        (b"<html>" + b" " * 9000 + b"N&atilde;o existem registros", "absent", "found nothing", 1),
        (b"", "absent", "empty", 1),
        (b"PK\x05\x06" + bytes(18), "absent", "no file in it", 1),
        (b"\r\n<!DOCTYPE html><html><body>Erro</body></html>", "failed", "web page", 1),
        (lambda request: request.send(FILE[:-25], len(FILE)), "failed", "cut short", 3),
        (cut_with_no_length, "refused", "cut off", 1),
        (lambda request: b"x" * (1024**2 + 1), "failed", "larger than 1 MB", 1),
        (b"serie;data;valor\nCDI;11/02/2025;13,15\n", "refused", "another kind", 1),
    ],
)
def test_a_bad_answer_is_recorded_and_stores_nothing(
    publishers, fetch, settings, answer, result, words, requests
):
    settings.FETCH_MEGABYTES = 1
    publishers.answers["db250211"] = answer

    [attempt], failures = fetch("anbima_debentures")

    assert (attempt.result, failures, len(publishers.asked)) == (result, 1, requests)
    assert words in cause(attempt)
    assert not Batch.objects.exists() and not StoredFile.objects.exists()


def test_a_server_that_drips_bytes_meets_the_deadline(publishers, fetch, settings):
    settings.FETCH_SECONDS = 0.3
    publishers.answers["db250211"] = drip
    [attempt], _ = fetch("anbima_debentures")
    assert cause(attempt) == "The download took longer than 0.3 s."


def test_a_server_that_is_down_is_not_asked_for_the_other_days(fetch):
    [attempt], failures = fetch("anbima_debentures", days=[EVE, DAY])
    assert failures == 1 and "could not be reached" in cause(attempt)


def test_a_redirect_to_another_site_is_not_followed(publishers, fetch):
    with stand_in() as other:
        moved = f"HTTP/1.0 302 Found\r\nLocation: {other.address}/\r\n\r\n".encode()
        publishers.answers["db250211"] = lambda request: request.wfile.writelines([moved])
        [attempt], _ = fetch("anbima_debentures")
    assert "another site" in cause(attempt) and not other.asked


def test_a_passing_error_is_retried_and_a_file_that_came_is_not_asked_again(publishers, fetch):
    answers = iter([503, 429, FILE])
    publishers.answers["db250211"] = lambda request: next(answers)

    [attempt], failures = fetch("anbima_debentures")

    assert (failures, attempt.batch.day, attempt.batch.file.read()) == (0, DAY, FILE)
    assert AuditEvent.objects.latest("pk").data == '{"attempts":1,"imported":1}'
    assert fetch("anbima_debentures") == ([], 0)


def test_an_error_page_of_sgs_is_retried_under_the_chosen_user_agent(publishers, fetch, settings):
    settings.FETCH_USER_AGENT, agents = "Casa Ficticia", []
    made_up.daily_rates(date(2000, 7, 3), EVE)
    answers = iter([b"<html>Erro</html>", b'[{"data": "10/02/2025", "valor": "13.15"}]'])
    publishers.answers["sgs"] = lambda r: agents.append(r.headers["User-Agent"]) or next(answers)

    [attempt], _ = fetch("cdi")

    assert (attempt.result, agents) == ("stored", ["Casa Ficticia"] * 2)


@pytest.mark.parametrize(
    ("first", "result"),
    [
        (400, "absent"),
        (b'{"token": null}', "failed"),
        (b"{", "failed"),
        (b'{"token": 1}', "absent"),
    ],
)
def test_a_first_step_that_leads_to_no_file(publishers, fetch, first, result):
    publishers.answers = {"requestname": first, "token=1": b""}
    assert fetch("b3_consolidated").attempts[0].result == result


def test_a_released_feed_with_no_public_address_takes_the_installations(publishers, db, settings):
    only = ["fetch", "--date", "2025-02-11", "--only", "b3_surfaces"]
    call_command(*only, stderr=(said := StringIO()))
    assert "MAM_FETCH_URL_B3_SURFACES" in said.getvalue() and not publishers.asked

    settings.FETCH_ADDRESSES["b3_surfaces"] = f"{publishers.address}/ours"
    publishers.answers["ours"] = sample("b3_sup_vol")
    call_command(*only, stdout=StringIO())
    assert Batch.objects.get().kind == "b3_sup_vol"


def test_an_old_file_served_for_today_is_not_stored(publishers, fetch, shared_data):
    made_up.publish(EVE, QUOTES)
    publishers.answers["db250211"] = FILE
    publishers.answers["ms250211"] = (shared_data / "anbima/ms190102.txt").read_bytes()

    attempts, _ = fetch("anbima_debentures", "anbima_federal")

    assert [cause(attempt) for attempt in attempts] == [
        "The answer was the file of 2025-02-10, not of 2025-02-11.",
        "The answer was the file of 2019-01-02, not of 2025-02-11.",
    ]
    assert set(PublishedPrice.objects.values_list("day", flat=True)) == {EVE}


def test_a_voided_file_does_not_come_back_but_its_correction_does(publishers, fetch, analyst):
    publishers.answers["db250211"] = FILE
    [first], _ = fetch("anbima_debentures")
    batch_void(actor=analyst, batch=first.batch, reason="Wrong rates")

    assert "was voided" in cause(fetch("anbima_debentures").attempts[0])
    publishers.answers["db250211"] = FILE.replace(b"10,5", b"10,6")
    assert fetch("anbima_debentures").attempts[0].result == "stored"


def test_a_new_installation_gets_every_feed_and_the_history(publishers, db, shared_data, clock):
    clock("2025-02-11 21:00")
    publishers.answers = whole_day(shared_data)

    call_command("fetch", "--date", "11/02/2025", stdout=StringIO())

    stored = {attempt.feed for attempt in Fetch.objects.filter(result="stored")}
    assert FEEDS.keys() - stored == {"b3_volatilities", "b3_surfaces"}
    assert IndexValue.objects.filter(series="TR", day=date(2025, 2, 9)).exists()
    assert {"PTAX_EUR", "PTAX_JPY"} < set(IndexValue.objects.values_list("series", flat=True))
    assert sum("sgs.4389" in request for request in publishers.asked) == 3
    published = index(shared_data / "indices/cdi_selic.csv", "CDI")
    stored = IndexValue.objects.filter(series="CDI", batch__kind=FEEDS["cdi"].layout)
    assert {row.day: float(row.value) for row in stored} == {
        day: float(value) for day, value in published.items() if day < DAY
    }
    # Only the years that this server has nothing of are asked for again.
    publishers.asked.clear()
    call_command("fetch", "--date", "11/02/2025", stdout=StringIO(), stderr=StringIO())
    assert all("CotacaoMoeda" in one or "sgs.226" in one for one in publishers.asked)


def test_only_the_gaps_of_a_series_are_asked_for(publishers, fetch):
    made_up.daily_rates(date(2000, 7, 3), date(2025, 1, 6))
    made_up.daily_rates(date(2025, 1, 13), date(2025, 2, 5))
    days = Calendar.national(DAY).business_days(date(2025, 1, 2), DAY)
    # The publisher has no value for one day, and that day is not asked for again.
    publishers.answers["sgs.4389"] = sgs({d: "13.15" for d in days if d != date(2025, 1, 8)})

    fetch("cdi")
    fetch("cdi")

    assert [request.partition("&")[2] for request in publishers.asked] == [
        "dataInicial=06/01/2025&dataFinal=10/01/2025",
        "dataInicial=05/02/2025&dataFinal=10/02/2025",
    ]


def test_an_ipca_that_is_not_due_is_no_failure(publishers, fetch, shared_data):
    publishers.answers["t/1737"] = sidra(shared_data)
    fetch("ipca", days=[date(2025, 1, 20)])
    publishers.answers["t/1737"] = b"[]"

    assert fetch("ipca", days=[date(2025, 2, 5)]).failures == 0
    assert fetch("ipca", days=[date(2025, 2, 17)]).failures == 1
    assert "p/202501-202501" in publishers.asked[-1]


def test_b3_is_not_asked_on_a_day_without_a_session(publishers, fetch):
    attempts, _ = fetch("b3_curves", "anbima_federal", days=[date(2024, 12, 24)])
    assert [attempt.feed for attempt in attempts] == ["anbima_federal"]


def test_the_command_fails_but_keeps_what_came(publishers, db):
    publishers.answers["db250211"] = FILE
    period = ["--date", "2025-02-08", "--until", "2025-02-11", "--only", "anbima_debentures"]

    with pytest.raises(CommandError, match="1 of 2"):
        call_command("fetch", *period, stdout=StringIO(), stderr=(errors := StringIO()))

    assert "db250210.txt: Not available" in errors.getvalue()
    assert Batch.objects.get().day == DAY


def test_who_and_what_may_not_fetch(publishers, fetch, person):
    with pytest.raises(NotAllowed):
        fetch_missing(actor=person("reader"), days=[DAY])
    with pytest.raises(Refused, match="has not come yet"):
        fetch(days=[date(2150, 1, 5)])
    with turn("fetch"), pytest.raises(Busy):
        fetch()
    Installation(pk=1, is_demo=True).save()
    with pytest.raises(Refused, match="demonstration"):
        fetch()
    assert not publishers.asked


def test_the_turn_of_a_dead_process_lapses(publishers, fetch, clock):
    clock("2025-02-11 19:00")
    with turn("fetch"):
        clock("2025-02-11 19:11")
        assert fetch("anbima_federal").attempts


def test_fetch_now_and_the_list(publishers, analyst_client, analyst, tasks_run):
    publishers.answers["db250211"] = FILE

    page = analyst_client.post(reverse("marketdata:fetch_now"), {"day": "11/02/2025"}, follow=True)

    batch = Batch.objects.get()
    assert batch.actor == analyst
    assert batch.get_absolute_url() in page.text and "HTTP 404" in page.text
    sunday = analyst_client.post(reverse("marketdata:fetch_now"), {"day": "09/02/2025"})
    assert "no business day" in sunday.text
