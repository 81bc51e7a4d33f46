"""Entering contributors, quotes and vendors' prices by form."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.utils import timezone

from instruments.models import Issuer
from mam.core import locks, storage
from mam.core.batches import CURRENT, open_batch
from mam.core.errors import Refused, Unchanged, require_reason
from mam.core.importing import Report
from mam.core.importing.report import listed
from mam.core.messages import Message, msg
from mam.core.models import Batch, User
from mam.core.parsing import fold
from marketdata.models import Membership, Quote, QuotedIn, VendorCheck, VendorPrice
from marketdata.quotes.pool import Pool, cited_as, date_problems
from marketdata.quotes.selectors import quotes_in_force, vendor_prices
from marketdata.quotes.storing import says_the_same
from marketdata.quotes.terms import LONGEST_YEARS, IssuerTerm, new_quote

MAX_EVIDENCE_BYTES = 25 * 1024**2
STAY_FIELDS = ("name", "cnpj", "since", "until", "admission", "top_dealer", "reviewed_on")
# The kind of a batch of quotes, typed or imported.
QUOTES = "cotacoes"
NO_EVIDENCE = msg("Attach the e-mail or file, or give the recorded call's reference.")
NO_FIGURE = msg("Give a rate, a PU or a volatility.")

FigureMap = Mapping[str, Decimal | None]


def contributor_save(*, actor: User, stay: Membership, reason: str = "") -> Membership:
    """Admit a contributor or, where `stay.contributor` is set, change its latest stay.

    A stay that starts after the latest one ended is a readmission, and both are kept.
    """
    with open_batch(actor=actor, kind="contribuidores", name=stay.name, reason=reason) as batch:
        pool = Pool(CURRENT)
        known = pool.contributors.get(stay.contributor)
        for cited in filter(None, (cited_as(stay.name), stay.cnpj)):
            if (other := pool.find(cited)) and other is not known:
                raise Refused(msg("%(name)s is already a contributor.", name=other.latest.name))
        stay.contributor = stay.contributor or cited_as(stay.name)
        earlier = []
        if known:
            if all(getattr(stay, name) == getattr(known.latest, name) for name in STAY_FIELDS):
                raise Unchanged
            require_reason(reason)
            returns = (stay.since or date.min) > (known.latest.until or date.max)
            earlier = known.stays if returns else known.stays[:-1]
        for _, problem in date_problems([*earlier, stay]):
            raise Refused(problem)
        for row in (*earlier, stay):
            row.pk, row.batch, row.name, row.cnpj = None, batch, stay.name, stay.cnpj
            row.save(force_insert=True)
        batch.row_count = len(earlier) + 1
    return stay


@transaction.atomic
def contributor_review(*, actor: User, contributor: str, reason: str) -> Membership:
    """Record that the contributor was reviewed today and stays as it is."""
    locks.hold("batch:contribuidores")
    known = Pool(CURRENT).find(contributor)
    if known is None:
        raise Refused(msg("%(name)s is not a contributor.", name=contributor))
    stay = copy(known.latest)
    stay.reviewed_on = timezone.localdate()
    return contributor_save(actor=actor, stay=stay, reason=reason)


@dataclass(frozen=True)
class Evidence:
    channel: str
    reference: str = ""
    name: str = ""
    data: bytes = b""

    def __bool__(self) -> bool:
        return bool(self.reference.strip() or self.data)


@dataclass(frozen=True)
class Entry:
    """A measure left out of `figures` keeps its value. With no figures, the quote is excluded."""

    contributor: str
    # An asset's, or an `IssuerTerm`'s.
    code: str
    figures: FigureMap
    evidence: Evidence = Evidence("")
    # The NTN-B that an asset's rate is over, if any.
    benchmark: str = ""


def quotes_save(
    *,
    actor: User,
    day: date,
    entries: Sequence[Entry],
    reason: str = "",
    confirmed: Sequence[Message] = (),
) -> list[Quote]:
    """Enter, correct or exclude one day's quotes. `confirmed` are doubts the analyst dismissed."""
    name = _named([entry.code for entry in entries])
    with open_batch(actor=actor, kind=QUOTES, name=name, day=day, reason=reason) as batch:
        _refuse_future(day)
        pool = Pool(CURRENT)
        saved = {
            (quote.contributor, quote.code): quote
            for quote in quotes_in_force(CURRENT, pool, Quote.objects.filter(day=day))
        }
        quotes = []
        for entry in entries:
            key, known = pool.key_of(entry.contributor), pool.find(entry.contributor)
            old = saved.get((key, entry.code))
            if old is None and known is None:
                raise Refused(msg("%(name)s is not a contributor.", name=entry.contributor))
            quote = copy(old) if old else new_quote(entry.code, day=day, contributor=key)
            quote.contributor_name = known.latest.name if known else quote.contributor_name
            if _apply(entry, quote, old, reason):
                quote.pk, quote.batch, quote.row = None, batch, None
                quote.save(force_insert=True)
                quotes.append(quote)
        if not quotes:
            raise Unchanged
        storage.keep([quote.evidence_id for quote in quotes if quote.evidence_id])
        _close(batch, len(quotes), confirmed)
    return quotes


