"""A feed has arrived when what the book needs is in it."""

import io
import zipfile
from datetime import date
from decimal import Decimal

import pytest

from mam.core.models import Batch
from mam.delivery.alerts import _obstacles
from marketdata.fetching.feeds import FEEDS
from marketdata.fetching.services import describe, fetch_missing
from marketdata.models import IndexValue, LateFeed, Settlement
from pricing.models import Run
from pricing.runs import tasks
from pricing.runs.readiness import arrivals, awaited
from scripts.fuzz_samples import PUBLISHED
from tests.made_up import DAY, debenture_file, load, publish
from tests.marketdata.fetching.stand_ins import sample

EVE, NEXT = date(2025, 2, 10), date(2025, 2, 12)
QUOTES = {f"FICT{number}": ("10,5", "1000,5") for number in range(11, 31)}


def report(*settled, day=DAY, packed=2025):
    """BVBG.086, in which only these futures have been settled."""
    rows = "".join(
        f"<PricRpt><TradDt><Dt>{day}</Dt></TradDt><SctyId><TckrSymb>{ticker}</TckrSymb></SctyId>"
        "<FinInstrmAttrbts><AdjstdQt>72000</AdjstdQt><AdjstdQtTax>7.5</AdjstdQtTax>"
        "<AdjstdValCtrct>10</AdjstdValCtrct></FinInstrmAttrbts></PricRpt>"
        for ticker in settled
    )
    head = f"<TtlNbOfMsg>{len(settled)}</TtlNbOfMsg><BizGrpTp>BVBG.086.01</BizGrpTp>"
    text = f'<?xml version="1.0"?><Document><BizGrpDtls>{head}</BizGrpDtls>{rows}</Document>'
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("report.xml", (packed, 1, 1, 0, 0, 0)), text)
    return buffer.getvalue()


def hold(*codes):
    rows = (f"Fundo Fictício;{EVE};{code};1" for code in codes)
    load("\n".join(["fundo;data;codigo;quantidade", *rows]))


def without(*codes):
    quotes = {code: ("10,6", "999") for code in QUOTES if code not in codes}
    return f"{debenture_file(DAY, quotes)}\n".encode()


def shown(key, day=DAY):
    (row,) = (one for one in arrivals(day) if one.label == FEEDS[key].label)
    return row.badge[0], str(row.shortfall.message) if row.shortfall.names else ""


@pytest.fixture
def fetch(analyst, publishers):
    def results(*only, day=DAY):
        return [one.result for one in fetch_missing(actor=analyst, days=[day], only=only).attempts]

    return results


@pytest.fixture
def fire(db, publishers, settings, clock, tasks_run):
    """Fire the evening with the feeds of futures only. Returns how many runs there are."""
    settings.FETCH_SKIP = list(FEEDS.keys() - {"b3_settlements", "b3_price_report"})

    def at(hour):
        clock(f"{DAY} {hour}")
        tasks.evening()
        return Run.objects.count()

    return at


def test_an_early_price_report_does_not_end_the_wait(fetch, publishers):
    both = "b3_settlements", "b3_price_report"
    load("codigo;tipo\nDAPQ30;FUTURO\nDI1F25;FUTURO")
    publishers.answers["PR250211"] = report("DI1F27")
    [_, early], _ = fetch_missing(actor=Batch.objects.get().actor, days=[DAY], only=both)
    assert str(describe(early)).endswith("Still lacking (1): DAPQ30.")
    assert shown("b3_settlements") == ("Incomplete", "Still lacking (1): DAPQ30.")

    publishers.answers["PR250211"] = report("DI1F27", packed=2026)
    assert fetch(*both) == ["absent", "repeated"] and "b3_settlements" in awaited(DAY)

    publishers.answers["PR250211"] = report("DI1F27", "DAPQ30")
    assert fetch(*both) == ["absent", "stored"] and fetch(*both) == []
    assert Settlement.objects.get(ticker="DAPQ30").rate == Decimal("7.5")
    assert shown("b3_settlements") == ("Received", "") and "b3_settlements" not in awaited(DAY)


def test_the_evening_waits_warns_and_prices_again_on_the_later_release(
    fire, publishers, analyst_client
):
    load("codigo;tipo\nDAPQ30;FUTURO")
    hold("DAPQ30")
    publishers.answers["PR250211"] = report("DI1F27")
    assert fire("18:40") == fire("18:45") == 0
    assert [sum(name in one for one in publishers.asked) for name in ("SPRD", "=PR")] == [2, 1]
    assert "came incomplete. Still lacking (1): DAPQ30." in str(next(_obstacles(DAY))[1])
    assert "Still lacking (1): DAPQ30." in analyst_client.get("/", {"day": DAY}).text

    assert fire("22:00") == 1 and [late.feed for late in LateFeed.objects.all()] == [
        "b3_settlements"
    ]
    publishers.answers["PR250211"] = report("DI1F27", "DAPQ30")
    assert fire("22:35") == 2 and shown("b3_settlements")[0] == "Came late"
    assert [run.prices.get().pu for run in Run.objects.order_by("pk")] == [None, 72000]


