"""What a holding is worth and has paid, worked out with none of the product's formulas."""

from datetime import date

from tests.simulation.market import CALENDAR, DOLLAR, RISK_FREE, table, years

# Each fund has this many units of its holding, and as many quotas.
QUANTITY = 1000
# It also has cash, and a building so that its portfolio is never empty.
CASH, ANCHOR = 2_000_000, {"codigo": "ZZ SEDE", "tipo": "IMOVEL", "custo": 100}
BESIDE_IT = CASH + ANCHOR["custo"]


class Holding:
    """One asset in a fund of its own. Amounts are for one unit held on the first day."""

    # The share of `size` by which its value may be off.
    tolerance = 0.0012
    size = 1000.0
    # Its `taxa_compra`, and whether its fund may have an opening quota or keep it to maturity.
    purchase_rate = None
    may_open = may_be_kept = False
    # Whether B3 prices it, so that its value stands when B3 is shut.
    is_listed = False
    # Its fund's.
    cnpj = None
    # Those of any other asset that it needs.
    other_terms = ()

    def __init__(self, year, code, tipo, **terms):
        self.year, self.code, self.fund = year, code, f"Fundo {code}"
        self.terms = {"codigo": code, "tipo": tipo, **terms}
        self.events = []
        # By day, its value where that was within its band.
        self.seen = {}

    def price(self, day):
        raise NotImplementedError

    def units(self, day):
        """How many a position of that day lists."""
        return 1

    def lot(self, day):
        return self.code, self.units(day)

    def cash(self, day):
        """What a balance of that day has from it. None if the custodian sends none."""
        return 0.0

    def worth(self, day):
        return self.units(day) * self.price(day) + self.cash(day)

    def band(self, day):
        margin = self.tolerance * self.size
        return self.worth(day) - margin, self.worth(day) + margin

    def awaits_a_position(self, day):
        """Whether it ended with cash that only the custodian knows."""
        return False

    def rows(self, day):
        """Its rows in the day's files, each with that file's name."""
        return ()

    def act(self, day, people):
        """What people record about it that morning."""


class Quoted(Holding):
    """It has one price for ever, in one file."""

    def __init__(self, year, code, tipo, file, quote, rate=1, **terms):
        super().__init__(year, code, tipo, **terms)
        self.file, self.quote, self.size = file, quote, quote * rate
        self.is_listed = self.may_open = file == "closes"

    def price(self, day):
        return self.size

    def rows(self, day):
        before = {"closes": (), "quotas": (day,), "vendor": ("Fornecedor Fictício", day)}
        if self.file:
            yield self.file, (*before[self.file], self.code, self.quote)


class Splitting(Quoted):
    """On one session it pays a tenth of its price, and each unit becomes two."""

    def __init__(self, year, code, tipo, quote, random):
        super().__init__(year, code, tipo, "closes", quote)
        self.ex = year.session(random.choice(year.days[2:-2]))
        self.may_open = random.random() < 0.5

    def price(self, day):
        return self.size if day < self.ex else self.size * 0.9 / 2

    def units(self, day):
        return 1 if day < self.ex else 2

    def cash(self, day):
        return 0.0 if day < self.ex else self.size / 10

    def rows(self, day):
        yield "closes", (self.code, self.price(day))

    def act(self, day, people):
        if day == self.ex:
            rows = [(self.code, day, "dividendo", self.size / 10, None, None)]
            rows += [(self.code, day, "desdobramento", None, 1, 2)]
            people.send(table("codigo;data_ex;provento;valor;antes;depois", rows))


class Steady(Holding):
    """Priced by a model that is not repeated here, so it is only followed from day to day."""

    tolerance = 0.0025

    def __init__(self, year, code, tipo, size, rows=lambda day: (), **terms):
        super().__init__(year, code, tipo, **terms)
        self.size, self._rows = size, rows
        self.ends = CALENDAR.following(terms.get("vencimento", date(2040, 1, 2)))

    def _last(self, day):
        return max((seen for seen in self.seen if seen <= min(day, self.ends)), default=None)

    def units(self, day):
        return int(day <= self.ends)

    def cash(self, day):
        if day == self.year.first:
            return 0.0
        return self.seen.get(self._last(day)) if day > self.ends else None

    def band(self, day):
        if (last := self._last(day)) is None:
            return float("-inf"), float("inf")
        margin = self.tolerance * self.size * max(CALENDAR.count(last, day), 1)
        return self.seen[last] - margin, self.seen[last] + margin

    def awaits_a_position(self, day):
        return day >= self.ends

    def rows(self, day):
        return self._rows(day) if day <= self.ends else ()


class Feeder(Holding):
    """A quota of another fund of the house. CVM publishes it a day late."""

    def __init__(self, year, master, cnpj):
        super().__init__(year, f"COTA {master.code}", "COTA", cnpj_fundo=cnpj)
        self.master, master.cnpj, master.may_open = master, cnpj, False

    def band(self, day):
        if day in self.master.seen:
            edges = self.master.seen[day] - 0.0001, self.master.seen[day] + 0.0001
        else:
            edges = self.master.band(day)
        # The master has as many quotas as units of its holding.
        return tuple(edge + BESIDE_IT / QUANTITY for edge in edges)

    def rows(self, day):
        eve = CALENDAR.shift(day, -1)
        yield "cvm", (self.master.cnpj, eve, f"{self.master.worth(eve) + BESIDE_IT / QUANTITY:.8f}")


class Future(Holding):
    """Its value is the sum of its adjustments. B3's report has no row for it on its expiry."""

    is_listed = True

    def __init__(self, year, root, month):
        letter = "FGHJKMNQUVXZ"[month.month - 1]
        super().__init__(year, f"{root}{letter}{month:%y}", "FUTURO")
        self.expiry = CALENDAR.following(month.replace(day=1))

    def units(self, day):
        return int(day <= self.expiry)

    def cash(self, day):
        """An adjustment is paid in the next session."""
        return self.worth(CALENDAR.shift(self.year.session(day), -1))

    def rows(self, day):
        if day < self.expiry:
            yield "settlements", (self.code, self.settlement(day))


class RateFuture(Future):
    """At the CDI, so it never pays anything."""

    size, tolerance = 100_000, 0.000002

    def __init__(self, year, month):
        super().__init__(year, "DI1", month)

    def settlement(self, day):
        return 100_000 / RISK_FREE ** years(day, self.expiry)

    def worth(self, day):
        return 0.0


class DollarFuture(Future):
    """It falls by 3 points a session, and reaches the PTAX on its last one."""

    size, tolerance = 50_000, 0.000002

    def __init__(self, year, month):
        super().__init__(year, "WDO", month)

    def settlement(self, day):
        later = CALENDAR.business_days(CALENDAR.shift(day, 1), CALENDAR.shift(self.expiry, -1))
        return 1000.0 * DOLLAR + 3 * sum(self.year.is_session(one) for one in later if one > day)

    def worth(self, day):
        day = min(day, CALENDAR.shift(self.expiry, -1))
        return 10 * (self.settlement(day) - self.settlement(self.year.eve))
