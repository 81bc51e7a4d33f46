"""What the funds held on the last day priced: by source, level, confidence and age of evidence."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from committee.oversight.period import Period
from committee.oversight.tables import TOTAL, ZERO, Chart, Link, Section, Selection, Stat, Table
from mam.core.messages import Message, msg
from pricing.analysis.fair_value.holdings import HIERARCHY, Level, Lot, credits_in, lots_in
from pricing.models import FundValue, Policy, Run
from pricing.models.published import last_publication, value_is_out, withheld_in
from pricing.sources import all_sources

LEVELS = {level: Message(level.label) for level in Level}
UNCLASSIFIED = msg("Not classified")
# Each band by its lowest score, or by its lowest age in dc.
CONFIDENCES = {8: msg("High (8 to 10)"), 5: msg("Medium (5 to 7)"), 1: msg("Low (1 to 4)")}
AGES = {
    31: msg("Over 30 dc"),
    8: msg("8 to 30 dc"),
    1: msg("1 to 7 dc"),
    0: msg("Of the day"),
}
_CREDITS = msg("A FIDC's credits")
_FUND, _VALUE, _SHARE = msg("Fund"), msg("Value (R$)"), msg("Share (%)")
_MILLIONS = msg("R$ million")


def lots_at_close(period: Period) -> Table:
    """What the fair-value tables add up, each with what is known of its price."""
    rows: list[Sequence[Any]] = []
    if run := period.closing:
        publication = last_publication(run)
        used = Policy.objects.filter(pk__in=run.prices.values("policy")).only("title")
        names = {policy.pk: policy.name for policy in used}
        for value in run.fund_values.select_related("fund").order_by("fund__key"):
            lots = lots_in(value, withheld_in(value, publication))
            rows += [[str(value.fund), *_lot(lot, run, names)] for lot in lots]
            item = Link(msg("Receivables"), value.get_absolute_url())
            for level, held in credits_in(value).items():
                rows.append([str(value.fund), *_unmarked(item, held.value, _CREDITS, level)])
    columns = {
        "fund": _FUND,
        "asset": msg("Asset"),
        "value": _VALUE,
        "source": msg("Source"),
        "level": msg("Fair-value level"),
        "score": msg("Confidence"),
        "confidence": msg("Band of confidence"),
        "as_of": msg("Date of the evidence"),
        "age": msg("Age of the evidence"),
        "policy": msg("Policy"),
    }
    return Table("lots", msg("Lots on the last day priced"), columns, rows)


def _lot(lot: Lot, run: Run, policies: dict[int, Message]) -> list[Any]:
    price, value = lot.price, lot.line.value
    asset = Link(lot.asset.code, price.get_absolute_url()) if price else lot.asset.code
    if lot.level not in HIERARCHY.values():
        return _unmarked(asset, value, LEVELS[lot.level], lot.level)
    if not (price and price.source):
        return _unmarked(asset, value, msg("Redeemed, or another basis"), lot.level)
    age = max((run.day - price.as_of).days, 0) if price.as_of else None
    return [
        *(asset, value, Message(all_sources()[price.source].label), LEVELS[lot.level]),
        *(price.confidence, _band(CONFIDENCES, price.confidence)),
        *(price.as_of, _band(AGES, age), policies.get(price.policy_id or 0)),
    ]


def _unmarked(asset: Any, value: Decimal | None, source: Message, level: Level) -> list[Any]:
    """With no price of ours behind it, it has no confidence and no evidence."""
    return [asset, value, source, LEVELS[level], None, UNCLASSIFIED, None, UNCLASSIFIED, None]


def _band(bands: dict[int, Message], value: int | None) -> Message:
    fitting = (label for lowest, label in bands.items() if value is not None and value >= lowest)
    return next(fitting, UNCLASSIFIED)


def value_section(period: Period, lots: Table) -> Section:
    made = Section(
        "value",
        msg("Value by source, level and confidence"),
        msg(
            "The funds' lots and a FIDC's credits on the last day priced, before provisions, at "
            "the levels of the fair-value tables. Cash and overdue claims count only in net "
            "assets. What one fund holds of another counts in both."
        ),
    )
    if (run := period.closing) is None:
        made.missing.append(msg("No day was priced, so there are no values and no exceptions."))
        return made
    everything, funds = lots.where(), _funds(run, lots)
    made.details = [lots, funds]
    made.tables = [
        funds,
        _by_fund(lots, "level", msg("Value by fair-value level (R$)"), _levels_of(lots)),
        _by_fund(lots, "confidence", msg("Value by confidence (R$)"), [*CONFIDENCES.values()]),
        *_by_source(lots),
    ]
    whole, third = everything.total("value"), lots.where(level=LEVELS[Level.THREE])
    share = third.share(third.total("value").value, whole.value)
    made.stats = [
        Stat(msg("Net assets (R$)"), funds.where().total("net_assets")),
        Stat(msg("At level 3 (%)"), share),
    ]
    if share.value is None:
        made.missing.append(msg("The funds' lots add up to no value on %(day)s.", day=run.day))
    else:
        source, largest = _largest_first(everything, "source")[0]
        made.tell(
            everything,
            msg(
                "On %(day)s the funds held R$ %(value)s in assets. The main source of prices, "
                "“%(source)s”, valued %(main)s%% of that, and %(third)s%% rested on inputs that "
                "the market does not show (level 3).",
                day=run.day,
                value=whole.value,
                source=source,
                main=largest.share(largest.total("value").value, whole.value).value,
                third=share.value,
            ),
        )
        scores = range(1, 11)
        amounts = [lots.where(score=score).total("value").value / 10**6 for score in scores]
        title = msg("Value by confidence, from 1 to 10")
        made.lead_chart = Chart(
            "confidence", title, _MILLIONS, [*map(str, scores)], [(_MILLIONS, amounts)]
        )
    if not last_publication(run):
        made.missing.append(msg("The values are of %(day)s, which is not published.", day=run.day))
    made.flag(
        funds.where(net_assets=None),
        msg("Funds left out of the net assets, as incomplete or held back: %(count)s."),
    )
    made.flag(
        lots.where(level=LEVELS[Level.UNPRICED]),
        msg("Lots with no price, or a withheld one: %(count)s."),
    )
    return made


def _funds(run: Run, lots: Table) -> Table:
    """As `export funds` has them: one that is held back shows no net assets."""
    publication, own = last_publication(run), dict(lots.where().by("fund"))
    held = {pk for pk, _why in publication.held} if publication else set()
    values = run.fund_values.annotate(is_out=value_is_out()).select_related("fund")
    rows: list[Sequence[Any]] = []
    for value in values.order_by("fund__key"):
        name, url = str(value.fund), value.get_absolute_url()
        total = None if value.fund_id in held else value.net_assets
        in_lots = own[name].total("value") if name in own else Link(ZERO, url)
        rest = None if total is None else Link(total - in_lots.value, url)
        state = _state_of(value, value.fund_id in held, value.is_out)
        rows.append([Link(name, url), state, in_lots, rest, Link(total, url)])
    columns = {
        "fund": _FUND,
        "state": msg("Status"),
        "lots": msg("Lots (R$)"),
        "rest": msg("Everything else (R$)"),
        "net_assets": msg("Net assets (R$)"),
    }
    return Table("funds", msg("Funds on %(day)s", day=run.day), columns, rows)


def _state_of(value: FundValue, is_held: bool, is_out: bool) -> Message:
    if value.net_assets is None:
        return msg("Incomplete")
    if is_held:
        return msg("Held back")
    return msg("Published") if is_out else msg("Not published")


def _levels_of(lots: Table) -> list[Message]:
    """The three always, and the rest where they have a value."""
    return [
        label
        for level, label in LEVELS.items()
        if level in HIERARCHY.values() or any(lots.where(level=label).values("value"))
    ]


def _by_fund(lots: Table, column: str, title: Message, bands: list[Message]) -> Table:
    if any(lots.where(**{column: UNCLASSIFIED}).values("value")):
        bands = [*bands, UNCLASSIFIED]
    rows: list[Sequence[Any]] = [
        [fund, *(own.where(**{column: band}).total("value") for band in bands), own.total("value")]
        for fund, own in [*lots.where().by("fund"), (TOTAL, lots.where())]
    ]
    columns = {"fund": _FUND} | {str(band): band for band in bands} | {"total": TOTAL}
    return Table(f"by_{column}", title, columns, rows if lots.rows else [], has_total=True)


def _by_source(lots: Table) -> list[Table]:
    def rows_of(among: Selection) -> list[Sequence[Any]]:
        whole = among.total("value").value
        return [
            [source, own.count(), (value := own.total("value")), own.share(value.value, whole)]
            for source, own in _largest_first(among, "source")
        ]

    columns = {"source": msg("Source"), "lots": msg("Lots"), "value": _VALUE, "share": _SHARE}
    each: list[Sequence[Any]] = [
        [fund, *row] for fund, own in lots.where().by("fund") for row in rows_of(own)
    ]
    return [
        Table("by_source", msg("Value by source"), columns, rows_of(lots.where())),
        Table("fund_sources", msg("Value by fund and source"), {"fund": _FUND} | columns, each),
    ]


def _largest_first(lots: Selection, column: str) -> list[tuple[Any, Selection]]:
    return sorted(lots.by(column), key=lambda pair: -pair[1].total("value").value)


def age_section(lots: Table) -> Section:
    made = Section(
        "age",
        msg("Age of the evidence"),
        msg("Calendar days from the evidence behind each lot's price to the last day priced."),
    )
    if not lots.rows:
        return made
    old = lots.where(age=AGES[31])
    rows: list[Sequence[Any]] = [
        [asset, own.values("source")[0], own.values("as_of")[0], own.total("value")]
        for asset, own in _largest_first(old, "asset")
    ]
    columns = {
        "asset": msg("Asset"),
        "source": msg("Source"),
        "as_of": msg("Date of the evidence"),
        "value": _VALUE,
    }
    made.tables = [
        _by_fund(lots, "age", msg("Value by age of the evidence (R$)"), [*AGES.values()][::-1]),
        Table("oldest", msg("Evidence over 30 dc old"), columns, rows),
    ]
    value: Decimal = old.total("value").value
    made.flag(
        old, msg("Lots on evidence over 30 days old: %(count)s, worth R$ %(value)s.", value=value)
    )
    return made
