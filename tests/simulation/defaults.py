"""Bonds that are not paid as promised."""

from decimal import Decimal

from dateutil.relativedelta import relativedelta

from tests.simulation.bonds import GROWTH, Bond, present_value
from tests.simulation.market import BROKERS, CALENDAR, years


class Defaulting(Bond):
    """From `pivot` until `settled`, it may be worth anything up to what it would have been."""

    may_open = may_be_kept = False
    # For one unit: what is written off, and when.
    loss = None

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self.settled = self.later()
        self.promised = self.flows
        self.due = dict(self.flows)[self.pivot]

    def band(self, day):
        if not self.pivot <= day < self.settled:
            return super().band(day)
        before = CALENDAR.shift(self.pivot, -1)
        unharmed = present_value(self.promised, before, self.growth)
        unharmed *= self.growth ** years(before, day)
        return self.cash(day) - 0.01, self.cash(day) + unharmed + self.tolerance * self.size

    def units(self, day):
        return int(day < self.settled or super().units(day))


class PaidLate(Defaulting):
    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        late = (self.settled, self.due)
        self.flows = [late if day == self.pivot else (day, paid) for day, paid in self.flows]

    def rows(self, day):
        """The market's price is without the coupon that fell due."""
        flows, self.flows = self.flows, self.promised
        found = list(super().rows(day))
        self.flows = flows
        return found

    def act(self, day, people):
        if day == self.pivot:
            people.record(self.code, "missed", day)
        if day == self.settled:
            people.record(self.code, "recovery", day, people.unpaid(self.code, day))
            people.record(self.code, "closing", day)


class WrittenOff(Defaulting):
    """It is accelerated. Some of it is recovered, and the rest written off on the same day."""

    RECOVERED = 200.0

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self.pivot = CALENDAR.shift(self.pivot, -1)
        earlier = [flow for flow in self.flows if flow[0] < self.pivot]
        par = 1000 * GROWTH ** years(earlier[-1][0] if earlier else self.issue, self.pivot)
        marked = self.price(CALENDAR.shift(self.pivot, -1))
        self.flows = [*earlier, (self.settled, self.RECOVERED)]
        self.loss = (par if self.growth == GROWTH else marked) - self.RECOVERED

    def price(self, day):
        return present_value(self.promised, day, self.growth) if day < self.pivot else 0

    def act(self, day, people):
        if day == self.pivot:
            people.record(self.code, "accelerated", day)
        if day == self.settled:
            people.record(self.code, "recovery", day, Decimal(self.RECOVERED))
            people.record(self.code, "write_off", day)


class Renegotiated(Defaulting):
    """It matures unpaid, and is given two more years with the arrears as its new face."""

    matures = True

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        end = CALENDAR.following(self.settled + relativedelta(years=2))
        earlier = [flow for flow in self.flows if flow[0] < self.pivot]
        self.flows = [*earlier, (end, self.due * GROWTH ** years(self.settled, end))]

    def price(self, day):
        flows = self.promised if day < self.settled else self.flows
        return present_value(flows, day, self.growth)

    def rows(self, day):
        yield from super().rows(day)
        if day == self.settled and day.weekday():
            yield from (("rates", (day, broker, self.code, self.rate)) for broker in BROKERS)

    def act(self, day, people):
        if day == self.pivot:
            people.record(self.code, "missed", day)
        if day == self.settled:
            new = {"inicio_rentabilidade": day, "valor_nominal": self.due}
            new |= {"vencimento": self.flows[-1][0], "juros_a_cada_meses": None}
            people.register([self.terms | new | {"primeiro_juros": None}])
            people.record(self.code, "renegotiation", day)
            people.record(self.code, "closing", day)
