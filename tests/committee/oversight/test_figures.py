from collections import Counter
from datetime import date
from decimal import Decimal

import pytest

from committee.oversight import packing
from committee.oversight.contents import contents_of
from committee.oversight.period import Period
from committee.oversight.tables import Figure, plain
from mam.core.errors import Refused
from mam.core.wording import say
from pricing.analysis.exports import EXPORTS
from tests.committee.oversight.conftest import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY


def tables_of(contents):
    return {
        table.key: [[say(plain(cell)) for cell in row] for row in table.rows]
        for table in contents["tables"]
    }


def exported(what, day):
    return [dict(zip(EXPORTS[what].keys, row, strict=True)) for row in EXPORTS[what].rows(day)]


def test_the_week_in_figures(week):
    contents = contents_of(Period(MONDAY, FRIDAY))
    tables = tables_of(contents)
    assert [(row[1], row[-1]) for row in tables["days"]] == [
        ("Closed on time", "No"),
        ("Closed late", "Yes"),
        ("Published in part", "No"),
        ("Priced, not published", "No"),
        ("Not priced", "No"),
    ]
    # 20 × (1000.75 − 1000.50).
    assert tables["corrections"][0][-2:] == ["5.00", "=Corrected <b>file</b>"]
    # 10 × 900 by the committee, and 20 × 1200.50 by ANBIMA.
    assert [row[2:] for row in tables["by_source"]] == [["24,010.00", "72.7"], ["9,000.00", "27.3"]]
    assert [row[3:5] for row in tables["overrides"]] == [["2", "9,000.00"]]
    # Marked at 12%, and traded at 12.3% and 11.9%.
    assert tables["errors"][0][2:] == ["2", "-10.00", "20.00"]
    # The median is 10.5, and only one of them quoted the second asset.
    assert [row[:5] for row in tables["brokers"]] == [
        ["Dois", "2", "1", "50.0", "0.00"],
        ["Três", "2", "1", "50.0", "20.00"],
        ["Um", "2", "2", "100.0", "4.76"],
    ]
    assert [row[0] for row in tables["people"]] == [str(week.secretary)]
    assert "Hold the ordinary meeting" in [row[0] for row in tables["overdue"]]
    assert "Business days never priced: 1." in [say(one.value) for one in contents["attention"]]


def test_a_trade_of_the_first_day_meets_the_eves_mark(week):
    for day, error in ((TUESDAY, "-30.00"), (WEDNESDAY, "10.00")):
        assert tables_of(contents_of(Period(day, day)))["errors"][0][2:4] == ["1", error]


@pytest.mark.parametrize("last", [WEDNESDAY, THURSDAY])
def test_figures_agree_with_the_exports(week, last):
    """On Wednesday a fund is held back, and its price withheld."""
    period = Period(TUESDAY, last)
    contents = contents_of(period)
    stats = {str(stat.label): stat.figure.value for stat in contents["stats"]}
    tables = {table.key: table for table in contents["tables"] + contents["details"]}
    assert stats["Net assets (R$)"] == sum(
        row["patrimonio"] or 0 for row in exported("funds", last)
    )
    values = Counter()
    for row in exported("positions", last):
        values[row["fundo"]] += row["valor"] or 0
    for key in ("by_level", "by_confidence", "by_age"):
        sums = {row[0]: sum(map(plain, row[1:-1]), Decimal(0)) for row in tables[key].rows[:-1]}
        assert sums == dict(values)

    def named(rows):
        return {(row["verificacao"], row["codigo"] or row["fundo"], row["desde"]) for row in rows}

    every = [row for day in period.days for row in exported("exceptions", day)]
    still_open = named(r for r in every if r["data"] == last and r["situacao"] == "aberta")
    assert stats["Exceptions still open"] == len(still_open) > 0
    assert len(tables["exceptions"].rows) == len(named(every))


def test_every_number_opens_rows_that_are_stored_with_it(week):
    contents = contents_of(Period(MONDAY, FRIDAY))
    packed = packing.pack(contents)
    assert packed == packing.pack(contents_of(Period(MONDAY, FRIDAY)))
    summary = packing.summary_in(packed)
    assert tables_of(summary) == tables_of(contents)
    cells = [cell for table in summary["tables"] for row in table.rows for cell in row]
    assert not [cell for cell in cells if type(cell) in (int, Decimal)]
    for figure in [*cells, *(stat.figure for stat in summary["stats"])]:
        if isinstance(figure, Figure) and type(figure.value) is int:
            assert (
                len(packing.detail_in(packed, figure.table).where(**figure.where)) == figure.value
            )


@pytest.mark.parametrize(
    ("first", "last", "opening"),
    [
        (MONDAY, FRIDAY, "5 did not close"),
        (date(2025, 2, 8), date(2025, 2, 9), "no business day"),
        (date(2090, 1, 1), date(2090, 1, 31), "no business day"),
    ],
)
def test_an_empty_installation_says_what_is_missing(db, first, last, opening):
    contents = contents_of(Period(first, last))
    assert opening in say(contents["sentences"][0].value)
    gaps = " ".join(map(say, contents["missing"]))
    assert all(gap in gaps for gap in ("No day", "No trade", "No broker", "No committee"))


@pytest.mark.parametrize("first", [FRIDAY, date(25, 2, 1)])
def test_a_mistyped_period_is_refused(first):
    with pytest.raises(Refused):
        Period(first, MONDAY)
