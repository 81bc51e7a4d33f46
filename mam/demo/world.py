"""Everything that is made up. The same date always gives the same world."""

from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from random import Random

from mam.core.calendars import Calendar
from mam.demo import funds, papers
from mam.demo.economy import Economy
from pricing import engine

DAYS, FEWEST_DAYS = 11, 2


class World:
    def __init__(self, today: date, days: int = DAYS) -> None:
        self.calendar = calendar = Calendar.national(today)
        last = calendar.preceding(today - timedelta(1))
        self.days = calendar.business_days(calendar.shift(last, 1 - days), last)
        since = self.days[0] - papers.OLDEST_ISSUE
        self.economy = economy = Economy(self.random("economy"), calendar, self.days, since)
        self.issuers = papers.make_issuers(self.random("issuers"))
        self.federal = list(papers.make_federal(self.random("federal"), economy))
        self.debentures = list(
            papers.make_debentures(self.random("debentures"), economy, self.issuers)
        )
        self.papers = self.federal + self.debentures

    @staticmethod
    def random(topic: str) -> Random:
        """Each topic has its own seed, so that adding one leaves the others as they were."""
        return Random(f"mam-{topic}")

    @cached_property
    def closes(self) -> dict[date, dict[str, funds.Close]]:
        return {day: self._close(day) for day in self.days}

    @cached_property
    def statements(self) -> list[funds.Statement]:
        return [
            statement
            for fund in funds.FUNDS
            for statement in funds.keep_books(
                self.random(fund.name), fund, self.papers, self.closes
            )
        ]

    def _close(self, day: date) -> dict[str, funds.Close]:
        market, eve = self.economy.market(day), self.calendar.shift(day, -1)
        book = engine.Book([paper.terms for paper in self.papers], market)
        rates = [paper.rates[day] for paper in self.papers]
        figures = book.pu_from_rate(rates), book.pu_par(), book.duration(rates)
        closes = {}
        for terms, pu, par, duration, last_paid in zip(
            book.terms, *figures, book.last_payment_days(), strict=True
        ):
            payments = engine.payments(terms, market, eve) if last_paid == day else []
            closes[terms.code] = funds.Close(
                pu=_figure(pu),
                pu_par=None if terms.method == "LTN" else _figure(par),
                duration=_figure(duration),
                paid=sum((payment.amount for payment in payments), Decimal(0)),
            )
        return closes


def _figure(result: Decimal | engine.MissingInput) -> Decimal:
    if isinstance(result, engine.MissingInput):
        raise result
    return result
