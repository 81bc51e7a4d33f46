"""Each fund's return of the day against its benchmark. Nothing here writes."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments.models import FundTerms, QuotaType
from instruments.products import DAILY_INDEXES, INDEX_SPELLINGS
from mam.core.messages import Message, msg, noop
from mam.core.reading.kinds import squeeze
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, fund_check, percent
from pricing.checks.quota_pairs import quota_pairs
from pricing.engine.daily import daily_rate
from pricing.market.inputs import Inputs
from pricing.models import FundValue


class Comparison(NamedTuple):
    """Returns are shares of one. `lacking` says why there is nothing to compare."""

    fund_id: int
    benchmark: str
    net_assets: Decimal | None
    earned: Decimal | None
    expected: Decimal | None
    limit: Decimal
    lacking: Message | None

    @property
    def earned_percent(self) -> Decimal | None:
        return None if self.earned is None else percent(self.earned, 4)

    @property
    def expected_percent(self) -> Decimal | None:
        return None if self.expected is None else percent(self.expected, 4)


def compare(inputs: Inputs, run_id: int, fund_id: int | None = None) -> Iterator[Comparison]:
    """For one fund, or all of the run's."""
    only = {"fund": fund_id} if fund_id else {}
    values, method = FundValue.objects.filter(**only), inputs.methodology
    settings = inputs.snapshot.latest(FundTerms.objects.filter(**only), "fund_id")
    rows = values.order_by("fund").values_list(
        "fund", "quota", "subclasses", "net_assets", named=True
    )
    earlier = {row.fund: row for row in rows.filter(run=inputs.previous_run or 0)}
    for row in rows.filter(run=run_id):
        pk, net_assets = row.fund, row.net_assets
        terms = settings.get(pk) or FundTerms()
        series = inputs.derived(_series_named, terms.benchmark)
        opens = terms.quota_type == QuotaType.OPENING
        index = inputs.derived(_index_return, terms.benchmark, series, opens)
        expected, lacking = (None, index) if isinstance(index, Message) else (index, None)
        # Of several subclasses, the one farthest from the benchmark is compared.
        returns = [pair.earned for pair in quota_pairs(earlier[pk], row)] if pk in earlier else []
        earned = max(((abs(one - (expected or 0)), one) for one in returns), default=(0, None))[1]
        if earned is None and lacking is None:
            lacking = msg("A return needs the quotas of this day and of the business day before.")
        limit = method.benchmark_rate_gap if series in DAILY_INDEXES else method.benchmark_index_gap
        yield Comparison(pk, terms.benchmark, net_assets, earned, expected, limit, lacking)


@fund_check("benchmark", noop("Return against the benchmark"))
def benchmark(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """The quota's return of the day is too far from that of the fund's benchmark."""
    for one in compare(inputs, run_id):
        if one.earned is None or one.expected is None or one.net_assets is None:
            continue
        if abs(gap := one.earned - one.expected) * 100 > one.limit:
            text = msg(
                "The quota returned %(earned)s%% and %(benchmark)s returned %(expected)s%%. "
                "The tolerance is %(limit)s percentage points.",
                earned=one.earned_percent,
                benchmark=one.benchmark,
                expected=one.expected_percent,
                limit=one.limit,
            )
            amount, cause = (
                gap * one.net_assets / (1 + one.earned or 1),
                causes.of_fund(one.fund_id),
            )
            likely = msg("A price, a position or the balance. See what moved the fund.")
            yield FindingDraft(one.fund_id, text, amount, "file", cause, likely, event=True)


def _series_named(inputs: Inputs, benchmark: str) -> str:
    """The imported series that a fund's benchmark means, however it is spelt."""
    name = INDEX_SPELLINGS.get(benchmark.upper(), benchmark)
    return inputs.derived(_spellings).get(squeeze(name), name) if name else ""


def _spellings(inputs: Inputs) -> dict[str, str]:
    return {squeeze(name): name for name in (*sorted(inputs.market.series), *DAILY_INDEXES)}


def _index_return(inputs: Inputs, benchmark: str, series: str, opens: bool) -> Decimal | Message:
    if not series:
        return msg("The fund has no benchmark.")
    days: tuple[date, ...] = (inputs.eve, inputs.day)
    if series in DAILY_INDEXES:
        days = (inputs.eve,)
    elif opens:
        # An opening quota shows the market's move a day late.
        days = (inputs.calendar.shift(inputs.eve, -1), inputs.eve)
    known = {
        one.day: one.value
        for one in inputs.market.values(series)
        if one.day in days and one.value > 0 and (one.released or one.day) <= inputs.day
    }
    for day in days:
        if day not in known:
            return msg("There is no %(benchmark)s of %(day)s.", benchmark=benchmark, day=day)
    first, last = known[days[0]], known[days[-1]]
    return daily_rate(first) if series in DAILY_INDEXES else last / first - 1
