from collections import Counter
from datetime import date

import pytest
from stdnum.br import cnpj

from mam.demo import credit, files
from mam.demo.world import World


def test_the_same_date_gives_the_same_bytes():
    one, other = World(date(2026, 3, 10)), World(date(2026, 3, 10))

    assert files.opening_files(one) == files.opening_files(other)
    assert files.daily_files(one, one.days[-1]) == files.daily_files(other, other.days[-1])


def test_no_broker_quotes_twice_in_a_period_without_a_holiday():
    world = World(date(2026, 12, 20))
    quotes = dict(files.due(credit.made_up(world)))[f"cotacoes-{world.days[0]}.csv"]
    keys = [line.rpartition(b";")[0] for line in quotes.splitlines()]

    assert len(keys) == len(set(keys)) > 1


@pytest.mark.parametrize(
    ("today", "last_day"),
    [
        (date(2027, 1, 2), date(2026, 12, 31)),
        (date(2027, 1, 12), date(2027, 1, 11)),
        (date(2027, 2, 10), date(2027, 2, 5)),
        (date(2031, 5, 20), date(2031, 5, 19)),
    ],
    ids=["new year", "across the year's end", "after Carnival", "years on"],
)
def test_any_date_gives_fifteen_priced_days_with_payments_and_cash(today, last_day):
    world = World(today)

    assert (len(world.days), world.days[-1]) == (11, last_day)
    closes = [close for day in world.closes.values() for close in day.values()]
    assert all(close.pu > 100 for close in closes)
    assert any(close.paid for close in closes)
    assert all(statement.cash > 0 for statement in world.statements)


def test_the_register_is_varied_and_cannot_be_taken_for_a_real_one():
    world = World(date(2026, 3, 10))

    kinds = Counter(paper.kind for paper in world.papers)
    assert kinds.keys() == {"LTN", "NTN-F", "LFT", "NTN-B", "NTN-C", "CDI", "IPCA", "PRE"}
    assert len({paper.terms.code for paper in world.papers}) == 300
    assert any(paper.terms.rate is None for paper in world.debentures)
    assert all(len(paper.terms.code) == 7 for paper in world.debentures)
    assert all(cnpj.is_valid(i.cnpj) and "Fictícia" in i.name for i in world.issuers)
