"""Terms and purchase rates that are not those of the day before. Nothing here writes."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db.models import Min

from instruments.models import AssetTerms, CreditEvent, Schedule, TermsDate
from mam.core.bulk import among
from mam.core.messages import msg, noop
from pricing import engine
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, price_check
from pricing.checks.price_range import ZERO, Checked, PriceRange, price_rows
from pricing.checks.what_if import batches_since, earlier_inputs
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.sources import all_sources
from pricing.valuation.valuer import price_papers


@price_check("terms_changed", noop("Changed terms"))
def changed_terms(checked: PriceRange) -> Iterator[FindingDraft]:
    """New terms or events change a held asset's PU, or the cash that its holders are owed."""
    inputs = checked.inputs
    then, touched = inputs.derived(earlier_inputs), inputs.derived(_with_new_terms)
    ids = checked.held(touched & checked.before.keys() & checked.by_id.keys())
    if then is None or not ids:
        return
    new = {paper.id: paper for paper in inputs.papers(ids)}
    old = [one for one in then.papers(ids) if one.terms and _says(one) != _says(new[one.id])]
    lots = checked.lots.filter(asset__in=among(paper.id for paper in old))
    held_on = dict(lots.values_list("asset").annotate(Min("portfolio__day")).order_by())
    for paper, was in zip(old, price_papers(inputs, old), strict=True):
        price = checked.by_id[paper.id]
        if price.pu is None or _is_confirmed(inputs, price):
            continue
        pu = checked.before[paper.id].pu or ZERO if was.pu is None else was.pu
        # Paper received in an exchange may be in no position yet.
        since = held_on.get(paper.id, inputs.eve)
        cash = [_cash(inputs, one, since) for one in (paper, new[paper.id])]
        if amount := price.pu + cash[1] - pu - cash[0]:
            text = msg(
                "Its terms or events changed. Its PU is %(pu)s and would be %(before)s, and the "
                "cash paid since its holders' positions is %(cash)s and would be %(old_cash)s.",
                pu=price.pu,
                before=pu,
                cash=cash[1],
                old_cash=cash[0],
            )
            if cash[0] == cash[1]:
                text = msg(
                    "Its terms or events changed. Its PU is %(pu)s, and without the change it "
                    "would be %(before)s.",
                    pu=price.pu,
                    before=pu,
                )
            likely = msg("The new terms are mistyped, or they correct the old ones.")
            cause = causes.of_issuer(price)
            yield FindingDraft(paper.id, text, amount, "terms", cause, likely, event=True)


@price_check("purchase_changed", noop("Changed purchase rate"))
def changed_purchase(checked: PriceRange) -> Iterator[FindingDraft]:
    """The rate or spread that a price holds from its purchases changed, with no new purchase."""
    resting = {key for key, source in all_sources().items() if source.rests_on_purchase}
    pairs = {
        price.asset_id: (price, before)
        for price, before in checked.pairs
        if price.source in resting and price.source == before.source
        if price.as_of <= before.as_of and price.rate != before.rate
    }
    earlier = dict(price_rows(checked.inputs.previous_run or 0, pairs, "spread"))
    changed = {}
    for pk, spread in sorted(price_rows(checked.run_id, pairs, "spread")):
        price, before = pairs[pk]
        figures = (before.rate, price.rate) if spread is None else (earlier[pk], spread)
        if None not in figures and figures[0] != figures[1]:
            changed[pk] = *figures, spread is not None
    papers = [paper for paper in checked.inputs.papers(changed) if paper.contract]
    book = engine.Book([one.contract for one in papers if one.contract], checked.inputs.market)
    olds = [changed[paper.id][0] for paper in papers]
    for paper, *pus in zip(papers, book.pu_from_rate(olds), book.pu_from_spread(olds), strict=True):
        (old, new, is_spread), (price, before) = changed[paper.id], pairs[paper.id]
        was = pus[is_spread]
        text = msg(
            "What it holds from its purchases went from %(before)s%% to %(now)s%%, with no later "
            "purchase.",
            before=old,
            now=new,
        )
        amount = price.pu - (before.pu if isinstance(was, engine.MissingInput) else was)
        likely = msg("A lot's purchase rate or date changed, or a lot left a portfolio.")
        cause = causes.of_issuer(price)
        yield FindingDraft(paper.id, text, amount, "purchase", cause, likely, event=True)


def _with_new_terms(inputs: Inputs) -> set[int]:
    batches = among(inputs.derived(batches_since))
    models = (AssetTerms, Schedule, CreditEvent, TermsDate)
    rows = (model.objects.filter(batch__in=batches) for model in models)
    touched = {pk for some in rows for pk in some.values_list("asset", flat=True)}
    # An amendment may have been entered long before its day.
    dated = inputs.papers(inputs.changed)
    return touched | {
        paper.id
        for paper in dated
        if paper.contract and paper.contract.since and paper.contract.since > inputs.eve
    }


def _says(paper: Paper) -> tuple[object, ...]:
    """All of its terms that a price is worked out from."""
    terms = paper.terms
    return (paper.contract, terms.product, terms.face, terms.details) if terms else ()


def _is_confirmed(inputs: Inputs, price: Checked) -> bool:
    """Whether the terms now give a publisher's PU, and did not the day before."""
    limit = inputs.methodology.gap_credit / 10_000

    def agree(pu: Decimal | None, ours: Decimal | None) -> bool:
        return bool(pu and ours and abs(ours / pu - 1) <= limit)

    if not all_sources()[price.source].is_publisher or not agree(price.pu, price.computed_pu):
        return False
    return not agree(*inputs.derived(_earlier_pus).get(price.asset_id, (None, None)))


def _earlier_pus(inputs: Inputs) -> dict[int, list[Decimal | None]]:
    touched = inputs.derived(_with_new_terms)
    rows = price_rows(inputs.previous_run or 0, touched, "pu", "computed_pu")
    return {pk: pus for pk, *pus in rows}


def _cash(inputs: Inputs, paper: Paper, since: date) -> Decimal:
    try:
        paid = engine.payments(paper.contract, inputs.market, since) if paper.contract else []
    except engine.MissingInput:
        return ZERO
    return sum((payment.amount for payment in paid), ZERO)
