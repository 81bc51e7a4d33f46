"""The last price of the system that the house left, from which MaM's own goes on."""

from collections.abc import Mapping, Sequence
from typing import Any

from instruments.products import AssetClass
from mam.core.messages import msg, noop
from marketdata.models import Mark, StatedValue
from pricing.engine import MissingInput
from pricing.market.answers import Answer, NoAnswer, NoPrice
from pricing.market.carrying import Carried, carried
from pricing.market.continuing import Held, held_from
from pricing.market.inputs import Inputs
from pricing.market.opening_marks import KEY, Start, marked_assets, opening_marks
from pricing.market.papers import Paper
from pricing.market.payouts import brought_forward
from pricing.market.reads import MARKET, OPENING_MARKS, OWN_WATERFALL, Reads
from pricing.market.stated.appraisals import year_after
from pricing.models import CaseEvent, Price
from pricing.policies.reviews import purchase_review
from pricing.sources.base import Source, register
from pricing.sources.contract import NO_CONTRACT
from pricing.sources.published import is_file_missing, no_file
from pricing.sources.stated import was_valued

NO_MARK = NoAnswer(msg("It has no opening mark."), "marks")
WAS_VALUED = NoAnswer(msg("Once it has been valued, its opening mark no longer counts."))


@register
class OpeningMark(Source):
    key = KEY
    fonte = "marca_abertura"
    label = noop("Opening mark")
    description = noop(
        "The last PU of the system that the house left takes the place of the purchase, of the "
        "contract's own rate and of older deals. Its spread over that day's curve is held, or "
        "its rate if it is quoted against CDI or Selic. Distressed paper keeps its share of the "
        "PU par. An unlisted asset keeps the PU until its first appraisal, for a year at most."
    )
    level = 3
    # No waterfall names it. It closes that of each asset that has a mark.
    classes = ()
    goes_stale = False
    is_opening_mark = True
    remedy = "mark"
    reads = Reads(OPENING_MARKS, MARKET, OWN_WATERFALL, StatedValue, CaseEvent, "distress_price")

    def answers(self, papers: Sequence[Paper], inputs: Inputs) -> list[Answer | NoAnswer]:
        starts = opening_marks(inputs, [paper.id for paper in papers])
        found: dict[int, Answer | NoAnswer] = {}
        fixed_income = []
        for paper in (paper for paper in papers if paper.id in starts and paper.product):
            kind = paper.product and paper.product.asset_class
            if kind is AssetClass.APPRAISED:
                found[paper.id] = _unlisted(paper, starts[paper.id], inputs)
            elif kind is AssetClass.FEDERAL and is_file_missing(inputs, kind):
                # Only the file tells whether ANBIMA prices it.
                found[paper.id] = inputs.derived(no_file)
            elif paper.contract is None:
                found[paper.id] = NO_CONTRACT
            else:
                fixed_income.append(paper)
        found |= _continued(fixed_income, starts, inputs)
        return [found.get(paper.id, NO_MARK) for paper in papers]

    def only_for(self, inputs: Inputs) -> set[int]:
        return inputs.derived(marked_assets)

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        starts = opening_marks(inputs, [paper.id])
        mark = Mark.objects.select_related("batch__file").get(pk=starts[paper.id].id)
        if paper.contract is None:
            return {"mark": mark, "until": year_after(mark.day), "paid": mark.pu - (price.pu or 0)}
        review = purchase_review(inputs.methodology, mark.day)
        details = {"mark": mark, "review": review, "review_due": review <= inputs.day}
        if isinstance(held := held_from(inputs, [paper], starts)[paper.id], Held):
            details["held"] = held
            if held.is_share:
                (share,) = carried(inputs, [(paper, held.evidence)])
                details["carried"] = share if isinstance(share, Carried) else None
        return details


def _continued(
    papers: list[Paper], starts: Mapping[int, Start], inputs: Inputs
) -> dict[int, Answer | NoAnswer]:
    held = held_from(inputs, papers, starts)
    pairs = [
        (paper, one.evidence)
        for paper in papers
        if isinstance(one := held[paper.id], Held) and one.is_share
    ]
    shares = dict(zip((paper.id for paper, _ in pairs), carried(inputs, pairs), strict=True))
    return {pk: _answer(starts[pk], one, shares.get(pk), inputs) for pk, one in held.items()}


def _answer(
    start: Start, held: Held | NoAnswer, share: Carried | NoAnswer | None, inputs: Inputs
) -> Answer | NoAnswer:
    # A spread has six decimals, which would not give the mark back to its last digit.
    own = start.pu if start.day == inputs.day else None
    if isinstance(held, NoAnswer):
        return Answer(start.day, own) if own else _not_carried(start, held)
    if isinstance(share, NoAnswer) and not own:
        return _not_carried(start, share)
    pu = own or (share.pu if isinstance(share, Carried) else None)
    is_estimated = held.lacks_curve or held.day != start.day
    return Answer(start.day, pu, held.rate, held.spread, doubt=int(is_estimated))


def _unlisted(paper: Paper, start: Start, inputs: Inputs) -> Answer | NoAnswer:
    if was_valued(paper, inputs):
        return WAS_VALUED
    if (ends := year_after(start.day)) < inputs.day:
        return NoAnswer(msg("Its opening mark stood only until %(day)s.", day=ends))
    try:
        return Answer(start.day, brought_forward(inputs, paper, start.pu, start.day, "appraisal"))
    except MissingInput as lack:
        return _not_carried(start, NoAnswer.of(lack))


def _not_carried(start: Start, cause: NoAnswer) -> NoPrice:
    why = msg(
        "Its opening mark of %(day)s cannot be carried. %(cause)s", day=start.day, cause=cause.why
    )
    return NoPrice(why, cause.need)
