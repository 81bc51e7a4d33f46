"""Finding and adding assets and issuers inside an open batch, for forms and files alike."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from operator import attrgetter
from typing import Any

from django.db.models import Q
from django.dispatch import receiver

from instruments import amendments, listings, periods, resolver
from instruments.models import Asset, AssetTerms, EventRow, Issuer, Schedule, TermsDate
from instruments.parties import names_one_debtor
from instruments.products import PRODUCTS, parse_federal
from instruments.products.equities import FUND_CNPJ
from instruments.terms import federal_terms
from mam.core import audit, batches, bulk, locks
from mam.core.batches import CURRENT
from mam.core.errors import BadFields
from mam.core.fields import search_text
from mam.core.models import Batch
from mam.core.parsing import fold

# How many values go in one IN clause, well under SQLite's limit.
IN_LIMIT = 10_000
_ATTRIBUTES = [*resolver.ATTRIBUTES.values(), "corrected", "applies_from"]


def asset_ids(codes: Iterable[str]) -> dict[str, int]:
    """The registered ones among `codes`, which must be spelled by `normal_code`."""
    found: dict[str, int] = {}
    for part in bulk.chunked(codes, IN_LIMIT):
        found.update(Asset.objects.filter(code__in=part).values_list("code", "pk"))
    return found


def assets_ensure(batch: Batch, codes: Iterable[str]) -> tuple[dict[str, int], list[str]]:
    """Each code's id, and the codes that were new.

    A federal bond gets its terms from its code, and a listed option or future its type from B3.
    """
    wanted = list(dict.fromkeys(codes))
    ids, new = identities(wanted)
    federal = [code for code in wanted if parse_federal(code)]
    lacking = Asset.objects.filter(code__in=federal, terms=None).values_list("code", flat=True)
    terms_store(batch, {code: terms for code in lacking if (terms := federal_terms(code))})
    cited = Asset.objects.filter(pk__in=bulk.among(ids.values()))
    terms_store(batch, listings.bare_terms(cited))
    return ids, new


def federal_register(batch: Batch, issue_days: Mapping[str, date | None]) -> list[str]:
    """Add the federal bonds of a publisher's file, with their issue dates. Returns the new."""
    _, new = identities(list(issue_days))
    changed = {}
    for asset in Asset.objects.filter(code__in=issue_days).select_related("terms"):
        terms, issue = asset.terms or federal_terms(asset.code), issue_days[asset.code]
        # A reopened bond may be listed with a later date; it has existed since the first.
        earlier = terms and issue and (terms.issue is None or issue < terms.issue)
        if terms and (asset.terms is None or earlier):
            terms.issue = issue
            changed[asset.code] = terms
    terms_store(batch, changed)
    return new


def terms_store(
    batch: Batch, versions: Mapping[str, AssetTerms], stated: Collection[str] | None = None
) -> list[str]:
    """Add a person's version of each code's terms, checked by `terms_problems`. Returns the new.

    Where SND describes the paper, a term that is not among `stated` stays as it was.
    A version with no `applies_from` corrects today's terms. Raises `BadFields`.
    """
    if not versions:
        return []
    locks.hold("register")
    ids, new = identities(list(versions))
    for code, terms in versions.items():
        if federal := parse_federal(code):
            terms.maturity = federal[1]
        _keep_fund_cnpj(terms)
    by_id = {ids[code]: terms for code, terms in versions.items()}
    dated = {pk for pk, terms in by_id.items() if terms.applies_from}
    histories = periods.histories(CURRENT, dated | (periods.amended_ids(CURRENT) & by_id.keys()))
    replaced = {pk: replaced_by(by_id[pk], own) for pk, own in histories.items()}
    resolver.as_corrections(by_id, stated, {pk: old for pk, old in replaced.items() if old})
    problems = [
        (code, *problem)
        for code in (versions if histories else ())
        if ids[code] in histories
        for problem in amendments.amendment_problems(histories[ids[code]], versions[code])
    ]
    if problems:
        raise BadFields(problems)
    placed = [(pk, terms) for pk, terms in by_id.items() if pk not in histories]
    for pk, own in histories.items():
        placed += [(pk, terms) for terms in amendments.terms_placed(own, by_id[pk])]
    _insert(batch, placed)
    return new


def replaced_by(terms: AssetTerms, history: list[periods.Period]) -> AssetTerms | None:
    """The version that these terms would correct or amend."""
    return periods.period_on(history, amendments.terms_target(history, terms)).terms


