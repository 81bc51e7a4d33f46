"""Storing the quotes of a template or of a broker's message, in place of the day's earlier ones."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from datetime import date

from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Report
from mam.core.importing.report import dated, listed
from mam.core.messages import Message, msg
from mam.core.models import Batch
from marketdata.models import Quote, QuotedIn
from marketdata.models.quotes import Figures
from marketdata.quotes.pool import Pool
from marketdata.quotes.selectors import quotes_in_force
from marketdata.quotes.units import rate_of

# By the templates' names for them.
MEASURES = {"taxa": "rate", "pu": "pu", "volatilidade": "volatility"}
Key = tuple[date, str, str]
# Stored, so it is in the records' language.
OVERTAKEN = "Substituída por uma cotação posterior do mesmo dia."
# Two units that quote paper on one index.
_SAME_INDEX = {QuotedIn.PERCENT.value: QuotedIn.SPREAD, QuotedIn.OVER_NTNB.value: QuotedIn.REAL}


def key_of(quote: Quote) -> Key:
    return quote.day, quote.contributor, quote.code


def says_the_same(old: Quote, new: Quote) -> bool:
    return (old.figures, old.benchmark) == (new.figures, new.benchmark)


def earlier_versions(quotes: Sequence[Quote], pool: Pool) -> dict[Key, Quote]:
    """What is in force on the days of these quotes."""
    days = [quote.day for quote in quotes]
    rows = Quote.objects.filter(day__range=(min(days), max(days))) if days else Quote.objects.none()
    return {key_of(quote): quote for quote in quotes_in_force(CURRENT, pool, rows)}


def overtaken(
    quotes: Sequence[Quote], earlier: Iterable[Quote], evidence: int | None
) -> Iterator[tuple[Quote, Quote]]:
    """Each earlier quote of an issuer that one of these says anew, and the one that does.

    `105% CDI` replaces `DI+1,05`, and a quote of the family that of a product, or the reverse.
    Another index or another product adds to it. `evidence` is the file that gave `quotes`.
    """
    repeated, later = set(map(key_of, quotes)), defaultdict(list)
    for quote in quotes:
        if quote.family and not quote.excluded:
            later[_line_of(quote)].append(quote)
    for old in earlier:
        is_own = evidence is not None and old.evidence_id == evidence
        if old.excluded or is_own or key_of(old) in repeated:
            continue
        for new in later.get(_line_of(old), ()):
            if old.product == new.product or "" in (old.product, new.product):
                yield old, new
                break


def _line_of(quote: Quote) -> tuple[object, ...]:
    index = _SAME_INDEX.get(quote.unit, quote.unit)
    return quote.day, quote.contributor, quote.issuer_id, quote.family, quote.term, index


def quotes_insert(
    batch: Batch, quotes: Sequence[Quote], report: Report, subjects: Mapping[str, str]
) -> None:
    """Inside the open batch. `subjects` are the names for people of the issuers' codes."""
    pool = Pool(CURRENT)
    earlier = earlier_versions(quotes, pool)
    for quote in quotes:
        quote.batch = batch
        if old := earlier.get(key_of(quote)):
            compare(report, quote.contributor_name, old, quote, subjects.get(quote.code, ""))
            # A file that repeats an excluded quote does not bring it back.
            if old.excluded and old.reason != OVERTAKEN and says_the_same(old, quote):
                quote.excluded, quote.reason = True, old.reason
    if warning := outside_the_pool(quotes, pool):
        report.warnings.add(warning)
    ended = []
    for old, new in overtaken(quotes, earlier.values(), quotes[0].evidence_id if quotes else None):
        name = dated(f"{subjects[new.code]}, {new.contributor_name}", new.day)
        report.compare(name, {"taxa": str(rate_of(old))}, {"taxa": str(rate_of(new))})
        ended.append(copy(old))
    for quote in ended:
        quote.pk, quote.batch, quote.row = None, batch, None
        quote.excluded, quote.reason = True, OVERTAKEN
    bulk.insert_objects(Quote, [*ended, *quotes])


def compare(report: Report, giver: str, old: Figures, new: Figures, name: str = "") -> None:
    before, after = (
        {column: getattr(one, measure) for column, measure in MEASURES.items()}
        | ({"taxa": str(rate_of(one))} if isinstance(one, Quote) and one.benchmark else {})
        for one in (old, new)
    )
    report.compare(dated(f"{name or new.code}, {giver}", new.day), before, after)


def outside_the_pool(quotes: Sequence[Quote], pool: Pool) -> Message | None:
    names = {
        quote.contributor_name
        for quote in quotes
        if not ((known := pool.find(quote.contributor)) and known.stay_on(quote.day))
    }
    if not names:
        return None
    return msg(
        "Not in the pool when they quoted (%(count)s): %(names)s. Their quotes were "
        "kept, and count only on days when they are in it.",
        count=len(names),
        names=listed(sorted(names)),
    )


def not_registered(codes: Collection[str]) -> Message:
    return msg(
        "Assets that are not registered (%(count)s): %(names)s. Their rows were kept, "
        "and count once the assets have terms.",
        count=len(codes),
        names=listed(codes),
    )
