"""Quotes and vendors' prices as a snapshot sees them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from itertools import groupby
from operator import attrgetter, itemgetter, or_
from typing import NamedTuple

from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from instruments.models import Asset, AssetTerms
from instruments.registry import IN_LIMIT
from instruments.terms import federal_terms
from mam.core import bulk
from mam.core.batches import CURRENT, Snapshot
from marketdata.models import Quote, VendorCheck, VendorPrice
from marketdata.quotes.pool import Pool


def quotes_in_force(snapshot: Snapshot, pool: Pool, rows: QuerySet[Quote]) -> list[Quote]:
    """The winning version of each quote, with `contributor` turned into the pool's key."""
    latest = {}
    in_order = snapshot.filter(rows).order_by("batch_id", "pk")
    for quote in in_order if rows.query.select_related else bulk.instances(in_order):
        if known := pool.find(quote.contributor):
            quote.contributor, quote.contributor_name = known.latest.contributor, known.latest.name
        latest[quote.day, quote.contributor, quote.code] = quote
    return list(latest.values())


def last_quotes(snapshot: Snapshot, pool: Pool, rows: QuerySet[Quote]) -> list[Quote]:
    """Of `quotes_in_force`, each contributor's last of each code that is not excluded.

    Brokers quote daily, so the database finds the days that matter before any quote is read.
    """
    ends = snapshot.filter(rows).values_list("code", "contributor").annotate(Max("day"))
    found = []
    for part in bulk.chunked(sorted({(day, code) for code, _, day in ends}), IN_LIMIT):
        by_day = groupby(part, itemgetter(0))
        wanted = (Q(day=day, code__in=[code for _, code in own]) for day, own in by_day)
        found += quotes_in_force(snapshot, pool, rows.filter(reduce(or_, wanted)))
    # An exclusion brings back an earlier day's quote.
    for codes in bulk.chunked({quote.code for quote in found if quote.excluded}, IN_LIMIT):
        found += quotes_in_force(snapshot, pool, rows.filter(code__in=codes))
    standing = sorted((quote for quote in found if not quote.excluded), key=attrgetter("day"))
    last = {(quote.contributor, quote.code): quote for quote in standing}
    return sorted(last.values(), key=attrgetter("batch_id", "pk"))


def terms_by_code(codes: Collection[str]) -> dict[str, AssetTerms | None]:
    """None for a code that has no terms."""
    terms = {code: federal_terms(code) for code in codes}
    for part in bulk.chunked(codes, IN_LIMIT):
        registered = Asset.objects.filter(code__in=part).exclude(terms=None)
        terms.update((asset.code, asset.terms) for asset in registered.select_related("terms"))
    return terms


def by_code(quotes: Iterable[Quote]) -> dict[str, list[Quote]]:
    groups = defaultdict(list)
    for quote in quotes:
        groups[quote.code].append(quote)
    return dict(groups)


def versions_of(quote: Quote, pool: Pool) -> QuerySet[Quote]:
    aliases = pool.aliases(pool.key_of(quote.contributor))
    return Quote.objects.filter(day=quote.day, code=quote.code, contributor__in=aliases)


class Checked(NamedTuple):
    """`check` is None while the price waits for one."""

    price: VendorPrice
    check: VendorCheck | None


def vendor_prices(snapshot: Snapshot, rows: QuerySet[VendorPrice]) -> list[Checked]:
    """The winning version of each price, in the order in which they were entered."""
    prices = snapshot.latest(rows, "day", "vendor", "code").values()
    checks = snapshot.latest(VendorCheck.objects.filter(price__in=rows), "price_id")
    return [Checked(price, checks.get(price.pk)) for price in sorted(prices, key=lambda p: p.pk)]


def unchecked_prices() -> QuerySet[VendorPrice]:
    prices = CURRENT.winning(VendorPrice.objects.all(), "day", "vendor", "code")
    return prices.filter(~Exists(CURRENT.filter(VendorCheck.objects.filter(price=OuterRef("pk")))))


def corrected_from(quotes: Sequence[Quote], measure: str) -> dict[int, Quote]:
    """By a quote's id, the last earlier version that had another figure."""
    saved, pool = [quote for quote in quotes if quote.pk], Pool(CURRENT)
    rows = Quote.objects.filter(day__in={q.day for q in saved}, code__in={q.code for q in saved})
    versions = defaultdict(list)
    for row in rows.select_related("batch").defer("batch__report").order_by("batch_id", "pk"):
        versions[row.day, row.code, pool.key_of(row.contributor)].append(row)
    found = {}
    for quote in saved:
        for old in versions[quote.day, quote.code, pool.key_of(quote.contributor)]:
            differs = old.figures[measure] not in (None, quote.figures[measure])
            voided = old.batch.voided_at and old.batch.voided_at < quote.batch.created_at
            if old.batch_id < quote.batch_id and differs and not voided:
                found[quote.pk] = old
    return found
