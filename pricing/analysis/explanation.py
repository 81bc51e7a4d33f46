"""Why a price is what it is, rebuilt from the inputs that its run saw."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from django.template import TemplateDoesNotExist
from django.template.loader import get_template

from instruments.models import Portfolio
from mam.core.messages import Message, msg
from mam.core.models import Batch, OddRow, User
from mam.core.visibility import sees
from marketdata.curve_units import ETTJ
from pricing import engine
from pricing.market.answers import Answer
from pricing.market.inputs import Inputs
from pricing.market.odd_rows import odd_inputs
from pricing.market.origins import origin_of
from pricing.market.papers import Paper
from pricing.market.reads import FUND_VALUES
from pricing.models import FundValue, Policy, Price
from pricing.policies.kinds.methodology import Methodology
from pricing.sources import Source, all_sources


@dataclass(frozen=True)
class Why:
    paper: Paper
    methodology: Policy | None
    # Each source that had no answer, why, and what would give it one.
    passed_over: list[tuple[Source, Message, str]]
    source: Source | None
    details: dict[str, Any]
    # Whether a publisher gave a PU and a rate, and our PU from that rate checks theirs.
    checks_publisher: bool = False
    working: engine.Explanation | None = None
    # Each of the engine's inputs, with the file or entry that brought it.
    inputs: list[tuple[engine.Input, Batch | None]] = field(default_factory=list)
    # The rows of its curve or its index that were set aside.
    lacking: list[OddRow] = field(default_factory=list)
    # The house style that its methodology is, or started from.
    style: Message | None = None
    # Whether the source's own account was left out, since it may tell of other funds.
    is_abridged: bool = False

    @property
    def template(self) -> str:
        """The source's own account of its answer, where it has one."""
        if self.source is None or self.is_abridged:
            return ""
        try:
            get_template(name := self.source.template or f"pricing/sources/{self.source.key}.html")
        except TemplateDoesNotExist:
            return ""
        return name

    @property
    def present_value(self) -> Decimal | None:
        values = [flow.present_value for flow in self.working.flows] if self.working else []
        known = [value for value in values if value is not None]
        return sum(known, Decimal(0)) if known else None

    @property
    def uses_curve(self) -> bool:
        return bool(self.working and any(f.curve_rate is not None for f in self.working.flows))


def explain_price(price: Price, viewer: User | None = None) -> Why:
    inputs = Inputs.of_run(price.run)
    (paper,) = inputs.papers([price.asset_id])
    sources = all_sources()
    source = sources.get(price.source)
    methodology = inputs.policies(Methodology).get("")
    why = Why(
        paper,
        Policy.objects.get(pk=methodology.id) if methodology else None,
        [
            (sources[k], Message.from_json(cause), need)
            for k, cause, need in price.passed_over or ()
        ],
        source,
        source.details(price, paper, inputs) if source else {},
        bool(source and _checks_publisher(source, price, paper, inputs)),
        style=inputs.methodology.style_label,
    )
    if viewer and not viewer.all_funds:
        why = _without_other_funds(why, viewer)
    if paper.contract is None:
        return why
    try:
        if price.spread is None:
            working = engine.explain(paper.contract, inputs.market, price.rate)
        else:
            working = engine.explain_spread(paper.contract, inputs.market, price.spread)
    except engine.MissingInput:
        # The price's own reason already says what was missing.
        return why
    return with_working(why, working, inputs)


def _without_other_funds(why: Why, viewer: User) -> Why:
    """Sources say what they read, and those that read funds may name one or quote its lots."""

    def reads_funds(source: Source) -> bool:
        return source.reads.any_of([Portfolio, FUND_VALUES])

    passed_over = [
        (source, msg("It had no answer.") if reads_funds(source) else cause, need)
        for source, cause, need in why.passed_over
    ]
    master = why.details.get("value")
    is_own = isinstance(master, FundValue) and sees(viewer, FundValue, master.pk)
    if why.source and reads_funds(why.source) and not is_own:
        why = replace(why, details={}, is_abridged=True)
    return replace(why, passed_over=passed_over)


def _checks_publisher(source: Source, price: Price, paper: Paper, inputs: Inputs) -> bool:
    if not source.is_publisher or price.computed_pu is None:
        return False
    (answer,) = source.answers([paper], inputs.about([paper.code]))
    return isinstance(answer, Answer) and answer.pu is not None and answer.rate is not None


def with_working(why: Why, working: engine.Explanation, inputs: Inputs) -> Why:
    used = {name for i in working.inputs for name in (i.curve, ETTJ.get(i.curve), i.series) if name}
    used |= {f"{name}_PROJECAO" for name in used}
    return replace(
        why,
        lacking=[row for row in odd_inputs(inputs) if row.subject in used],
        working=working,
        inputs=[(_worded(i, inputs), origin_of(i, inputs)) for i in working.inputs],
    )


def _worded(used: engine.Input, inputs: Inputs) -> engine.Input:
    """A curve that stands in for B3's says where it came from."""
    curve = inputs.curves.get(used.curve) if used.curve else None
    if curve is None or not curve.is_stand_in:
        return used
    return used._replace(value=f"{curve.name} ({curve.get_origin_display()})")
