"""An asset's contract, as the engine reads it."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from pricing.engine.arithmetic import HUNDRED, ZERO
from pricing.engine.day_counts import ACTUAL_360, BUSINESS
from pricing.engine.indices import CURRENCIES, DAILY, DI_CURVE, INDEXED, TR

CREDIT = "CREDIT"

AMORTISATION = "amortizacao"
BALANCE_AMORTISATION = "amortizacao_saldo"
EXTRAORDINARY = "amortizacao_extraordinaria"
INTEREST = "juros"
CAPITALISATION = "incorporacao"
# The amortisations that the deed schedules.
INSTALMENTS = (AMORTISATION, BALANCE_AMORTISATION)
AMORTISATIONS = (*INSTALMENTS, EXTRAORDINARY)

CALENDAR_DAYS = "DC"
LINEAR = "LINEAR"

USUAL_ANNIVERSARY = 15
# The terms that say how a remuneration accrues. An amendment changes them only from its day.
ACCRUAL_CLAUSES = (
    *("anniversary", "index_lag_months", "ignores_deflation", "update_month", "pro_rata"),
    *("first_dut", "substitute_index", "substitute_from", "day_count", "di_lag", "compounding"),
    "over_curve",
)


class Event(NamedTuple):
    """`percent` is the share amortised, or the share of interest capitalised (all, if None)."""

    day: date
    kind: str
    percent: Decimal | None = None


class Remuneration(NamedTuple):
    """All that a paper pays from `since`, counted, until its next change."""

    since: date
    index: str  # type: ignore[assignment]  # hides tuple.index
    index_percent: Decimal | None = None
    rate: Decimal | None = None


class Extra(NamedTuple):
    """A premium or a fee: `share` % of the issue value as it stands on the day, plus `amount`."""

    day: date
    share: Decimal
    amount: Decimal
    with_interest: bool


class PartialRedemption(NamedTuple):
    """`percent` of the units are redeemed early, and so pay as `terms` say."""

    day: date
    percent: Decimal
    terms: Terms


class Indexation(NamedTuple):
    """How a VNA follows a monthly index."""

    series: str
    anniversary: int
    lag: int
    ignores_deflation: bool
    substitute: str
    since: date | None
    calendar_days: bool = False
    first_dut: int | None = None


class Terms(NamedTuple):
    """Rates and shares are in %. Federal paper needs only the first three fields."""

    code: str
    method: str
    maturity: date
    issue: date | None = None
    accrual_start: date | None = None
    face: Decimal | None = None
    index: str = ""  # type: ignore[assignment]  # hides tuple.index
    index_percent: Decimal | None = None
    rate: Decimal | None = None
    coupon_months: int | None = None
    first_coupon: date | None = None
    anniversary: int | None = None
    events: tuple[Event, ...] = ()
    # The anniversary in month M takes the index of this many months before M.
    index_lag_months: int = 1
    # Amortisations are shares of what is still owed, not of the issue value.
    amortises_balance: bool = False
    # Fixed paper whose market rate is a spread over the DI curve, not a yield.
    over_curve: bool = False
    # A month of falling prices leaves the VNA as it was.
    ignores_deflation: bool = False
    # The index that replaces a discontinued one, and from when.
    substitute_index: str = ""
    substitute_from: date | None = None
    # How the contract rate counts days. Blank is du/252, or actual/360 for a currency.
    day_count: str = ""
    # Each day accrues the rate of this many business days before.
    di_lag: int = 0
    # The VNA moves once a year, on the anniversary in this month (1 to 12).
    update_month: int | None = None
    # The days that count between anniversaries: `CALENDAR_DAYS`, or else business days.
    pro_rata: str = ""
    # The length of the index's first period, where the deed fixes it.
    first_dut: int | None = None
    # Of the contract rate. Blank compounds, except on a currency.
    compounding: str = ""
    # In order of date. `index`, `index_percent` and `rate` apply until the first.
    rate_changes: tuple[Remuneration, ...] = ()
    # The rest is never stored: `amendments.contract_on` works it out.
    extras: tuple[Extra, ...] = ()
    partial_redemptions: tuple[PartialRedemption, ...] = ()
    # It ends at `maturity` in other paper, not in cash.
    exchanged: bool = False
    # The contract that stood before the day `since`.
    earlier: Terms | None = None
    since: date | None = None
    # These terms say how it accrued before that day too.
    afresh: bool = False
    # The days on which the issuer may redeem it, in order. Only `to_call` gives them an effect.
    calls: tuple[date, ...] = ()
    # The deed has no maturity, and `schedule.perpetual_end` stands for one.
    perpetual: bool = False
    # Where it is priced to a call: the deed's maturity. `maturity` is then the next call, if any.
    final: date | None = None
    # A federal note that is priced as private credit is. See `notes.as_credit`.
    is_note: bool = False

    @property
    def is_to_call(self) -> bool:
        return self.final is not None and self.maturity < self.final

    @property
    def is_endless(self) -> bool:
        """Whether it is priced as a perpetuity, so that its `maturity` is no real date."""
        return self.perpetual and not self.is_to_call

    @property
    def deed_maturity(self) -> date:
        return self.final or self.maturity

    def to_call(self, day: date) -> Terms:
        """The contract as if it would be redeemed at par on its first call after `day`.

        That call is always still to come, so the redemption is never among the cash paid.
        """
        start, final = max(day, self.accrual_start or self.issue or day), self.deed_maturity
        end = next((call for call in self.calls if start < call < final), final)
        return self._replace(maturity=end, final=final)

    def call_lapsed(self, since: date, day: date) -> bool:
        """Whether the call that it was priced to on `since` has gone by on `day`."""
        then = self.known_on(since)
        return then.is_to_call and then.maturity <= day

    def to_maturity(self) -> Terms:
        """The contract as the deed has it."""
        return self._replace(maturity=self.final, final=None) if self.final else self

    @property
    def has_rare_clause(self) -> bool:
        """Whether it needs what only the decimal path does."""
        rare = self.di_lag or self.update_month or self.substitute_from or self.rate_changes
        rare = rare or bool(
            self.earlier or self.extras or self.partial_redemptions or self.exchanged
        )
        rare = rare or self.pro_rata == CALENDAR_DAYS or self.compounding == LINEAR
        return bool(rare) or self.index in CURRENCIES or self.day_count not in ("", BUSINESS)

    @property
    def basis(self) -> str:
        return self.day_count or (ACTUAL_360 if self.index in CURRENCIES else BUSINESS)

    @property
    def is_linear(self) -> bool:
        return self.compounding == LINEAR if self.compounding else self.index in CURRENCIES

    @property
    def remunerations(self) -> tuple[Remuneration, ...]:
        """What it pays over its whole life, in order. The first is since `date.min`."""
        if self.rate_changes and self.rate_changes[0].since == date.min:
            return self.rate_changes
        first = Remuneration(date.min, self.index, self.index_percent, self.rate)
        return (first, *self.rate_changes)

    def paying(self, remuneration: Remuneration) -> Terms:
        """The same paper with this one remuneration all its life."""
        since, index, percent, rate = remuneration
        terms = self._replace(index=index, index_percent=percent, rate=rate, rate_changes=())
        if self.earlier is None:
            return terms
        then = self
        while then.earlier and then.since and since < then.since and not then.afresh:
            then = then.earlier
        return terms._replace(earlier=None, **{n: getattr(then, n) for n in ACCRUAL_CLAUSES})

    def known_on(self, day: date) -> Terms:
        """The contract without later amendments and announcements, to the call that was next."""
        terms = self
        while terms.earlier and terms.since and day < terms.since:
            terms = terms.earlier
        return terms.to_call(day) if self.final else terms

    def on(self, day: date) -> Terms:
        """The same contract, with the index and rate in force on `day` in its own fields.

        Those say how it is quoted on that day.
        """
        terms = self.known_on(day) if self.earlier or self.final else self
        if not terms.rate_changes or day < terms.rate_changes[0].since:
            return terms
        whole = terms.remunerations
        _, index, percent, rate = [one for one in whole if one.since <= day][-1]
        return terms._replace(index=index, index_percent=percent, rate=rate, rate_changes=whole)

    def index_on(self, day: date) -> str:
        replaced = self.substitute_from is not None and self.substitute_from <= day
        return self.substitute_index if replaced else self.on(day).index

    @property
    def share(self) -> Decimal:
        """The percentage of the index that the paper pays."""
        return HUNDRED if self.index_percent is None else self.index_percent

    @property
    def coupon(self) -> Decimal:
        """The rate paid on top of the index."""
        return self.rate or ZERO

    @property
    def pays(self) -> tuple[str, Decimal, Decimal]:
        return self.index, self.share, self.coupon

    @property
    def indexation(self) -> Indexation:
        usual = self.deed_maturity.day if self.index == TR else USUAL_ANNIVERSARY
        return Indexation(
            self.index,
            self.anniversary or usual,
            self.index_lag_months,
            self.ignores_deflation,
            self.substitute_index,
            self.substitute_from,
            self.pro_rata == CALENDAR_DAYS,
            self.first_dut,
        )


class QuoteForm(StrEnum):
    YIELD = "yield"
    REAL_YIELD = "real_yield"
    SPREAD = "spread"
    PERCENT = "percent"


def quote_form(terms: Terms) -> QuoteForm:
    """What the market rate of this paper means. For a given day, pass `terms.on(day)`."""
    if terms.method != CREDIT:
        return QuoteForm.YIELD
    if terms.index in DAILY:
        return QuoteForm.SPREAD if terms.rate else QuoteForm.PERCENT
    if terms.index in INDEXED:
        return QuoteForm.REAL_YIELD
    return QuoteForm.SPREAD if terms.over_curve else QuoteForm.YIELD


def keeps_its_quote(terms: Terms, since: date, day: date) -> bool:
    """Whether a market rate of `since` still means the same on `day`."""
    then, now = terms.on(since), terms.on(day)
    if terms.call_lapsed(since, day):
        return False
    return then.index == now.index and quote_form(then) is quote_form(now)


def curve_name(terms: Terms) -> str:
    """The curve that prices this paper, or "" if its rate is enough."""
    if quote_form(terms) not in (QuoteForm.SPREAD, QuoteForm.PERCENT):
        return ""
    return DAILY[terms.index].curve if terms.index in DAILY else DI_CURVE


def contract_rate(terms: Terms) -> Decimal:
    """In the form in which the paper is quoted."""
    in_percent = quote_form(terms) is QuoteForm.PERCENT
    return terms.share if in_percent else terms.coupon
