"""Bonds whose contract changes by agreement. Each change is known from the eve of a coupon."""

from tests.simulation.bonds import FORMS, Bond, present_value
from tests.simulation.market import BROKERS, CALENDAR, table_of


class Changed(Bond):
    """`change` gives the columns of its credit event, which falls soon after the coupon."""

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self.announced, self.when = CALENDAR.shift(self.pivot, -1), self.later(1)
        self.promised = self.flows
        self.event = {"codigo": self.code, "data": self.when, "anuncio": self.announced}
        self.event |= self.change()

    def price(self, day):
        flows = self.promised if day < self.announced else self.flows
        return present_value(flows, day, self.growth)

    def band(self, day):
        """A source that only accrues knows nothing of a premium until it is paid."""
        low, high = super().band(day)
        unchanged = present_value(self.promised, day, self.growth)
        return low - max(self.price(day) - unchanged, 0) * (day < self.when), high

    def act(self, day, people):
        if day == self.announced:
            people.send(table_of([self.event]))


class Called(Changed):
    def change(self):
        *earlier, (_, due) = self.schedule(
            [d for d in self.dates if d < self.when] + [self.when], {}
        )
        self.flows = [*earlier, (self.when, due * 1.01)]
        return {"evento": "resgate", "premio": 1}


class PartlyCalled(Changed):
    def change(self):
        return {"evento": "resgate", "percentual": 40}

    def units(self, day):
        return 1 if day < self.when else 0.6

    def cash(self, day):
        if day < self.when:
            return super().cash(day)
        before = super().cash(self.when)
        return before + 0.4 * self.price(self.when) + 0.6 * (super().cash(day) - before)


class Prepaid(Changed):
    def change(self):
        self.flows = self.schedule(sorted([*self.dates, self.when]), {self.when: 0.3})
        return {"evento": "amortizacao_extraordinaria", "percentual": 30}


class Waived(Changed):
    def change(self):
        self.flows = sorted([*self.flows, (self.when, 8.0)])
        return {"evento": "waiver", "valor": 8}


class Deferred(Changed):
    def change(self):
        until = self.later(3)
        self.flows = self.schedule([until if d == self.pivot else d for d in self.dates], {})
        return {"evento": "prorrogacao", "data": self.pivot, "nova_data": until}


class Repriced(Changed):
    """It pays as much on another index, so rates quoted before then mean something else."""

    def change(self):
        is_fixed = self.terms["indexador"] == "PRE"
        self.new_form = FORMS[0] if is_fixed else FORMS[2]
        return {"evento": "repactuacao", "remuneracao": "CDI + 1%" if is_fixed else "PRE 11,1%"}

    def rows(self, day):
        if day >= self.when:
            self.rate = self.new_form[2]
        yield from super().rows(day)
        if day == self.when and day.weekday():
            yield from (("rates", (day, broker, self.code, self.rate)) for broker in BROKERS)


class Amended(Repriced):
    """The same change, as terms that apply from a date."""

    def act(self, day, people):
        if day == self.when:
            new = dict(zip(("indexador", "percentual", "taxa"), self.new_form, strict=True))
            people.register([self.terms | new | {"vigencia": day}])


class Exchanged(Changed):
    """For two units of a paper with half its face."""

    def change(self):
        self.new_code = f"N{self.code}"[:20]
        self.other_terms = [self.terms | {"codigo": self.new_code, "valor_nominal": 500}]
        return {"evento": "permuta", "novo_codigo": self.new_code, "proporcao": 2}

    def lot(self, day):
        return (self.code, 1) if day < self.when else (self.new_code, 2)

    def rows(self, day):
        for name, row in super().rows(day):
            if day < self.when:
                yield name, row
            row = [self.new_code if cell == self.code else cell for cell in row]
            yield name, [*row[:-1], row[-1] / 2] if name == "debentures" else row
