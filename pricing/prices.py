"""Giving each asset its price. Nothing here writes."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from mam.core.messages import msg
from marketdata.models import PublishedPrice
from pricing import engine
from pricing.engine import Gap
from pricing.inputs import Inputs, Paper

SOURCE_LABELS = {"anbima": "ANBIMA"}
NO_TERMS = msg("The asset has no terms. Register them by form or with the ativos template.")


class Priced(NamedTuple):
    """The fields of a `Price`."""

    asset_id: int
    terms_id: int | None
    pu: Decimal | None = None
    computed_pu: Decimal | None = None
    pu_par: Decimal | None = None
    rate: Decimal | None = None
    duration: Decimal | None = None
    last_payment: date | None = None
    source: str = ""
    evidence: dict[str, Any] | None = None
    reason: dict[str, Any] | None = None
    need: str = ""


def price_papers(inputs: Inputs, papers: Sequence[Paper]) -> list[Priced]:
    known = [paper for paper in papers if paper.contract]
    book = engine.Book([paper.contract for paper in known if paper.contract], inputs.market)
    quotes = [inputs.published.get(paper.code) for paper in known]
    rates = [quote.rate if quote else None for quote in quotes]
    columns = (book.pu_from_rate(rates), book.pu_par(), book.duration(rates))
    figures = zip(*columns, book.last_payment_days(), strict=True)
    by_id = {paper.id: row for paper, row in zip(known, figures, strict=True)}
    lacking = (Gap(NO_TERMS, "terms"), None, None, None)
    return [
        _decide(inputs.day, paper, inputs.published.get(paper.code), *by_id.get(paper.id, lacking))
        for paper in papers
    ]


def _decide(
    day: date,
    paper: Paper,
    quote: PublishedPrice | None,
    computed: Decimal | Gap,
    pu_par: Decimal | Gap | None,
    duration: Decimal | Gap | None,
    last_payment: date | None,
) -> Priced:
    """A published PU is official and ours checks it. Beside a rate alone, ours is official."""
    if paper.contract and (quote is None or quote.rate is None):
        text = msg(
            "ANBIMA has no rate for it on %(day)s. Import that day's file, if it is missing.",
            day=day,
        )
        computed = Gap(text, "rate")
    pu = quote.pu if quote and quote.pu is not None else _number(computed)
    return Priced(
        asset_id=paper.id,
        terms_id=paper.terms.pk if paper.terms else None,
        pu=pu,
        computed_pu=_number(computed),
        pu_par=_number(pu_par),
        rate=quote.rate if quote else None,
        duration=_number(duration),
        last_payment=last_payment,
        source=quote.publisher if quote and pu is not None else "",
        evidence={"published": quote.pk} if quote else None,
        reason=computed.message.to_json() if isinstance(computed, Gap) else None,
        need=computed.need if isinstance(computed, Gap) else "",
    )


def _number(result: Decimal | Gap | None) -> Decimal | None:
    return None if isinstance(result, Gap) else result
