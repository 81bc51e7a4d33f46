"""Giving each asset its price from the first source that answers. Nothing here writes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from mam.core.messages import Message, msg
from pricing import engine
from pricing.engine import MissingInput
from pricing.market import opening_marks
from pricing.market.answers import NoPrice
from pricing.market.carrying import PAST_CALL
from pricing.market.estimates import Estimate, estimates_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import MARKET, OPENING_MARKS, OWN_WATERFALL, Reads
from pricing.policies.kinds.overrides import AlternativeSource, CrisisDay
from pricing.sources import Answer, NoAnswer, Source, all_sources, unit_values
from pricing.sources.confidence import score
from pricing.sources.marks import Mark

# What is read here for any asset, beside what its sources declare.
READS = Reads(
    MARKET,
    OWN_WATERFALL,
    OPENING_MARKS,
    CrisisDay,
    AlternativeSource,
    "alternative_needs_committee",
)

NO_TERMS = NoAnswer(
    msg("The asset has no terms. Register them by form or with the ativos template."), "terms"
)
NO_LEAVE = NoAnswer(
    msg("It has an answer, but an alternative source needs the committee's leave."), "leave"
)
OTHER_INDEX = NoAnswer(msg("Its rate is from before the paper changed its index."), "quotes")
HAS_A_MARK = NoAnswer(msg("It has no better evidence than the opening mark."))
NEEDS_A_PU = NoAnswer(msg("It gives a rate, and this asset needs a PU."))
# Without terms there is no class, and only a publisher can know the code.
_WITHOUT_TERMS = ("anbima",)
# Needs that no other source could work around, so they are the reason to give.
_BLOCKING = ("terms", "index", "curve")


class Priced(NamedTuple):
    """The fields of a `Price`."""

    asset_id: int
    terms_id: int | None
    pu: Decimal | None
    computed_pu: Decimal | None
    unit_value: Decimal | None
    pu_par: Decimal | None
    rate: Decimal | None
    spread: Decimal | None
    duration: Decimal | None
    last_payment: date | None
    source: str
    level: int | None
    as_of: date | None
    policy_id: int | None
    evidence: dict[str, Any] | None
    passed_over: list[list[Any]] | None
    reason: dict[str, Any] | None
    need: str
    outside: bool | None = None
    estimate: Decimal | None = None
    estimate_low: Decimal | None = None
    estimate_high: Decimal | None = None
    confidence: int | None = None


@dataclass(slots=True)
class _Case:
    """One asset, and how far down its list of sources it has come."""

    paper: Paper
    # The sources that claimed it, then its waterfall, which starts at `primary`.
    steps: tuple[str, ...]
    primary: int
    # The day of its opening mark, which is then its last step.
    marked: date | None = None
    passed: list[tuple[str, NoAnswer]] = field(default_factory=list)
    source: Source | None = None
    answer: Answer | None = None
    pu: Decimal | None = None
    computed: Decimal | None = None
    rate: Decimal | None = None
    unit_value: Decimal | None = None
    unchecked: NoAnswer | None = None


class _Figures:
    """The engine's answers for any subset of the papers, from one book."""

    def __init__(self, papers: Sequence[Paper], inputs: Inputs) -> None:
        self.ids = [paper.id for paper in papers if paper.contract]
        self.book = engine.Book(
            [paper.contract for paper in papers if paper.contract], inputs.market
        )

    def ask(self, method: Callable[[Any], list[Any]], given: dict[int, Any]) -> dict[int, Any]:
        given = {pk: value for pk, value in given.items() if value is not None}
        if not given:
            return {}
        results = method([given.get(pk) for pk in self.ids])
        return {pk: result for pk, result in zip(self.ids, results, strict=True) if pk in given}

    def pus(self, answers: dict[int, Answer]) -> dict[int, Any]:
        """Of those that give a rate or a spread."""
        rates = {pk: answer.rate for pk, answer in answers.items()}
        spreads = {pk: answer.spread for pk, answer in answers.items()}
        return self.ask(self.book.pu_from_rate, rates) | self.ask(self.book.pu_from_spread, spreads)


