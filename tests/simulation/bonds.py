"""Fixed income. With a still market its payments are known, and its price is their value."""

from datetime import date
from decimal import Decimal

from dateutil.relativedelta import relativedelta

from pricing.policies.kinds.overrides import ManualPrice, SetAside
from tests.simulation.holdings import Holding
from tests.simulation.market import BROKERS, CALENDAR, LFT_VNA, RISK_FREE, years

# All private paper pays one point over the risk-free rate, in one of these ways.
GROWTH = RISK_FREE * 1.01
FORMS = (("CDI", 100, 1.0), ("SELIC", 100, 1.0), ("PRE", None, 11.1), ("IPCA", None, 11.1))
ISSUER = "Emissora Fictícia"
# Such paper yields this much, and trades at about half of its par.
DISTRESS = 1.45


def present_value(flows, day, growth):
    return sum(amount / growth ** years(day, on) for on, amount in flows if on > day)


class Federal(Holding):
    may_open = True
    _COUPONS = {"NTN-F": 1.10**0.5 - 1, "NTN-B": 1.06**0.5 - 1, "NTN-C": 1.06**0.5 - 1}

    def __init__(self, year, kind, maturity):
        super().__init__(year, f"{kind} {maturity}", kind, vencimento=maturity)
        self.kind, self.maturity = kind, maturity
        # The NTN-B are off the real curve, so that a curve made of them shows.
        self.growth = 1.09 if kind.startswith("NTN-B") else RISK_FREE
        dates = [CALENDAR.following(maturity - relativedelta(months=6 * n)) for n in range(24)]
        self.flows = [(day, 1000 * self._COUPONS.get(kind, 0)) for day in dates]
        self.flows.append((dates[0], 1000.0))
        if kind == "LFT":
            self.flows = [(dates[0], LFT_VNA * RISK_FREE ** years(date(2023, 1, 2), dates[0]))]
        self.size = self.flows[-1][1]

    def price(self, day):
        return present_value(self.flows, day, self.growth)

    def units(self, day):
        return int(day < self.flows[-1][0])

    def cash(self, day):
        return sum(amount for on, amount in self.flows if self.year.first < on <= day)

    def rows(self, day):
        if self.units(day):
            rate = 0.0 if self.kind == "LFT" else 100 * (self.growth - 1)
            yield "federal", (self.kind, self.maturity, day, rate, self.price(day))


class Bond(Holding):
    """It pays interest every few months, and one of those payments falls on `pivot`."""

    may_open = may_be_kept = True
    # Whether its last payment is that of `pivot`, and the share of principal that this one repays.
    matures, amortises = False, 0

    def __init__(self, year, code, tipo, random, is_distressed=False):
        self.random = random
        self.pivot = random.choice([day for day in year.days[2:-4] if day.day <= 28])
        months, past = random.choice((1, 3, 6)), random.choice((1, 2)) if not self.matures else 1
        self.issue = self.pivot - relativedelta(months=months * past)
        while self.issue >= year.eve:
            past += 1
            self.issue = self.pivot - relativedelta(months=months * past)
        count = past if self.matures else past + 36 // months
        self.dates = [self.issue + relativedelta(months=months * n) for n in range(1, count + 1)]
        index, percent, rate = FORMS[2] if is_distressed else random.choice(FORMS)
        super().__init__(
            year,
            code,
            tipo,
            emissor=f"{ISSUER} {code}",
            emissao=self.issue,
            vencimento=self.dates[-1],
            valor_nominal=1000,
            indexador=index,
            percentual=percent,
            taxa=rate,
            juros_a_cada_meses=months,
            primeiro_juros=self.dates[0],
        )
        self.growth = DISTRESS if is_distressed else GROWTH
        self.rate = 100 * (DISTRESS - 1) if is_distressed else rate
        self.purchase_rate = self.rate
        self.is_published = tipo == "DEBENTURE" and (is_distressed or random.random() < 0.7)
        if self.amortises:
            self.events.append((code, self.pivot, "amortizacao", 100 * self.amortises))
        self.dates = [CALENDAR.following(day) for day in self.dates]
        self.flows = self.schedule(self.dates, {self.pivot: self.amortises})

    def schedule(self, dates, shares):
        """Interest is paid on each date. `shares` are of the balance, and the last repays all."""
        flows, owed, since = [], 1000.0, self.issue
        for day in dates:
            repaid = owed * (1 if day == dates[-1] else shares.get(day, 0))
            flows.append((day, owed * (GROWTH ** years(since, day) - 1) + repaid))
            owed, since = owed - repaid, day
        return [flow for flow in flows if flow[1]]

    def later(self, count=None):
        """A day soon after `pivot`."""
        return CALENDAR.shift(self.pivot, count or self.random.randint(1, 3))

    def price(self, day):
        return present_value(self.flows, day, self.growth)

    def units(self, day):
        return int(day < self.flows[-1][0])

    def cash(self, day):
        return sum(amount for on, amount in self.flows if self.year.first < on <= day)

    def is_quoted(self, day):
        return self.price(day) > 0

    def rows(self, day):
        if not self.is_quoted(day):
            return
        if self.is_published:
            yield (
                "debentures",
                (self.code, day, self.terms["indexador"], self.rate, self.price(day)),
            )
        # An opening quota needs the eve's. With none, an estimate has tax-exempt paper pay less.
        if day <= self.year.first or day.weekday() == 0:
            yield from (("rates", (day, broker, self.code, self.rate)) for broker in BROKERS)


class Maturing(Bond):
    matures = True


class Amortising(Bond):
    amortises = 0.5


class RepaidEarly(Bond):
    amortises = 1


class ManuallyPriced(Amortising):
    """The committee's PU stands from the eve of its amortisation until the day after."""

    def band(self, day):
        low, high = super().band(day)
        # A manual PU earns no interest.
        return low - 0.002 * self.size * (self._span[0] <= day <= self._span[1]), high

    @property
    def _span(self):
        return CALENDAR.shift(self.pivot, -1), self.later(1)

    def act(self, day, people):
        if day == self._span[0]:
            pu = Decimal(f"{self.price(day):.6f}")
            people.approve(ManualPrice(asset=self.code, pu=pu), *self._span)


class QuotedInPu(Amortising):
    """Brokers give its PU on the eve of its amortisation, and nothing for some days after."""

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self.is_published, self.tolerance = False, 0.004

    def rows(self, day):
        if day == CALENDAR.shift(self.pivot, -1):
            yield from (("offers", (day, one, self.code, self.price(day))) for one in BROKERS)
        elif not self.pivot <= day <= self.later(3):
            yield from super().rows(day)


class SetAsideBond(Amortising):
    def act(self, day, people):
        if day == self.pivot:
            people.approve(SetAside(asset=self.code), day, self.later(2))
