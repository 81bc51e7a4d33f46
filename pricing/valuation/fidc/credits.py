"""What a FIDC adds to a fund's value. Nothing here writes."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from instruments.holdings import fund_closures, standing
from instruments.models import DiscountRate, LegalMove, Projection, SeriesSet, Stock
from mam.core.messages import Message, msg
from mam.core.rounding import to_units
from pricing.engine import MissingInput
from pricing.market.fidc_series import follows_last_quotas, known_quotas, standing_series
from pricing.market.inputs import Inputs
from pricing.market.reads import MARKET, Reads
from pricing.policies.kinds.fidc import LegalProvision, ReceivableSpread
from pricing.policies.kinds.provisions import Ladder, ProvisionOverride
from pricing.valuation.fidc import recoveries, series, stock
from pricing.valuation.fidc.stock import reais

READS = Reads(
    *(MARKET, Stock, SeriesSet, Projection, DiscountRate, LegalMove),
    *(Ladder, ProvisionOverride, ReceivableSpread, LegalProvision, "series_target"),
)


@dataclass
class Credits:
    """`summary` becomes `FundValue.fidc`. Its amounts are in cents."""

    inputs: Inputs
    fund_id: int
    summary: dict[str, Any] = field(default_factory=dict)
    # What keeps the fund from having a value.
    problem: Message | None = None
    notes: list[Message] = field(default_factory=list)

    @property
    def provision(self) -> Decimal:
        return reais(self.summary.get("stock", {}).get("provision", 0))

    @property
    def value(self) -> Decimal:
        """Before the receivables' provision."""
        return sum((amount for _, amount in parts_of(self.summary)), reais(0))

    def share_out(self, net_assets: Decimal | None) -> None:
        series_set = self.inputs.derived(standing_series).get(self.fund_id)
        if series_set is None or net_assets is None:
            return
        inputs, members = self.inputs, list(series_set.series.order_by("pk"))
        known = known_quotas(inputs, series_set, members)
        try:
            targets = [
                (one, series.target_quota(one, known.day, inputs.market, known.quotas[one.pk]))
                for one in members
            ]
        except MissingInput as lack:
            self.notes.append(msg("The series have no value. %(cause)s", cause=lack.message))
            return
        self.summary["series"] = [
            [one.pk, None if target is None else f"{target:f}", to_units(amount, 2), f"{quota:f}"]
            for one, target, amount, quota in series.share_out(net_assets, targets)
        ]
        if follows_last_quotas(inputs):
            self._note_growth(known.day)
        if net_assets < 0:
            self.notes.append(msg("Net assets are negative, so every series is worth zero."))

    def _note_growth(self, since: date) -> None:
        if since < self.inputs.eve:
            text = msg(
                "The series grow from their quotas of %(day)s, because no later day gave them a "
                "value. A shortfall in between is not counted.",
                day=since,
            )
            self.notes.append(text)
        if fell_short(self.summary):
            self.notes.append(msg("A series fell short of its target, and will not make that up."))


def parts_of(summary: dict[str, Any]) -> list[tuple[Message, Decimal]]:
    """The lines that a FIDC adds to net assets."""
    parts = []
    if "stock" in summary:
        parts.append((msg("Receivables, at present value"), summary["stock"]["value"]))
    if portfolios := summary.get("portfolios"):
        parts.append((msg("FIDC-NP portfolios"), sum(one["value"] for one in portfolios)))
    if legal := summary.get("legal"):
        parts.append((msg("Legal provisions"), -sum(one["balance"] for one in legal)))
    return [(label, reais(cents)) for label, cents in parts]


def fell_short(summary: dict[str, Any] | None) -> bool:
    figures = series_figures(summary)
    return any(target and Decimal(quota) < Decimal(target) for target, _, quota in figures)


def series_figures(summary: dict[str, Any] | None) -> list[list[Any]]:
    """Each series' target, amount and quota, which can change while net assets do not."""
    return [figures for _, *figures in (summary or {}).get("series", ())]


def standing_stocks(inputs: Inputs) -> dict[int, Stock]:
    return standing(Stock, inputs.snapshot, inputs.day)


def _with_projections(inputs: Inputs) -> set[int]:
    rows = inputs.snapshot.filter(Projection.objects.filter(day__lte=inputs.day))
    rows = rows.exclude(fund__in=fund_closures(inputs.snapshot, inputs.day).values("fund"))
    return set(rows.values_list("fund", flat=True))


def funds_with_credits(inputs: Inputs) -> set[int]:
    return inputs.derived(standing_stocks).keys() | inputs.derived(_with_projections)


def credits_of(inputs: Inputs, fund_id: int) -> Credits:
    """Empty for a fund that is no FIDC."""
    found, ended = Credits(inputs, fund_id), set()
    try:
        held = inputs.derived(standing_stocks).get(fund_id)
        if held and not held.size:
            found.notes.append(msg("The stock of %(day)s is empty.", day=held.day))
        elif held:
            found.summary["stock"] = {"id": held.pk} | stock.summarise(stock.appraise(inputs, held))
            if held.receivables.filter(due__gte=held.day, due__lt=inputs.day).exists():
                note = msg(
                    "The stock is of %(day)s. Receivables that fell due since then count as "
                    "late until a newer one arrives.",
                    day=held.day,
                )
                found.notes.append(note)
        if fund_id in inputs.derived(_with_projections):
            holdings = list(recoveries.holdings_of(inputs, fund_id).values())
            portfolios = [recoveries.summarise_holding(one, inputs.day) for one in holdings]
            found.summary["portfolios"] = portfolios
            found.notes += recoveries.overdue_reviews(holdings, inputs.day)
            ended = {one["name"] for one in portfolios if one["ended"]}
    except MissingInput as lack:
        found.problem = lack.message
    if legal := recoveries.legal_provisions(inputs, fund_id, ended):
        found.summary["legal"] = legal
    return found
