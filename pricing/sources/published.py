"""ANBIMA's rate and PU of the day."""

from decimal import Decimal
from typing import Any, NamedTuple

from instruments.products import AssetClass, parse_federal
from mam.core.messages import msg, noop
from marketdata.models import PublishedPrice, Publisher
from pricing.market.answers import Answer, NoAnswer
from pricing.market.inputs import Inputs
from pricing.market.odd_rows import ANBIMA_FILES, why_absent
from pricing.market.papers import Paper
from pricing.market.published_rates import rate_for
from pricing.market.reads import Reads
from pricing.models import Price
from pricing.sources.base import FIXED_INCOME, Source, register
from pricing.sources.confidence import MOST_STEPS, doubt_of_rates, is_share_of_cdi

OTHER_UNIT = NoAnswer(
    msg("ANBIMA gives no PU, and its rate is in another unit or to another date than ours."), "rate"
)


class Figures(NamedTuple):
    pk: int
    pu: Decimal | None
    rate: Decimal | None
    publisher: str = Publisher.ANBIMA
    remuneration: str = ""
    bid: Decimal | None = None
    ask: Decimal | None = None


def figures(inputs: Inputs) -> dict[str, Figures]:
    """By code, the little of `Inputs.published` that prices. Get it by `inputs.derived`."""
    rows = inputs.snapshot.filter(inputs.narrowed(PublishedPrice.objects.filter(day=inputs.day)))
    in_order = rows.order_by("batch_id", "pk").values_list("code", *Figures._fields)
    return {code: Figures(*row) for code, *row in in_order}


@register
class Anbima(Source):
    key = fonte = "anbima"
    label = "ANBIMA"
    description = noop(
        "ANBIMA's PU of the day is official, and ours from its rate checks it. "
        "Where it publishes only a rate, ours is official."
    )
    classes = FIXED_INCOME
    needs_terms = False
    is_publisher = True
    is_quote = True
    remedy = "file"
    reads = Reads(PublishedPrice)

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        quote = inputs.derived(figures).get(paper.code)
        asset_class = paper.product.asset_class if paper.product else None
        if quote is None and is_file_missing(inputs, asset_class):
            return why_absent(inputs, ANBIMA_FILES, paper.code, inputs.derived(no_file))
        if quote is None or (quote.pu is None and quote.rate is None):
            return why_absent(inputs, ANBIMA_FILES, paper.code, inputs.derived(no_rate))
        rate = rate_for(paper.contract, inputs.day, quote)
        if quote.pu is None and rate is None:
            return OTHER_UNIT
        # Federal bonds trade actively. A private bond's indicative rate is a poll of dealers.
        level = 1 if asset_class is AssetClass.FEDERAL else 2
        evidence, doubt = {"published": quote.pk}, _doubt(quote, paper)
        return Answer(inputs.day, quote.pu, rate, evidence=evidence, level=level, doubt=doubt)

    def codes_without_pu(self, inputs: Inputs) -> list[str]:
        return [code for code, quote in inputs.derived(figures).items() if quote.pu is None]

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        quote = PublishedPrice.objects.get(pk=(price.evidence or {})["published"])
        is_unused = quote.rate != rate_for(paper.contract, quote.day, quote)
        return {"quote": quote, "rate_is_unused": is_unused}


def _doubt(quote: Figures, paper: Paper) -> int:
    # ANBIMA gives only a PU for paper in distress, on which its dealers agree least.
    if quote.rate is None:
        return MOST_STEPS
    if quote.bid is None or quote.ask is None:
        return 0
    return doubt_of_rates((quote.bid, quote.ask), is_share_of_cdi(paper.contract))


def no_file(inputs: Inputs) -> NoAnswer:
    return NoAnswer(msg("Import ANBIMA's file of %(day)s.", day=inputs.day), "file")


def no_rate(inputs: Inputs) -> NoAnswer:
    return NoAnswer(msg("ANBIMA has no rate for it on %(day)s.", day=inputs.day), "rate")


def is_file_missing(inputs: Inputs, asset_class: AssetClass | None) -> bool:
    return asset_class in inputs.derived(_files_missing)


def _files_missing(inputs: Inputs) -> set[AssetClass]:
    came = {
        AssetClass.FEDERAL if parse_federal(code) else AssetClass.DEBENTURE
        for code, quote in inputs.derived(figures).items()
        if quote.publisher == Publisher.ANBIMA
    }
    return {AssetClass.FEDERAL, AssetClass.DEBENTURE} - came
