"""The standing test portfolio, which every run prices again. Nothing here writes."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from instruments.products import normal_code, parse_federal
from instruments.registry import asset_ids
from mam.core.calendars import Calendar
from mam.core.messages import Message, msg, noop
from pricing import engine
from pricing.checks.findings import FindingDraft, fund_check
from pricing.checks.price_range import price_rows
from pricing.market.inputs import Inputs
from pricing.models import Run
from pricing.valuation.valuer import price_papers

# The Tesouro's worked examples for primary auctions, and ANBIMA's daily files.
TESOURO = "Tesouro Nacional"
ANBIMA = "ANBIMA"


class Example(NamedTuple):
    """A price as its source printed it, with the index values that were out by its day."""

    code: str
    day: date
    rate: Decimal
    pu: Decimal
    source: str
    series: tuple[tuple[str, date, Decimal], ...] = ()

    def repriced(self) -> Decimal | Message:
        bond = parse_federal(self.code)
        assert bond
        series: dict[str, list[engine.IndexValue]] = {}
        for name, day, value in self.series:
            series.setdefault(name, []).append(engine.IndexValue(day, value, self.day))
        market = engine.Market(self.day, Calendar.national(self.day), series, {})
        (pu,) = engine.Book([engine.Terms(self.code, *bond)], market).pu_from_rate([self.rate])
        return pu.message if isinstance(pu, engine.MissingInput) else pu


def _example(
    code: str, day: str, rate: str, pu: str, source: str, *series: tuple[str, str, str]
) -> Example:
    values = tuple((name, date.fromisoformat(d), Decimal(value)) for name, d, value in series)
    return Example(code, date.fromisoformat(day), Decimal(rate), Decimal(pu), source, values)


EXAMPLES = (
    _example("LTN 2010-07-01", "2008-05-21", "14.36", "753.315323", TESOURO),
    _example("NTN-F 2014-01-01", "2008-05-21", "13.66", "903.075616", TESOURO),
    _example("LTN 2028-01-01", "2025-02-11", "14.9366", "670.350924", ANBIMA),
    _example("NTN-F 2037-01-01", "2026-02-06", "13.7418", "813.918283", ANBIMA),
    _example(
        *("NTN-B 2035-05-15", "2025-02-11", "7.6642", "3980.507621", ANBIMA),
        ("IPCA", "2000-06-01", "1614.62"),
        ("IPCA", "2024-12-01", "7100.50"),
        ("IPCA", "2025-01-01", "7111.86"),
    ),
)


@fund_check("test_portfolio", noop("Test portfolio"))
def standing_portfolio(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """The engine no longer gives a published example's PU, or a pinned asset's last one."""
    for example in EXAMPLES:
        if (ours := example.repriced()) != example.pu:
            yield _failure(example.code, example.day, example.pu, ours, example.source)
    yield from _pinned(inputs)


def _pinned(inputs: Inputs) -> Iterator[FindingDraft]:
    """The house's own assets, from the inputs of the previous run, against what it stored."""
    listed = inputs.methodology.pinned_assets.split(",")
    codes = {normal_code(code) for code in listed if code.strip()}
    if not codes or inputs.previous_run is None:
        return
    then = Inputs.stored_by(Run.objects.get(pk=inputs.previous_run))
    rows = price_rows(inputs.previous_run, asset_ids(codes).values(), "pu", "computed_pu")
    stored = {pk: ours or pu for pk, pu, ours in rows if pu is not None}
    papers = then.papers(stored)
    for paper, price in zip(papers, price_papers(then, papers), strict=True):
        if (ours := price.computed_pu or price.pu) != stored[paper.id]:
            source = msg("run %(run)s", run=inputs.previous_run)
            result = ours or Message.from_json(price.reason or {})
            failure = _failure(paper.code, then.day, stored[paper.id], result, source)
            yield failure._replace(event=True)


def _failure(
    code: str, day: date, pu: Decimal, ours: Decimal | Message, source: str | Message
) -> FindingDraft:
    text = msg(
        "%(code)s on %(day)s must give %(pu)s (%(source)s). The engine gives: %(ours)s",
        code=code,
        day=day,
        pu=pu,
        source=source,
        ours=ours,
    )
    likely = msg("A change in the software or in its calendar.")
    return FindingDraft(None, text, None, cause="engine", likely=likely)