class Waterfalls:
    """Some papers that are priced together. Ask `price_waterfalls` for their prices."""

    def __init__(self, inputs: Inputs, papers: Sequence[Paper], with_estimates: bool) -> None:
        self.inputs, self._papers, self._with_estimates = inputs, papers, with_estimates
        self._figures = _Figures(papers, inputs)
        self._started: list[_Case] | None = None

    def start(self) -> None:
        """Take each paper as far as it can go without the day's fit."""
        self._started = _opened(self._papers, self.inputs)
        usable = {
            key for key, one in all_sources().items() if not (one.is_estimate or one.reads_prices)
        }
        _ask(self._started, usable, self.inputs, self._figures)

    def prices(self) -> list[Priced]:
        """A second call asks every source again."""
        inputs, papers, figures = self.inputs, self._papers, self._figures
        estimates = estimates_of(inputs, papers, figures.book) if self._with_estimates else {}
        started, self._started = self._started, None
        return _results(_cases(papers, inputs, figures, started), figures, estimates, inputs.day)


def prices_from_sources(inputs: Inputs, papers: Sequence[Paper]) -> list[Priced]:
    """Above this floor, call `price_papers`, which first values the funds that a price needs."""
    return Waterfalls(inputs, papers, with_estimates=False).prices()


def marks_from_sources(inputs: Inputs, papers: Sequence[Paper]) -> dict[int, Mark]:
    """By asset id, `prices_from_sources` less the figures that no fund's value needs."""
    figures = _Figures(papers, inputs)
    paid = dict(zip(figures.ids, figures.book.last_payment_days(), strict=True))
    return {
        case.paper.id: Mark(
            pu=case.pu,
            last_payment=paid.get(case.paper.id),
            terms_id=case.paper.terms.pk if case.paper.terms else None,
            reason=fault.why.to_json() if (fault := _fault(case)) else None,
            unit_value=case.unit_value,
            source=case.source.key if case.source else "",
            as_of=case.answer.as_of if case.answer else None,
        )
        for case in _cases(papers, inputs, figures)
    }


def above_floor(inputs: Inputs, source: Source, pus: Mapping[int, Decimal | None]) -> list[int]:
    """The assets for which the source's floor gives a lower PU than that in `pus`."""
    floors = {p.id: (p, floor) for p in inputs.papers(pus) if (floor := source.floor(p, inputs))}
    figures = _Figures([paper for paper, _ in floors.values()], inputs)
    computed = figures.pus({pk: floor for pk, (_, floor) in floors.items()})
    return [pk for pk, pu in computed.items() if _is_lower(pu, pus[pk])]


def _is_lower(floor: Decimal | MissingInput | None, pu: Decimal | None) -> bool:
    return bool((number := _number(floor)) and pu and number < pu)


def _cases(
    papers: Sequence[Paper], inputs: Inputs, figures: _Figures, started: list[_Case] | None = None
) -> list[_Case]:
    """Each paper, once a source has answered or none is left."""
    cases = started or _opened(papers, inputs)
    _ask(cases, None, inputs, figures)
    _apply_floors([c for c in cases if c.source and c.source.is_unconfirmed], inputs, figures)
    return cases


def _ask(cases: list[_Case], only: Set[str] | None, inputs: Inputs, figures: _Figures) -> None:
    """Go down until each has an answer or no source left, or comes to one that is not of `only`."""
    while cases := [
        case
        for case in cases
        if case.answer is None
        and len(case.passed) < len(case.steps)
        and (only is None or case.steps[len(case.passed)] in only)
    ]:
        _descend(cases, inputs, figures)


def _opened(papers: Sequence[Paper], inputs: Inputs) -> list[_Case]:
    ahead = sorted(
        (source for source in all_sources().values() if source.priority is not None),
        key=lambda source: source.priority or 0,
    )
    takers = [paper.id for paper in papers if opening_marks.takes_marks(paper)]
    starts = opening_marks.opening_marks(inputs, takers)
    return [_open(paper, ahead, starts.get(paper.id), inputs) for paper in papers]


def _open(
    paper: Paper, ahead: list[Source], start: opening_marks.Start | None, inputs: Inputs
) -> _Case:
    claimed = tuple([source.key for source in ahead if source.claims(paper, inputs)])
    listed = inputs.sources_for(paper) if paper.product else _WITHOUT_TERMS
    if start:
        return _Case(paper, (*claimed, *listed, opening_marks.KEY), len(claimed), start.day)
    return _Case(paper, claimed + listed, len(claimed))