def test_a_future_that_b3_never_lists_is_missed_on_the_first_day_only(fetch, publishers):
    load("codigo;tipo\nDAPQ99;FUTURO")
    for day in (DAY, NEXT):
        publishers.answers[f"SPRD{day:%y%m%d}"] = report("DI1F27", day=day)
        fetch("b3_settlements", day=day)
    assert ["b3_settlements" in awaited(day) for day in (DAY, NEXT)] == [True, False]


def test_a_report_that_came_before_the_last_release_is_fetched_once_more(fetch, publishers, clock):
    publishers.answers["PR250211"] = report("DI1F27")
    for hour, results in {
        "18:40": ["stored"],
        "20:59": [],
        "21:00": ["repeated"],
        "23:00": [],
    }.items():
        clock(f"{DAY} {hour}")
        assert fetch("b3_price_report") == results


def test_only_a_held_paper_that_anbima_listed_is_missed_and_not_for_long(fetch, publishers, clock):
    clock(f"{DAY} 19:00")
    hold("FICT11", "FICT12", "NADA11")
    publish(EVE, QUOTES)
    assert shown("anbima_debentures", EVE) == ("Received", "")

    publishers.answers["db250211"] = without("FICT12", "FICT30")
    fetch("anbima_debentures")
    assert shown("anbima_debentures") == ("Incomplete", "Still lacking (1): FICT12.")
    assert awaited(DAY).keys() == {"anbima_debentures", "b3_curves"}

    clock(f"{DAY} 19:30")
    assert shown("anbima_debentures") == ("Received", "No longer listed (1): FICT12.")
    assert awaited(DAY).keys() == {"b3_curves"} and fetch("anbima_debentures") == ["repeated"]


def test_a_part_of_the_file_sent_by_hand_does_not_hide_the_whole(fetch, publishers, clock):
    clock(f"{DAY} 15:00")
    hold("FICT11", "FICT12")
    publish(EVE, QUOTES)
    publish(DAY, {"FICT11": QUOTES["FICT11"]})
    clock(f"{DAY} 19:00")
    assert "anbima_debentures" in awaited(DAY)

    publishers.answers["db250211"] = without()
    assert fetch("anbima_debentures") == ["stored"] and "anbima_debentures" not in awaited(DAY)


def test_cri_and_cra_rates_do_not_hide_the_debentures(fetch, publishers):
    load(PUBLISHED["anbima_cri_cra"])
    publishers.answers["db250211"] = without()
    assert fetch("anbima_debentures", "anbima_cri_cra") == ["stored"]


def test_a_curve_sent_by_hand_does_not_hide_one_that_the_book_needs(db):
    load(
        "codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa\n"
        "CDB1;CDB;Banco Fictício;15/01/2025;15/01/2030;1000;IPCA;7"
    )
    hold("CDB1")
    rows = (f"{name};{EVE};252;7" for name in ("PRE", "DIC", "DOC"))
    load("\n".join(["curva;data;dias_uteis;taxa", *rows, f"PRE;{DAY};252;14"]))
    assert shown("b3_curves") == ("Incomplete", "Still lacking (1): DIC.")


def test_a_dollar_note_waits_for_the_dollar_swap_curve(db):
    load("codigo;tipo;emissao;vencimento;valor_nominal;taxa\nNOTA;NTN-I;2025-01-15;2030-01-15;1;6")
    hold("NOTA")
    load(f"curva;data;dias_uteis;taxa\nPRE;{EVE};252;14\nDOL;{EVE};252;6\nPRE;{DAY};252;14")
    assert shown("b3_curves") == ("Incomplete", "Still lacking (1): DOL.")


def test_the_mornings_indicators_give_way_to_the_evenings(fetch, publishers):
    def sheet(rates_of):
        return (
            "Data e Hora da Última Atualização: 11/02/2025 - 09:29 h;;\n"
            "IPCA (jan/25);Número Índice;7.111,86\n"
            f"Euro Venda;{rates_of:%d/%m/%Y};6,0{rates_of.day}\nFonte: teste;;\n"
        ).encode()

    publishers.answers["indicadores"] = sheet(DAY)
    load(sheet(EVE).decode(), "indicadores.csv")
    assert shown("anbima_indicators") == ("Incomplete", "Still lacking (1): PTAX_EUR.")

    assert fetch("anbima_indicators") == ["stored"] and fetch("anbima_indicators") == []
    assert IndexValue.objects.get(series="PTAX_EUR", day=DAY).value == Decimal("6.011")


def test_a_book_is_not_kept_waiting_or_sent_large_files_that_it_does_not_need(fetch, publishers):
    hold("LTN 2026-01-01")
    publishers.answers["requestname"] = sample("b3_instrumentos")
    assert awaited(DAY).keys() == {"anbima_federal"}
    collected = {key for key, feed in FEEDS.items() if feed.on_demand and feed.is_collected()}
    assert collected == {"bcb_trades"}
    assert fetch("b3_instruments") == ["stored"]
