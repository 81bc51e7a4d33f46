"""Adding up what one fund is worth. Nothing here writes."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from instruments.models import Balance, Portfolio, Position
from mam.core.messages import Message, msg
from mam.core.rounding import from_units, truncate
from pricing import engine
from pricing.market import futures
from pricing.market.defaults.cases import Case, cases_on
from pricing.market.fidc_series import standing_series
from pricing.market.inputs import Inputs
from pricing.market.options import expiries
from pricing.market.papers import Paper
from pricing.market.stated.quotas import bar_to_repeating
from pricing.market.subclasses import subclasses_of
from pricing.sources import adjustments, foreign
from pricing.sources.marks import Mark, unit_value_of
from pricing.valuation import subclasses
from pricing.valuation.custody import Custody
from pricing.valuation.fidc.credits import Credits, credits_of
from pricing.valuation.lot_arrays import WIDE, Lots, UnitValues, lot_value
from pricing.valuation.maturity import Kept
from pricing.valuation.opening import Opening
from pricing.valuation.provisions.holdings import Provided, Ruling, ruling_for
from pricing.valuation.repaid import (
    gone_by,
    share_left,
    still_held,
    units_left,
    units_redeemed_since,
)
from pricing.valuation.valued import Valued

ZERO = Decimal("0.00")
QUOTA_PLACES = 8
NO_CLOSE = msg(
    "Some assets had no price on the business day before, so this opening quota takes their "
    "price of the day."
)

# A position's id and quantity.
Lot = tuple[int, Decimal]


def _payments(inputs: Inputs, contract: engine.Terms, since: date) -> list[engine.Payment]:
    return engine.payments(contract, inputs.market, since)


@dataclass
class Tally:
    inputs: Inputs
    portfolio: Portfolio | None
    balance: Balance | None
    holdings: Decimal = ZERO
    income: list[tuple[int, date, Decimal, Decimal]] = field(default_factory=list)
    redeemed: list[int] = field(default_factory=list)
    # By position id, a PU that is not the asset's price of the day, and its basis.
    own: dict[int, tuple[Decimal, str]] = field(default_factory=dict)
    # What a unit adds to the fund, where that is not the PU in `own`.
    own_worth: dict[int, Decimal] = field(default_factory=dict)
    provided: list[Provided] = field(default_factory=list)
    problems: dict[int | None, Any] = field(default_factory=dict)
    notes: list[Message] = field(default_factory=list)
    # The assets at a custodian's price, which already holds any provision.
    custodied: set[int] = field(default_factory=set)
    # A lot's quantity after a split, a bonus or a partial redemption since the portfolio's date.
    quantities: dict[int, Decimal] = field(default_factory=dict)

    def keep(self, kept: Kept) -> None:
        self.own |= {pk: (pu, "maturity") for pk, pu in kept.pus.items()}
        self.problems |= {pk: why.to_json() for pk, why in kept.problems.items()}
        self.notes += kept.notes

    def follow(self, custody: Custody) -> None:
        """The custodian's price stands over a purchase rate too."""
        self.custodied = custody.asset_ids
        self.own |= {pk: (pu, custody.basis) for pk, pu in custody.pus.items()}
        self.problems = {pk: why for pk, why in self.problems.items() if pk not in self.custodied}
        self.problems |= {pk: why.to_json() for pk, why in custody.problems.items()}
        self.notes += custody.notes

    def add_stated(self, lots: dict[int, list[Lot]]) -> dict[int, list[Lot]]:
        """Add the lots at the custodian's price of the day. Returns the rest, by asset."""
        for asset_id in self.custodied:
            self.holdings += sum(lot_value(q, self.own[pk][0]) for pk, q in lots[asset_id])
        return {pk: held for pk, held in lots.items() if pk not in self.custodied}

    def add_plain(self, lots: Lots, plain: UnitValues) -> dict[int, list[Lot]]:
        """Add the `lot_value` of the lots whose asset is in `plain`. Returns the rest, by asset."""
        cents, rest = plain.cents(lots)
        self.holdings += from_units(int(cents.sum()), 2)
        left = defaultdict(list)
        for pk, asset_id, quantity in lots.rows(rest):
            left[asset_id].append((pk, quantity))
        return left

    def open_at(self, asset_id: int, held: list[Lot], found: Opening | Message | None) -> None:
        """An asset with no close to carry, such as one issued today, takes the day's price."""
        if isinstance(found, Message):
            self.problems[asset_id] = found.to_json()
        elif found is None:
            self.notes.append(NO_CLOSE)
        else:
            for pk, _ in held:
                self.own.setdefault(pk, (found.pu, "opening"))
                if found.unit_value is not None:
                    self.own_worth[pk] = found.unit_value

    def add_holding(self, asset_id: int, held: list[Lot], mark: Mark | None) -> None:
        if mark is None:
            return
        ruling = self.ruling(asset_id)
        for pk, quantity in held:
            pu = self.own_worth.get(pk, self.own[pk][0]) if pk in self.own else unit_value_of(mark)
            if pu is None:
                self.problems.setdefault(asset_id, mark.reason)
            else:
                gross = lot_value(quantity, pu)
                self.holdings += gross
                if ruling and gross > 0:
                    self.provided.append(Provided.of(asset_id, pk, quantity, gross, ruling))

    def add_late(self, asset_id: int, held: list[Lot], pu: Decimal, day: date) -> None:
        """Once every holding is in: a quota of `day` that only some holders may repeat."""
        value = sum((lot_value(quantity, pu) for _, quantity in held), ZERO)
        assert self.portfolio
        net_assets = self.net_assets(credits_of(self.inputs, self.portfolio.fund_id))
        if cause := bar_to_repeating(self.inputs, self.balance, day, value, net_assets):
            self.problems.setdefault(asset_id, cause.to_json())

    def _sums(self, fidc: Credits) -> tuple[Decimal, Decimal, Decimal]:
        """The totals of cash receivable, of overdue claims and of provisions."""
        income = sum((amount for *_, amount in self.income), ZERO)
        overdue = sum((row.gross for row in self.provided if row.position_id is None), ZERO)
        return income, overdue, sum((row.provision for row in self.provided), fidc.provision)

    def net_assets(self, fidc: Credits) -> Decimal:
        income, overdue, provision = self._sums(fidc)
        total = self.holdings + income + overdue + fidc.value - provision
        if balance := self.balance:
            total += balance.cash + balance.receivable - balance.payable
        return total - subclasses.deducted(subclasses_of(self.inputs, fidc.fund_id))

    def add_future(
        self, paper: Paper, held: list[Position], mark: Mark | None, opens: bool
    ) -> None:
        """Add the day's adjustment. Those since the portfolio's date are added as receivable."""
        assert self.portfolio
        inputs, held_on = self.inputs, self.portfolio.day
        session = inputs.calendar.last_session(held_on)
        if mark is None and (expiry := futures.listed(paper, inputs).expiry) < session:
            self.problems[paper.id] = still_held(expiry).to_json()
            return
        if mark is None:
            self.redeemed.append(paper.id)
        elif mark.pu is None and not opens:
            self.problems[paper.id] = mark.reason
            return
        try:
            for lot in held:
                for day, unit in adjustments.earlier_adjustments(paper, lot, held_on, inputs):
                    self.add_cash(paper.id, [lot.quantity], day, unit)
                if mark and opens:
                    self.own[lot.pk] = adjustments.opening_of(paper, inputs).value, "opening"
                    self.own_worth[lot.pk] = ZERO
                elif mark and mark.pu is not None:
                    traded_at = adjustments.trade_price(paper, lot, inputs)
                    unit = adjustments.adjustment_of(paper, mark.pu, inputs, traded_at).value
                    self.holdings += lot_value(lot.quantity, unit)
                    if traded_at is not None:
                        self.own[lot.pk], self.own_worth[lot.pk] = (mark.pu, "traded"), unit
        except engine.MissingInput as lack:
            self.problems[paper.id] = lack.message.to_json()

    def add_foreign_cash(self, paper: Paper, held: list[Lot], opens: bool) -> None:
        """Coupons, swap payments and adjustments since the portfolio's date are receivable."""
        assert self.portfolio
        inputs, held_on = self.inputs, self.portfolio.day
        close = inputs.eve if opens else inputs.day
        try:
            for day, unit in inputs.derived(foreign.cash_since, paper, held_on, close):
                self.add_cash(paper.id, [quantity for _, quantity in held], day, unit)
        except engine.MissingInput as lack:
            self.problems.setdefault(paper.id, lack.message.to_json())

    def refuse_repaid(self, asset_id: int, mark: Mark) -> None:
        """Its price and its redemption cannot both be right, and together they count it twice."""
        text = msg(
            "By its terms it was redeemed on %(day)s, yet it still has a price. "
            "Correct the terms, or import the fund's position of this day.",
            day=mark.last_payment,
        )
        self.problems[asset_id] = text.to_json()

    def ruling(self, asset_id: int) -> Ruling | None:
        if asset_id in self.custodied:
            return None
        return ruling_for(self.inputs, self.portfolio.fund_id, asset_id) if self.portfolio else None

    def add_default(self, case: Case, quantities: list[Decimal], unit: Decimal | None) -> None:
        """The overdue claim of `unit` on each lot."""
        asset_id = case.paper.id
        if case.gap:
            self.problems.setdefault(asset_id, case.gap.to_json())
        if unit is not None and unit < case.unpaid and not case.ended_on:
            text = msg(
                "The arrears of %(code)s count at %(unit)s of the %(owed)s owed on one unit, so "
                "that the default does not raise its mark.",
                code=case.paper.code,
                unit=unit,
                owed=case.unpaid,
            )
            self.notes.append(text)
        if unit and (ruling := self.ruling(asset_id)):
            self.provided += [
                Provided.of(asset_id, None, q, lot_value(q, unit), ruling) for q in quantities
            ]

    def add_recoveries(self, case: Case, quantities: list[Decimal]) -> None:
        """The cash recovered since the position, which had these quantities."""
        assert self.portfolio
        for day, amount in case.recoveries:
            if day > (held_on := self.portfolio.day):
                left = units_left(self.inputs, case.paper, held_on, day)
                self.add_cash(case.paper.id, quantities, day, amount * left)

    def add_cash(self, asset_id: int, quantities: list[Decimal], day: date, unit: Decimal) -> None:
        amount = sum((lot_value(quantity, unit) for quantity in quantities), ZERO)
        self.income.append((asset_id, day, unit, amount))

    def add_income(self, paper: Paper, held: list[Lot], mark: Mark | None, held_on: date) -> None:
        """Cash paid after the portfolio's date is receivable until a newer portfolio shows it."""
        case = cases_on(self.inputs).get(paper.id)
        if case and case.ended_on and case.ended_on <= held_on:
            return
        if paper.contract is None and paper.terms:
            text = msg(
                "It expired on %(day)s. Import the fund's position after its settlement.",
                day=paper.terms.maturity or expiries(self.inputs).get(paper.id),
            )
            self.problems[paper.id] = text.to_json()
            return
        if paper.contract is None:
            text = msg(
                "Without its terms, any cash it paid since %(day)s is unknown. "
                "Register them, or import the fund's position of this day.",
                day=held_on,
            )
            self.problems.setdefault(paper.id, text.to_json())
            return
        if mark is None and (gone := self.inputs.derived(gone_by, paper, held_on)):
            self.problems[paper.id] = gone.to_json()
            return
        try:
            payments = self.inputs.derived(_payments, paper.contract, held_on)
            redemptions = self.inputs.derived(units_redeemed_since, paper, held_on)
        except engine.MissingInput as lack:
            self.problems.setdefault(paper.id, lack.message.to_json())
            return
        if mark is None:
            self.redeemed.append(paper.id)
        due = [(payment.day, payment.amount) for payment in payments]
        cash = [*(case.honoured(due) if case else due)]
        cash += [(one.day, one.amount * one.percent / 100) for one in redemptions]
        for day, unit in sorted(cash) if redemptions else cash:
            left = share_left(one for one in redemptions if one.day < day)
            self.add_cash(paper.id, [quantity for _, quantity in held], day, unit * left)

    def _own_price(self, pk: int) -> list[Any]:
        """A row of `own_prices`. It ends with the unit's worth and the quantity, if they differ."""
        pu, basis = self.own[pk]
        row = [pk, f"{pu:f}", basis]
        if pk in self.own_worth or pk in self.quantities:
            row.append(f"{self.own_worth.get(pk, pu):f}")
        if pk in self.quantities:
            row.append(f"{self.quantities[pk]:f}")
        return row

    def total(self, fund_id: int) -> Valued:
        fidc = credits_of(self.inputs, fund_id)
        income, overdue, provision = self._sums(fidc)
        if fidc.problem:
            self.problems[None] = fidc.problem.to_json()
        if parts := subclasses_of(self.inputs, fund_id):
            self.notes += subclasses.notes_on(parts, self.balance)
            if fund_id in self.inputs.derived(standing_series):
                self.problems[None] = subclasses.WITH_SERIES.to_json()
        balance, net_assets, quota = self.balance, None, None
        if not self.problems:
            net_assets = self.net_assets(fidc)
            if balance and balance.quotas and not parts:
                quota = truncate(WIDE.divide(net_assets, balance.quotas), QUOTA_PLACES)
        fidc.share_out(net_assets)
        self.notes += fidc.notes
        if self.portfolio is None and not (fidc.summary or fidc.problem):
            self.notes.append(msg("The fund has no position yet: only its balance is counted."))
        if balance and any(day <= balance.day for _, day, *_ in self.income):
            self.notes.append(
                msg(
                    "The balance is newer than the position and may already hold cash counted "
                    "here as receivable. Import the position of %(day)s.",
                    day=balance.day,
                )
            )
        return Valued(
            fund_id=fund_id,
            portfolio_id=self.portfolio.pk if self.portfolio else None,
            balance_id=balance.pk if balance else None,
            holdings_value=self.holdings,
            income_value=income,
            overdue_value=overdue,
            provision_value=provision,
            net_assets=net_assets,
            quota=quota,
            income=[
                [pk, str(day), f"{unit:f}", f"{total:f}"] for pk, day, unit, total in self.income
            ],
            redeemed=self.redeemed,
            own_prices=[self._own_price(pk) for pk in self.own] or None,
            provisions=[row.to_json() for row in self.provided] or None,
            fidc=fidc.summary or None,
            problems=[list(problem) for problem in self.problems.items()],
            notes=[note.to_json() for note in {str(n): n for n in self.notes}.values()],
            subclasses=subclasses.share_out(parts, net_assets),
        )