def _descend(cases: list[_Case], inputs: Inputs, figures: _Figures) -> None:
    """Try each case's next source."""
    groups: dict[str, list[_Case]] = defaultdict(list)
    for case in cases:
        key = case.steps[len(case.passed)]
        if barred := _barred(case, all_sources()[key], inputs):
            case.passed.append((key, barred))
        else:
            groups[key].append(case)
    offers: list[tuple[_Case, Source, Answer]] = []
    for key, asked in groups.items():
        source = all_sources()[key]
        group = _less_marked(source, asked, inputs)
        results = source.answers([case.paper for case in group], inputs)
        for case, result in zip(group, results, strict=True):
            if isinstance(result, NoAnswer):
                case.passed.append((key, result))
                if isinstance(result, NoPrice):
                    case.steps = case.steps[: len(case.passed)]
            elif outdated := _means_another_thing(case.paper, source, result, inputs):
                case.passed.append((key, outdated))
            elif result.policy_id is None and (method := inputs.method_of(case.paper)):
                offers.append((case, source, result._replace(policy_id=method.id)))
            elif not source.is_opening_mark and _lacks_leave(case, source, result, inputs):
                case.passed.append((key, NO_LEAVE))
            else:
                offers.append((case, source, result))
    computed = figures.pus({case.paper.id: answer for case, _, answer in offers})
    for case, source, answer in offers:
        _settle(case, source, answer, computed.get(case.paper.id, answer.computed_pu), inputs)


def _less_marked(source: Source, cases: list[_Case], inputs: Inputs) -> list[_Case]:
    """The cases to ask it about. In the others it is passed over for an opening mark."""
    marked = {case.paper.id: case.marked for case in cases if case.marked}
    if not (marked and source.yields_to_marks):
        return cases
    papers = [case.paper for case in cases if case.marked]
    passed = set(source.giving_way(papers, marked, inputs))
    for case in cases:
        if case.paper.id in passed:
            case.passed.append((source.key, HAS_A_MARK))
    return [case for case in cases if case.paper.id not in passed]


def _apply_floors(cases: list[_Case], inputs: Inputs, figures: _Figures) -> None:
    """A source that lacked an answer takes the paper back if its floor gives a lower price."""
    sources = all_sources()
    offers = [
        (case, step, sources[key], floor)
        for case in cases
        for step, (key, why) in enumerate(case.passed)
        # A source that the committee set aside has no need.
        if why.need and (floor := sources[key].floor(case.paper, inputs))
    ]
    computed = figures.pus({case.paper.id: floor for case, _, _, floor in offers})
    for case, step, source, floor in offers:
        if _is_lower(pu := computed.get(case.paper.id), case.pu):
            del case.passed[step:]
            _settle(case, source, floor, pu, inputs)


def _means_another_thing(
    paper: Paper, source: Source, answer: Answer, inputs: Inputs
) -> NoAnswer | None:
    """Why not, if someone gave this rate before the paper came to be quoted in another way."""
    contract = paper.contract
    if not (contract and (contract.rate_changes or contract.final)) or answer.rate is None:
        return None
    was_given = source.is_quote or source.priority is not None
    if not was_given or engine.keeps_its_quote(contract, answer.as_of, inputs.day):
        return None
    return PAST_CALL if contract.call_lapsed(answer.as_of, inputs.day) else OTHER_INDEX


def _settle(
    case: _Case,
    source: Source,
    answer: Answer,
    computed: Decimal | MissingInput | None,
    inputs: Inputs,
) -> None:
    fault = NO_TERMS if case.paper.terms is None else None
    if isinstance(computed, MissingInput):
        fault, computed = NoAnswer.of(computed), None
    pu, product = computed if answer.pu is None else answer.pu, case.paper.product
    if pu is None:
        case.passed.append((source.key, fault or NEEDS_A_PU))
        return
    if product and product.asset_class in unit_values.RULES:
        unit_value = unit_values.RULES[product.asset_class](case.paper, pu, inputs)
        if isinstance(unit_value, NoAnswer):
            case.passed.append((source.key, unit_value))
            return
        case.unit_value = unit_value
    case.source, case.answer, case.rate, case.unchecked = source, answer, answer.rate, fault
    case.pu, case.computed = pu, computed


def _barred(case: _Case, source: Source, inputs: Inputs) -> NoAnswer | None:
    paper = case.paper
    if source.needs_terms and paper.terms is None:
        return NO_TERMS
    if rule := inputs.set_aside(source.key, paper.code):
        return NoAnswer(msg("Set aside by the committee (%(decision)s).", decision=rule.decision))
    if len(case.passed) == case.primary and (crisis := inputs.crisis_of(paper)):
        return NoAnswer(
            msg("Passed over on a crisis day (%(decision)s).", decision=crisis.decision)
        )
    return None