def schedules_store(batch: Batch, placed: Iterable[tuple[int, date, list[EventRow]]]) -> None:
    """Each item has an asset's id, the start of a period, and its events."""
    rows = [
        (batch.pk, pk, None if since == periods.START else since, Schedule.pack(events))
        for pk, since, events in placed
    ]
    bulk.insert(Schedule, ["batch", "asset", "applies_from", "events"], rows)


def versions_insert(batch: Batch, versions: Mapping[int, AssetTerms]) -> None:
    """Put these terms in force as they are, by asset id."""
    _insert(batch, versions.items())


def _insert(batch: Batch, versions: Collection[tuple[int, AssetTerms]]) -> None:
    values_of = attrgetter(*_ATTRIBUTES)
    rows = ((batch.pk, pk, *values_of(terms)) for pk, terms in versions)
    bulk.insert(AssetTerms, ["batch", "asset", *_ATTRIBUTES], rows)
    refresh_assets([pk for pk, _ in versions])
    if len(versions) >= bulk.LARGE:
        bulk.analyse(Asset, Issuer)


def _keep_fund_cnpj(terms: AssetTerms) -> None:
    """An issuer can be edited, so the CNPJ that finds a fund's quota is copied to its terms."""
    shape = PRODUCTS[terms.product].shape
    if shape and FUND_CNPJ in shape.details and terms.issuer and terms.issuer.cnpj:
        terms.details = {FUND_CNPJ.name: terms.issuer.cnpj} | (terms.details or {})


def refresh_assets(ids: Iterable[int]) -> None:
    """Point each asset at its last period's terms, and rebuild the text it is found by."""
    amended = periods.amended_ids(CURRENT)
    for part in bulk.chunked(ids, IN_LIMIT):
        versions = CURRENT.filter(AssetTerms.objects.filter(asset__in=part))
        if own := periods.histories(CURRENT, amended.intersection(part)):
            last = [terms.pk for history in own.values() if (terms := history[-1].terms)]
            versions = versions.filter(~Q(asset__in=bulk.among(own)) | Q(pk__in=bulk.among(last)))
        words = versions.order_by("batch_id", "pk").values_list(
            "asset", "pk", "product", "isin", "issuer__name", "debtor__name", "internal_code"
        )
        newest = {asset_id: rest for asset_id, *rest in words}
        rows = []
        for pk, code in Asset.objects.filter(pk__in=part).values_list("pk", "code"):
            terms_id, *parts = newest.get(pk, [None])
            rows.append((terms_id, search_text(code, *parts), pk))
        bulk.update(Asset, ["terms", "search"], rows)


@receiver(batches.voided)
def _restore_earlier_terms(batch: Batch, **_: Any) -> None:
    locks.hold("register")
    for model in (AssetTerms, TermsDate):
        refresh_assets(list(model.objects.filter(batch=batch).values_list("asset", flat=True)))


def identities(codes: list[str]) -> tuple[dict[str, int], list[str]]:
    """Each code's id, and the codes that had none."""
    ids = asset_ids(codes)
    if len(ids) == len(codes):
        return ids, []
    locks.hold("register")
    ids |= asset_ids(code for code in codes if code not in ids)
    new = [code for code in codes if code not in ids]
    bulk.insert(Asset, ["code", "search"], ((code, search_text(code)) for code in new))
    return ids | asset_ids(new), new


class IssuerDirectory:
    """Finds an issuer by CNPJ, else by name, and adds those it does not know."""

    def __init__(self, batch: Batch) -> None:
        locks.hold("register")
        self.batch = batch
        self.added: list[Issuer] = []
        issuers = list(Issuer.objects.order_by("-pk"))
        self._by_cnpj = {issuer.cnpj: issuer for issuer in issuers if issuer.cnpj}
        self._by_name = {fold(issuer.name): issuer for issuer in issuers}

    def debtor(self, name: str, cnpj: str, issuer: Issuer | None, sector: str) -> Issuer | None:
        """None where the issuer itself must pay, or a pool of many debtors."""
        found = self.get_or_add(name if names_one_debtor(name) else "", cnpj, sector)
        return None if found == issuer else found

    def get_or_add(self, name: str, cnpj: str, sector: str = "") -> Issuer | None:
        if not name and not cnpj:
            return None
        if cnpj in self._by_cnpj:
            return self._by_cnpj[cnpj]
        issuer = self._by_name.get(fold(name))
        if issuer and not cnpj:
            return issuer
        if issuer is None or issuer.cnpj:
            issuer = Issuer(name=name or cnpj, sector=sector)
            self.added.append(issuer)
        issuer.cnpj = cnpj
        audit.save_version(issuer, actor=self.batch.actor, reason=self.batch.name)
        self._by_name.setdefault(fold(issuer.name), issuer)
        if cnpj:
            self._by_cnpj[cnpj] = issuer
        return issuer
