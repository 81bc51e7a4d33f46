"""Storing the quotes of a template or of a broker's message, in place of the day's earlier ones."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date

from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Report
from mam.core.importing.report import dated, listed
from mam.core.messages import Message, msg
from mam.core.models import Batch
from marketdata.models import Quote
from marketdata.models.quotes import Figures
from marketdata.quotes.pool import Pool
from marketdata.quotes.selectors import quotes_in_force
from marketdata.quotes.units import rate_of

# By the templates' names for them.
MEASURES = {"taxa": "rate", "pu": "pu", "volatilidade": "volatility"}
Key = tuple[date, str, str]


def key_of(quote: Quote) -> Key:
    return quote.day, quote.contributor, quote.code


def says_the_same(old: Quote, new: Quote) -> bool:
    return (old.figures, old.benchmark) == (new.figures, new.benchmark)


def earlier_versions(quotes: Sequence[Quote], pool: Pool) -> dict[Key, Quote]:
    """What is in force on the days of these quotes."""
    days = [quote.day for quote in quotes]
    rows = Quote.objects.filter(day__range=(min(days), max(days))) if days else Quote.objects.none()
    return {key_of(quote): quote for quote in quotes_in_force(CURRENT, pool, rows)}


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
            if old.excluded and says_the_same(old, quote):
                quote.excluded, quote.reason = True, old.reason
    if warning := outside_the_pool(quotes, pool):
        report.warnings.add(warning)
    bulk.insert_objects(Quote, quotes)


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