def _named(codes: Sequence[str]) -> str:
    """The assets and issuers quoted, as a batch's name."""
    of_issuers = {code: about.issuer_id for code in codes if (about := IssuerTerm.of(code))}
    names = dict(Issuer.objects.filter(pk__in=set(of_issuers.values())).values_list("pk", "name"))
    return listed(dict.fromkeys(names.get(of_issuers.get(code, 0), code) for code in codes))


def _apply(entry: Entry, quote: Quote, old: Quote | None, reason: str) -> bool:
    """Put the entry into `quote`, and say whether that changes anything."""
    # A new figure does not bring back the excluded ones beside it.
    blank = dict.fromkeys(quote.figures) if quote.excluded and entry.figures else {}
    for measure, value in {**blank, **entry.figures}.items():
        setattr(quote, measure, value)
    quote.excluded = not entry.figures
    if "rate" in entry.figures and not quote.family:
        quote.benchmark = entry.benchmark
    if not (old and (old.rate, old.benchmark) == (quote.rate, quote.benchmark)):
        quote.bid = quote.ask = None
        if not quote.family:
            quote.unit = QuotedIn.OVER_NTNB if quote.benchmark else ""
    check_figures(quote.figures)
    if (about := IssuerTerm.of(quote.code)) and (
        cause := issuer_problem(about, quote.day, quote.figures)
    ):
        raise Refused(cause)
    # A correction has its reason, and keeps the original's evidence.
    if adds(old, entry.figures) and not (entry.evidence or (old and reason.strip())):
        raise Refused(msg("%(name)s: %(cause)s", name=quote.contributor_name, cause=NO_EVIDENCE))
    if old and says_the_same(old, quote) and old.excluded == quote.excluded:
        return False
    quote.reason = ""
    if old and (replaces(old, entry.figures) or old.benchmark not in ("", quote.benchmark)):
        require_reason(reason)
        quote.reason = reason
    if (evidence := entry.evidence) and not quote.excluded:
        if len(evidence.data) > MAX_EVIDENCE_BYTES:
            size = MAX_EVIDENCE_BYTES // 1024**2
            raise Refused(msg("The file is larger than %(size)s MB.", size=size))
        quote.channel, quote.reference = evidence.channel, evidence.reference
        quote.evidence = storage.store(evidence.data) if evidence.data else None
        quote.evidence_name = evidence.name[-255:]
    return True


def adds(old: Quote | None, figures: FigureMap) -> bool:
    """Whether this has a figure that the broker had not given, which needs evidence."""
    given = (name for name, value in figures.items() if value is not None)
    return old is None or any(old.figures[name] is None for name in given)