def _lacks_leave(case: _Case, source: Source, answer: Answer, inputs: Inputs) -> bool:
    if not inputs.methodology.alternative_needs_committee:
        return False
    paper = case.paper
    if len(case.passed) <= case.primary or answer.policy_id or paper.product is None:
        return False
    leaves = inputs.policies(AlternativeSource)
    # Setting the primary source aside is itself a decision to use the next.
    decided = inputs.set_aside(case.steps[case.primary], paper.code)
    return not (
        decided
        or not source.is_alternative(paper, inputs)
        or inputs.crisis_of(paper)
        or {paper.code, paper.product.asset_class} & leaves.keys()
    )


def _results(
    cases: list[_Case], figures: _Figures, estimates: Mapping[int, Estimate | NoAnswer], day: date
) -> list[Priced]:
    book = figures.book
    implied = figures.ask(book.rate_from_pu, {c.paper.id: c.pu for c in cases if c.rate is None})
    for case in cases:
        if case.rate is None:
            case.rate = _number(implied.get(case.paper.id))
    durations = figures.ask(book.duration, {case.paper.id: case.rate for case in cases})
    pars = dict(zip(figures.ids, book.pu_par(), strict=True))
    paid = dict(zip(figures.ids, book.last_payment_days(), strict=True))
    detours = _detours(cases)
    results = []
    for case, detour in zip(cases, detours, strict=True):
        paper, source, answer = case.paper, case.source, case.answer
        fault, found = _fault(case), estimates.get(paper.id)
        estimate = found if isinstance(found, Estimate) else None
        results.append(
            Priced(
                asset_id=paper.id,
                terms_id=paper.terms.pk if paper.terms else None,
                pu=case.pu,
                computed_pu=case.computed,
                unit_value=case.unit_value,
                pu_par=_number(pars.get(paper.id)),
                rate=case.rate,
                spread=answer.spread if answer else None,
                duration=_number(durations.get(paper.id)),
                last_payment=paid.get(paper.id),
                source=source.key if source else "",
                level=(answer.level or source.level) if answer and source else None,
                as_of=answer.as_of if answer else None,
                policy_id=answer.policy_id if answer else None,
                evidence=answer.evidence if answer else None,
                passed_over=detour or None,
                reason=fault.why.to_json() if fault else None,
                need=fault.need if fault else "",
                estimate=estimate.rate if estimate else None,
                estimate_low=estimate.low if estimate else None,
                estimate_high=estimate.high if estimate else None,
                confidence=score(source, answer, day) if answer and source else None,
            )
        )
    return results


def _detours(cases: list[_Case]) -> Iterator[list[list[Any]]]:
    """What each case passed over, as JSON. Those that read the same get the same list."""
    by_identity: dict[tuple[Any, ...], list[list[Any]]] = {}
    by_text: dict[str, list[list[Any]]] = {}
    for case in cases:
        # Sources mostly return the same object for the same cause, so ids are compared before text.
        identity = tuple([(key, id(one)) for key, one in case.passed])
        if identity not in by_identity:
            steps = [[key, one.why.to_json(), one.need] for key, one in case.passed]
            by_identity[identity] = by_text.setdefault(repr(steps), steps)
        yield by_identity[identity]


def _fault(case: _Case) -> NoAnswer | None:
    return case.unchecked if case.answer else _no_price(case)


def _no_price(case: _Case) -> NoAnswer:
    if case.paper.terms is None:
        return NO_TERMS
    passed = [one for _, one in case.passed]
    if passed and isinstance(passed[-1], NoPrice):
        return passed[-1]
    for needs in (("leave",), _BLOCKING):
        if blocking := next((one for one in passed if one.need in needs), None):
            return blocking
    whys = [one.why for one in passed]
    slots = {f"p{place}": why for place, why in enumerate(whys) if why not in whys[:place]}
    causes = Message(" ".join(f"%({name})s" for name in slots), slots)
    # Most paper never has an ANBIMA rate, so a later source's need is the one to act on.
    needs_met = [one.need for one in passed if one.need]
    need = next((need for need in needs_met if need != "rate"), "rate")
    return NoAnswer(msg("No source answered. %(causes)s", causes=causes), need)


def _number(result: Decimal | MissingInput | None) -> Decimal | None:
    return None if isinstance(result, MissingInput) else result
