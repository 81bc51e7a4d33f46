"""What publishing a run would send out, keep back and change. Nothing here writes."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from instruments.models import Asset, Stock
from mam.core.messages import Message, msg
from pricing.checks.review import review_of
from pricing.checks.selectors import funds_held
from pricing.models import Finding, FundValue, Publication, PublishedFund, Run
from pricing.models.published import last_version, publication_of, published_funds, published_prices
from pricing.publishing.differences import Difference, of_funds, price_changes, quoted
from pricing.publishing.inherited import Inherited, inherited_by
from pricing.publishing.settlement import settle
from pricing.valuation.fidc.credits import series_figures
from pricing.valuation.provisions.holdings import provided_in

# For each held fund. The exceptions page has the rest.
REASONS_KEPT = 3
_TOTALS = ("net_assets", "quota", "holdings_value", "income_value", "provision_value")


@dataclass
class Preview:
    run: Run
    previous: Publication | None
    open_findings: list[int] = field(default_factory=list)
    new_price_count: int = 0
    withheld: set[int] = field(default_factory=set)
    changed_prices: list[Difference] = field(default_factory=list)
    new_funds: list[FundValue] = field(default_factory=list)
    # Each with the version that it replaces.
    changed_funds: list[tuple[PublishedFund, FundValue]] = field(default_factory=list)
    held: list[tuple[FundValue, list[Message]]] = field(default_factory=list)
    conflicts: list[Message] = field(default_factory=list)
    settled: list[list[Any]] = field(default_factory=list)
    # Those that are out, and that this run does not value.
    withdrawn_funds: list[PublishedFund] = field(default_factory=list)

    @property
    def version(self) -> int:
        return last_version(self.run.day) + 1

    @property
    def corrects(self) -> bool:
        return bool(self.changed_prices or self.changed_funds or self.withdrawn_funds)

    @property
    def fund_differences(self) -> list[Difference]:
        return of_funds((old.fund_value, new) for old, new in self.changed_funds)

    @property
    def old_positions(self) -> list[tuple[FundValue, date]]:
        """The funds that would go out on positions or a stock of an earlier day, with that day."""
        values = [*self.new_funds, *(value for _, value in self.changed_funds)]
        held = dict(self.run.fund_values.values_list("pk", "portfolio__day"))
        stock_ids = {value.pk: (value.fidc or {}).get("stock", {}).get("id") for value in values}
        stocks = Stock.objects.filter(pk__in=list(filter(None, stock_ids.values())), size__gt=0)
        stocked = dict(stocks.values_list("pk", "day"))
        found = []
        for value in values:
            days = held[value.pk], stocked.get(stock_ids[value.pk])
            if old := [day for day in days if day and day < self.run.day]:
                found.append((value, min(old)))
        return sorted(found, key=lambda pair: pair[1])

    @property
    def obstacle(self) -> Message | None:
        if self.conflicts:
            return self.conflicts[0]
        if self.corrects or self.new_funds or self.new_price_count:
            return None
        if self.previous:
            return msg("This run has nothing to publish that is not already out.")
        return msg("No price or fund of this run can go out yet.")


def preview_of(run: Run) -> Preview:
    preview = Preview(run, publication_of(run.day))
    findings = funds_held(run)
    inherited = inherited_by(run, findings.keys())
    _add_prices(preview, inherited)
    _add_funds(preview, findings, inherited)
    return preview


def _add_prices(preview: Preview, inherited: Inherited) -> None:
    run, previous = preview.run, preview.previous
    review = review_of(run)
    preview.open_findings = sorted(one.pk for one in review.sightings if one.is_open)
    preview.settled = settle(review)
    findings = [one for one in review.sightings if one.withholds]
    priced = quoted(run.prices.filter(outside=None).exclude(pu=None))
    doubted = ({one.asset_id or 0 for one in findings} | inherited.assets) & priced.keys()
    if any(one.is_of_every_fund for one in findings):
        doubted = set(priced)
    out: set[int] = set()
    if previous:
        out = set(published_prices(previous).values_list("asset", flat=True))
        preview.changed_prices = price_changes(published_prices(previous), priced)
    preview.withheld = doubted - out
    preview.new_price_count = len(priced.keys() - doubted - out)
    preview.conflicts += [
        msg(
            "The published price of %(code)s would change, and the new one has an open exception. "
            "Resolve it first.",
            code=change.name,
        )
        for change in preview.changed_prices
        if change.id in doubted
    ]


def _add_funds(preview: Preview, findings: dict[int, list[Finding]], inherited: Inherited) -> None:
    run, previous = preview.run, preview.previous
    out = {row.fund_id: row for row in published_funds(previous)} if previous else {}
    repriced = _holders_of_changes(preview)
    stuck = []
    for value in run.fund_values.select_related("fund").order_by("fund__key"):
        before = out.pop(value.fund_id, None)
        if before and value.portfolio_id not in repriced and _same(before.fund_value, value):
            continue
        reasons = inherited.funds.get(value.fund_id, [])[:REASONS_KEPT]
        reasons += _reasons(value, findings.get(value.fund_id, []))
        if before and reasons:
            stuck.append((value.fund, reasons[0]))
        elif before:
            preview.changed_funds.append((before, value))
        elif reasons:
            preview.held.append((value, reasons))
        else:
            preview.new_funds.append(value)
    preview.withdrawn_funds = list(out.values())
    preview.conflicts[:0] = [
        msg(
            "%(fund)s is already published and would change, but it would now be held. %(why)s",
            fund=str(fund),
            why=why,
        )
        for fund, why in stuck
    ]


def _holders_of_changes(preview: Preview) -> set[int]:
    """The portfolios that hold an asset whose published PU would change."""
    moved = {change.id for change in preview.changed_prices if change.before != change.after}
    if not moved:
        return set()
    lots = preview.run.lots.filter(portfolio__in=preview.run.fund_values.values("portfolio"))
    rows = lots.values_list("portfolio", "asset", "quantity").iterator()
    return {portfolio for portfolio, asset, quantity in rows if quantity and asset in moved}


def _same(before: FundValue, after: FundValue) -> bool:
    if any(getattr(before, name) != getattr(after, name) for name in _TOTALS):
        return False
    if series_figures(before.fidc) != series_figures(after.fidc):
        return False
    if before.subclass_values != after.subclass_values:
        return False
    if _provisions(before) != _provisions(after):
        return False
    return before.portfolio_id == after.portfolio_id or _lots(before) == _lots(after)


def _provisions(value: FundValue) -> tuple[Counter[Any], str | None]:
    """The provisions item by item, because a corrected delay may leave their total as it was."""
    items = Counter(
        (row.asset_id, row.gross, row.ruling.percent, row.ruling.days_late)
        for row in provided_in(value)
    )
    return items, (value.fidc or {}).get("stock", {}).get("digest")


def _lots(value: FundValue) -> Counter[tuple[int, Decimal]]:
    lots = value.run.lots.filter(portfolio=value.portfolio_id or 0)
    return Counter(lots.values_list("asset", "quantity"))


def _reasons(value: FundValue, findings: list[Finding]) -> list[Message]:
    """Why the fund is held: what it lacks, then the exceptions that hold it."""
    lacking = {pk for pk, _ in value.problems}
    findings = [finding for finding in findings if finding.asset_id not in lacking - {None}]
    problems = value.problems[:REASONS_KEPT]
    assets = Asset.objects.in_bulk([pk for pk, _ in problems])
    causes: list[tuple[Asset | None, Any]] = [(assets.get(pk), why) for pk, why in problems]
    causes += [(one.asset, _as_seen_by(value, one)) for one in findings[:REASONS_KEPT]]
    reasons = [
        msg("%(code)s: %(why)s", code=asset.code, why=Message.from_json(why))
        if asset
        else Message.from_json(why)
        for asset, why in causes[:REASONS_KEPT]
    ]
    if more := len(lacking) + len(findings) - len(reasons):
        reasons.append(msg("Further reasons: %(count)s.", count=more))
    return reasons


def _as_seen_by(value: FundValue, finding: Finding) -> dict[str, Any]:
    """A master's exception speaks of the master, so its feeders are told whose it is."""
    if finding.fund_id in (None, value.fund_id):
        return finding.message
    why = Message.from_json(finding.message)
    return msg("%(code)s: %(why)s", code=str(finding.fund), why=why).to_json()