def replaces(old: Quote, figures: FigureMap) -> bool:
    """Whether this takes back something that was said, which needs a reason."""
    changed = any(old.figures[name] not in (None, value) for name, value in figures.items())
    return changed or old.excluded or not figures


def check_figures(figures: FigureMap) -> None:
    if all(value is None for value in figures.values()):
        raise Refused(NO_FIGURE)
    for measure, value in figures.items():
        if value is not None and measure == "rate" and value <= -100:
            raise Refused(msg("A rate must be above -100%."))
        if value is not None and measure != "rate" and value <= 0:
            raise Refused(msg("%(value)s must be above zero.", value=value))


def issuer_problem(about: IssuerTerm, day: date, figures: FigureMap) -> Message | None:
    """Why this cannot be a quote of an issuer."""
    if figures.get("pu") is not None or figures.get("volatility") is not None:
        return msg("An issuer is quoted by a rate alone. A PU or a volatility needs an asset.")
    if (ends := about.term.ends) and not day < ends <= day + timedelta(366 * LONGEST_YEARS):
        return msg(
            "The term must end after the day quoted, %(day)s, and within %(years)s years.",
            day=day,
            years=LONGEST_YEARS,
        )
    if about.unit == QuotedIn.PERCENT and (figures.get("rate") or 0) <= 0:
        return msg("A percentage of the CDI must be above zero.")
    return None


def vendor_price_save(
    *,
    actor: User,
    day: date,
    vendor: str,
    code: str,
    figures: FigureMap,
    reason: str = "",
    confirmed: Sequence[Message] = (),
) -> VendorPrice:
    """It prices nothing until `vendor_prices_check` accepts it."""
    name = f"{code} {vendor}"
    with open_batch(
        actor=actor, kind="precos_fornecedor", name=name, day=day, reason=reason
    ) as batch:
        _refuse_future(day)
        check_figures(figures)
        key = {"day": day, "vendor": fold(vendor)[:200], "code": code}
        if CURRENT.filter(VendorPrice.objects.filter(**key)).exists() and not reason.strip():
            raise Refused(msg("This replaces the vendor's price of that day. Give a reason."))
        _close(batch, 1, confirmed)
        return VendorPrice.objects.create(batch=batch, vendor_name=vendor, **key, **figures)


def vendor_prices_check(
    *, actor: User, price_ids: Sequence[int], accepted: bool, reason: str = ""
) -> Batch:
    """Accept or reject prices that someone else entered. Voiding the batch takes it back."""
    prices = list(VendorPrice.objects.filter(pk__in=price_ids).select_related("batch"))
    name = listed(dict.fromkeys(price.code for price in prices))
    days = {price.day for price in prices}
    with open_batch(
        actor=actor, kind="precos_fornecedor", name=name, day=max(days, default=None), reason=reason
    ) as batch:
        if not prices:
            raise Refused(msg("Select at least one price."))
        if not accepted:
            require_reason(reason)
        current = vendor_prices(CURRENT, VendorPrice.objects.filter(day__in=days))
        waiting = {price.pk for price, check in current if check is None}
        for price in prices:
            if price.batch.actor_id == actor.pk or actor.is_system:
                raise Refused(msg("Another analyst must check %(code)s.", code=price.code))
            if price.pk not in waiting:
                raise Refused(msg("%(code)s was checked or replaced meanwhile.", code=price.code))
        VendorCheck.objects.bulk_create(
            VendorCheck(batch=batch, price=price, accepted=accepted) for price in prices
        )
        batch.row_count = len(prices)
    return batch


def _refuse_future(day: date) -> None:
    if day > timezone.localdate():
        raise Refused(msg("%(day)s is in the future.", day=day))


def _close(batch: Batch, rows: int, confirmed: Sequence[Message]) -> None:
    report = Report()
    for question in confirmed:
        report.warnings.add(question)
    batch.row_count, batch.report = rows, report.to_json()
