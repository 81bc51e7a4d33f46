"""The decision to go live, with the figures of the parallel run as they were when proposed."""

from datetime import date
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple

from mam.core.charts import Series, chart
from mam.core.messages import Message, msg, noop
from mam.core.rounding import round_half_up
from mam.core.wording import say
from pricing.models import Policy
from pricing.policies.content import Content, Fact, register


class Tolerances(NamedTuple):
    """In bp: of an asset's PU, and of a fund's quota."""

    price: Decimal = Decimal(5)
    quota: Decimal = Decimal(1)


class DayFigures(NamedTuple):
    """One day beside one system. Values are the funds' holdings in reais, without their signs."""

    day: date
    # The assets that both sides priced, and those of them that are beyond the tolerance.
    assets: int
    assets_beyond: int
    one_sided: int
    value: Decimal
    value_compared: Decimal
    value_within: Decimal
    funds: int
    funds_within: int
    # Those for which they gave neither a quota nor net assets.
    funds_estimated: int
    gross: Decimal
    unexplained: Decimal

    @property
    def share_compared(self) -> Decimal | None:
        return _percent(self.value_compared, self.value)

    @property
    def share_within(self) -> Decimal | None:
        return _percent(self.value_within, self.value_compared)

    @property
    def share_of_funds(self) -> Decimal | None:
        return _percent(Decimal(self.funds_within), Decimal(self.funds))

    @property
    def funds_beyond(self) -> int:
        return self.funds - self.funds_within


class RowFigures(NamedTuple):
    """A cause of the last day."""

    title: dict[str, Any]
    gross: Decimal
    # Blank while it is unexplained.
    explanation: str


def _percent(part: Decimal, whole: Decimal) -> Decimal | None:
    """It says 100 only of the whole."""
    if not whole:
        return None
    return min(round_half_up(100 * part / whole, 1), Decimal("100.0" if part == whole else "99.9"))


def convergence_chart(days: tuple[DayFigures, ...], width: float = 9.0) -> bytes:
    def series(label: Message, name: str) -> Series:
        known = [one for one in days if getattr(one, name) is not None]
        shares = [getattr(one, name) for one in known]
        return Series(say(label), [one.day for one in known], shares, "marked")

    both = series(msg("Value"), "share_within"), series(msg("Funds"), "share_of_funds")
    return chart(both, y_label=say(msg("Within tolerance (%)")), width=width)


@register
class GoingLive(Content):
    kind: ClassVar[str] = "going_live"
    label: ClassVar[str] = noop("Going live")
    purpose: ClassVar[str] = noop("Adopts MaM's prices, on the figures of a parallel run.")
    affects_prices: ClassVar[bool] = False
    draft_route: ClassVar[str] = "reconciliation:summary"
    figures_template: ClassVar[str] = "reconciliation/parts/figures.html"

    system: str
    tolerances: Tolerances
    days: tuple[DayFigures, ...]
    # The period's business days that lack their figures or ours.
    days_left_out: int
    # The largest of the last day, and how many it has in all.
    rows: tuple[RowFigures, ...]
    row_count: int

    def title(self) -> Message:
        return msg("Going live, after the parallel run with %(system)s", system=self.system)

    def facts(self) -> list[Fact]:
        first, last = self.days[0], self.days[-1]
        period = msg(
            "%(first)s to %(last)s. Days compared: %(days)s; left out: %(out)s.",
            first=first.day,
            last=last.day,
            days=len(self.days),
            out=self.days_left_out,
        )
        tolerances = msg(
            "%(price)s bp of a PU, and %(quota)s bp of a quota", **self.tolerances._asdict()
        )
        return [
            Fact(msg("System"), self.system),
            Fact(msg("Period"), period),
            Fact(msg("Tolerances"), tolerances),
            Fact(msg("Value that both priced on the last day (%)"), last.share_compared),
            Fact(msg("Funds compared only by their prices on the last day"), last.funds_estimated),
        ]

    def chart(self, policy: Policy, before: Policy | None) -> bytes:
        return convergence_chart(self.days)
