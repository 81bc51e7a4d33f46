"""The files of a mid-sized house, day by day. A day's bytes depend on the scale and the day alone.

At scale 1 it holds 3,000 assets in 100 funds, as 20,000 lots, in the big book's mix.
"""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from itertools import count
from math import sin
from random import Random

from benchmarks import book
from benchmarks.papers import OLDEST_ISSUE, SPREADS, Credit, make_credit, market_rate
from benchmarks.years import DAYS, MOST_ROUNDS
from mam.core.calendars import Calendar
from mam.demo import files, papers
from mam.demo.credit import BROKERS
from mam.demo.economy import CDI, Economy, decimal
from mam.demo.equities import cotahist, cotahist_line
from mam.demo.files import File, Row, template
from pricing.engine import IndexValue

# Soon before a year's end, so that a short trial crosses one.
FIRST_DAY = date(2024, 11, 18)
ASSETS, FUNDS, LOTS = 3_000, 100, 20_000
_LOT_HEADER = "fundo;data;codigo;quantidade;taxa_compra;data_compra"


class _SteadyEconomy(Economy):
    def _daily(self, start: date, latest: float) -> list[IndexValue]:
        """The made-up curves start at one CDI on every day, so the overnight rates stay there."""
        rate = decimal(latest, 2)
        return [IndexValue(day, rate, out) for day, _, out in super()._daily(start, latest)]


class House(book.Book):
    def __init__(self, scale: float) -> None:
        self.calendar = calendar = Calendar.national(FIRST_DAY)
        last = calendar.shift(FIRST_DAY, DAYS + MOST_ROUNDS - 1)
        self.days = calendar.business_days(FIRST_DAY, last)
        since, share = FIRST_DAY - OLDEST_ISSUE, scale * ASSETS / book.ASSETS
        self.economy = _SteadyEconomy(self.random("economy"), calendar, self.days, since)
        opening = copy(self.economy)
        opening.days = [FIRST_DAY]
        self.credit = list(make_credit(self.random("credit"), opening, share))
        self.federal = list(papers.make_federal(self.random("federal"), self.economy))
        self.shares = [f"Z{n:04}3" for n in range(max(1, round(book.SHARES * share)))]
        self.futures, self.statements = {}, []
        codes = [*(p.terms.code for p in self.credit), *(p.terms.code for p in self.federal)]
        left = round(ASSETS * scale) - len(codes) - len(self.shares)
        self.quotas = [f"ZCOTA{n:05}" for n in range(max(1, left))]
        self.codes = [*codes, *self.shares, *self.quotas]
        self.funds = [f"Fundo de Ensaio {n + 1} FIF" for n in range(max(2, round(FUNDS * scale)))]
        self.positions = max(round(LOTS * scale), len(self.codes))
        self._successions = {paper.terms.code: self._succession(paper) for paper in self.credit}
        self._indices = list(files.index_files(self))

    def register_files(self) -> Iterator[File]:
        """Of the indices, only what is known on the first day."""
        yield from (file for file in super().register_files() if file.name != "indices.csv")
        yield from files.due(self._indices)

    def files_of(self, day: date) -> list[File]:
        held = self.held_on(day)
        made = files.due(self._indices, day)
        if issued := [paper for paper in held.values() if paper.terms.issue == day]:
            rows = map(book.asset_row, issued)
            made.append(template(f"ativos-{day}.csv", book.ASSET_HEADER, rows))
        balances = ((fund, day, 1_000_000, 10**8) for fund in self.funds)
        return [
            *made,
            *self._credit_files(day, list(held.values())),
            *self._other_prices(day),
            template(f"posicoes-{day}.csv", _LOT_HEADER, self._lot_rows(day, held)),
            template(f"saldos-{day}.csv", "fundo;data;caixa;cotas", balances),
        ]

    def held_on(self, day: date) -> dict[str, Credit]:
        """What stands in the place of each paper of the first day, by that paper's code."""
        return {
            code: next(paper for paper in succession if paper.terms.maturity > day)
            for code, succession in self._successions.items()
        }

    def _succession(self, first: Credit) -> list[Credit]:
        """Paper that matures is replaced that day by its like, of one month to four years."""
        random, found = self.random(first.terms.code), [first]
        for number in count(1):
            issue = found[-1].terms.maturity
            if issue > self.days[-1]:
                break
            maturity = self.calendar.following(issue + timedelta(random.randint(30, 4 * 365)))
            terms = first.terms._replace(
                code=f"{first.terms.code}R{number}",
                issue=issue,
                maturity=maturity,
                anniversary=first.terms.anniversary and min(maturity.day, 28),
            )
            found.append(first._replace(terms=terms))
        return found

    def _credit_files(self, day: date, held: list[Credit]) -> Iterator[File]:
        random = self.random(f"credit-{day}")
        listed = [
            papers.Paper(paper.terms, paper.issuer, {day: self._rate(paper, day, random)})
            for paper in held
            if paper.source == "anbima"
        ]
        # One rate jumps for a day, so that there are exceptions to decide.
        jumping = random.choice(listed)
        jumping.rates[day] += 2 if jumping.terms.rate else 20
        today = copy(self)
        today.days, today.debentures, today.papers = [day], listed, self.federal + listed
        federal, debentures, curves, *_ = files.daily_files(today, day)
        yield from (federal, debentures, curves)
        quotes = (
            (day, broker, paper.terms.code, self._rate(paper, day, random) + Decimal(n - 1) / 100)
            for paper in held
            if paper.source == "consensus"
            for n, broker in enumerate(BROKERS[:3])
        )
        yield template(f"cotacoes-{day}.csv", "data;contribuidor;codigo;taxa", quotes)

    def _rate(self, paper: Credit, day: date, random: Random) -> Decimal:
        terms = paper.terms
        spread = SPREADS[paper.issuer.rating] * self.random(terms.code).uniform(0.85, 1.25)
        return decimal(market_rate(terms, self.economy, day, spread, not terms.rate, random), 4)

    def _other_prices(self, day: date) -> Iterator[File]:
        age = self.calendar.count(FIRST_DAY, day)
        if self.calendar.is_trading_day(day):
            closes = [
                cotahist_line(day, code, round((900 + 7 * n) * (1 + sin(n + age / 9) / 10)))
                for n, code in enumerate(self.shares)
            ]
            yield File(f"COTAHIST_D{day:%d%m%Y}.TXT", cotahist(day, closes).encode("latin-1"))
        growth = (1 + CDI / 100) ** (age / 252)
        quotas = (
            (day, code, decimal((1 + n / 100) * growth, 8), "Administradora de Ensaio")
            for n, code in enumerate(self.quotas)
        )
        yield template(f"cotas-{day}.csv", "data;codigo;cota;administrador", quotas)

    def _lot_rows(self, day: date, held: dict[str, Credit]) -> Iterator[Row]:
        """Credit is bought at issue, so that every month has about as many recent deals."""
        bought: dict[str, Row] = defaultdict(lambda: (None, None))
        for code, (terms, *_) in held.items():
            assert terms.issue
            bought[code] = terms.rate or terms.index_percent, self.calendar.following(terms.issue)
        for fund, lots in self._lots.items():
            for code, quantity in lots:
                today = held[code].terms.code if code in held else code
                yield fund, day, today, quantity, *bought[code]


house_of = cache(House)


def files_of(scale: float, day: date) -> list[File]:
    return house_of(scale).files_of(day)
