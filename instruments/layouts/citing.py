"""Registering the funds and assets that a file cites, and reporting the new ones."""

from collections.abc import Iterable, Mapping
from datetime import date

from instruments import listings, registry
from instruments.codes import unknown_internal_codes
from instruments.fund_directory import FundDirectory
from instruments.holdings import fund_closures
from instruments.merges import Merges
from instruments.models import Asset, AssetTerms, Fund, Issuer
from instruments.near_names import near_names
from instruments.periods import START
from instruments.products.derivatives import FUTURE
from instruments.products.options import LISTED_OPTION
from instruments.twins import notice_of, twin_issuers
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Report
from mam.core.importing.report import listed
from mam.core.messages import Message, msg
from mam.core.models import Batch
from mam.core.reading import Table


def period_subject(code: str, since: date) -> Message | str:
    """The subject of a change to an asset's terms or events."""
    return code if since == START else msg("%(code)s from %(day)s", code=code, day=since)


def report_new_assets(report: Report, codes: list[str]) -> None:
    if codes:
        note = msg("New assets (%(count)s): %(names)s", count=len(codes), names=listed(codes))
        report.additions.add(note)


def report_new_funds(report: Report, funds: list[Fund]) -> None:
    if funds:
        names = listed(fund.full_name for fund in funds)
        report.additions.add(msg("New funds (%(count)s): %(names)s", count=len(funds), names=names))
    for fund, known in near_names(funds):
        report.warnings.add(
            msg(
                "Is the new fund “%(new)s” the same as “%(known)s”? If one is misspelt, void this "
                "file and send it corrected.",
                new=fund.full_name,
                known=known.full_name,
            )
        )


def warn_of_closed_funds(report: Report, fund_ids: Iterable[int], day: date | None) -> None:
    """`day` is the file's latest."""
    found = fund_closures(CURRENT, day or date.max).filter(fund__in=bulk.among(set(fund_ids)))
    for closure in found.select_related("fund").order_by("fund__key"):
        report.warnings.add(
            msg(
                "%(fund)s is closed from %(day)s. Its rows were kept, and count only if it is "
                "reopened.",
                fund=str(closure.fund),
                day=closure.day,
            )
        )


def report_new_issuers(report: Report, issuers: list[Issuer]) -> None:
    if issuers:
        note = msg("New issuers (%(count)s): %(names)s", count=len(issuers), names=listed(issuers))
        report.additions.add(note)
    for pair in twin_issuers(issuers):
        report.warnings.add(notice_of(pair))


def report_twins(report: Report, codes: Iterable[str]) -> None:
    """Warn of terms or events sent for a merged asset, since only the kept asset's count."""
    merged = Merges.of().codes
    for code in sorted(merged.keys() & codes):
        note = msg(
            "%(twin)s was merged into %(kept)s, so its rows price nothing. Send them under that "
            "code.",
            twin=code,
            kept=merged[code],
        )
        report.warnings.add(note)


def warn_of_unlisted_terms(report: Report, versions: Mapping[str, AssetTerms]) -> None:
    """Where a person's terms, by code, are not those that B3 lists."""
    codes = (code for code, terms in versions.items() if terms.product in (LISTED_OPTION, FUTURE))
    for code, row in sorted(listings.latest(codes).items()):
        for one in listings.disagreements(versions[code], row):
            report.warnings.add(one.message(code))


def cite_funds(batch: Batch, table: Table, report: Report) -> dict[int, Fund]:
    """Turn the column `fundo` into ids, registering the unknown. Returns the funds by id."""
    directory = FundDirectory(batch.actor, batch.name)
    table.convert("fundo", lambda text: directory.get_or_add(text).pk)
    table.raise_problems()
    report_new_funds(report, directory.added)
    warn_of_closed_funds(report, table["fundo"], batch.day)
    return Fund.objects.in_bulk(set(table["fundo"]))


def cite_assets(batch: Batch, table: Table, report: Report) -> dict[str, int]:
    """`cited_assets` for the column `codigo`, where an internal code registers nothing."""
    codes = [code for code in dict.fromkeys(table["codigo"]) if code]
    unknown = unknown_internal_codes(codes)
    for index in table.where("codigo", unknown):
        table.refuse(index, "codigo", unknown[table["codigo"][index]])
    table.raise_problems()
    return cited_assets(batch, codes, report)


def cited_assets(batch: Batch, codes: Iterable[str], report: Report) -> dict[str, int]:
    """Each code's id. An unknown code is registered, and reported as lacking terms."""
    ids, new = registry.assets_ensure(batch, codes)
    report_new_assets(report, new)
    twins = Merges.of().assets
    lacking = sorted(
        code
        for part in bulk.chunked(set(ids.values()) - twins.keys(), registry.IN_LIMIT)
        for code in Asset.objects.filter(pk__in=part, terms=None).values_list("code", flat=True)
    )
    if lacking:
        report.warnings.add(
            msg(
                "Assets that lack terms (%(count)s): %(names)s. Their rows were kept. Supply the "
                "terms in the ativos template or the asset's form.",
                count=len(lacking),
                names=listed(lacking),
            )
        )
    return ids
