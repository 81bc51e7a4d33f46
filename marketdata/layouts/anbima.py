"""ANBIMA's daily rates and prices of federal bonds, debentures, CRIs and CRAs."""

from typing import Any

from instruments import registry
from instruments.layouts.citing import report_new_assets
from instruments.models import Asset
from instruments.products import federal_code, normal_code, parse_federal
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated, listed
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Document, Table
from mam.core.reading.kinds import squeeze
from mam.core.reading.template import Header
from marketdata.layouts import anbima_files
from marketdata.layouts.checks import ZERO, warn_of_closed_days
from marketdata.models import AcceleratedListing, PublishedPrice, Publisher

# Each column, and the field of `PublishedPrice` that it fills.
FIGURES = {
    "taxa_indicativa": "rate",
    "pu": "pu",
    "taxa_compra": "bid",
    "taxa_venda": "ask",
    "percentual_par": "par_percent",
    "duration": "duration",
    "vencimento": "maturity",
}
WORDS = {"nome": "issuer_name", "devedor": "debtor_name", "indice": "remuneration"}
# What follows from the PU, and so is not kept beside another.
_OF_THE_PU = ("percentual_par", "duration")
EXPORT = "anbima_data_debentures"
# A file cut off between two rows can be noticed only by having fewer rows than usual.
USUAL_SHARE_OF_ROWS = 0.8

Rows = list[tuple[int, dict[str, Any]]]


@register
class FederalBonds(Layout):
    key = "anbima_titulos"
    label = noop("ANBIMA federal bonds")
    description = noop("The daily file, such as ms250211.txt, as text or Excel.")
    template = anbima_files.FEDERAL
    order = 30
    subject_column, keeps_odd_rows = "codigo", True
    file_names = r"ms\d{6}\b"

    def read(self, document: Document) -> Table:
        table = anbima_files.read_federal(document)
        codes = [
            normal_code(federal_code(bond, maturity)) if bond and maturity else None
            for bond, maturity in table.rows("titulo", "vencimento")
        ]
        table.columns = {"codigo": codes} | table.columns
        _check(table)
        return table

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        rows = list(table.records())
        issue_days = {}
        for index, row in rows:
            if parse_federal(row["codigo"]):
                issue_days[row["codigo"]] = row["emissao"]
            else:
                cause = msg("This type of bond is unknown. Its price was kept, but no asset made.")
                table.warn(index, "titulo", cause)
        report_new_assets(report, registry.federal_register(batch, issue_days))
        _store_prices(batch, table, rows, report)


@register
class Debentures(Layout):
    key = "anbima_debentures"
    label = noop("ANBIMA debentures")
    description = noop(
        "The daily file, such as db250211.txt, as text or Excel. The text file has its date only "
        "in its name."
    )
    template = anbima_files.DEBENTURES
    order = 30
    subject_column, keeps_odd_rows = "codigo", True
    file_names = r"db\d{6}\b|d\d\d[a-z]{3}\d\d\b"

    def fit(self, document: Document) -> tuple[int, int] | None:
        own = filter(self.is_own, self.template.headers(document))
        return max((header.fit for header in own), default=None)

    def is_own(self, header: Header) -> bool:
        return not anbima_files.lists_certificates(header)

    def read(self, document: Document) -> Table:
        table = anbima_files.read_debentures(document, self.template)
        _check(table)
        return table

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        rows = list(table.records())
        if defaulted := [row["codigo"] for _, row in rows if row["vencida"]]:
            report.warnings.add(
                msg(
                    "Listed as in default, so their figures were not taken as prices "
                    "(%(count)s): %(names)s",
                    count=len(defaulted),
                    names=listed(defaulted),
                )
            )
            listings = ((batch.pk, row["codigo"], row["data"]) for _, row in rows if row["vencida"])
            bulk.insert(AcceleratedListing, ["batch", "code", "day"], listings)
        _store_prices(batch, table, [entry for entry in rows if not entry[1]["vencida"]], report)


@register
class DebenturesExport(Debentures):
    key = EXPORT
    label = noop("ANBIMA Data's debenture prices")
    description = noop("The export of indicative rates and PUs, of any papers and days.")
    template = anbima_files.EXPORT
    # Before the daily file, which has every paper and the last word.
    order = 29
    file_names = r"debentures-precos"

    def is_own(self, header: Header) -> bool:
        return "puindicativo" in map(squeeze, header.titles) and super().is_own(header)


@register
class CriCra(Layout):
    key = "anbima_cri_cra"
    label = noop("ANBIMA CRIs and CRAs")
    description = noop("The export of indicative rates and PUs, of one day or of several.")
    template = anbima_files.CRI_CRA
    order = 30
    subject_column, keeps_odd_rows = "codigo", True
    file_names = r"(taxas_)?cri_cra"

    def fit(self, document: Document) -> tuple[int, int] | None:
        headers = self.template.headers(document)
        own = (one for one in headers if anbima_files.lists_certificates(one))
        return max((header.fit for header in own), default=None)

    def check(self, table: Table) -> None:
        _check(table)

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        _store_prices(batch, table, list(table.records()), report, Publisher.ANBIMA_CRI_CRA)
        debtors = {code: name for code, name in table.rows("codigo", "devedor") if name}
        lacking = Asset.objects.filter(terms__isnull=False, terms__debtor=None)
        codes = lacking.filter(pk__in=bulk.among(registry.asset_ids(debtors).values()))
        if named := sorted(codes.values_list("code", flat=True)):
            report.warnings.add(
                msg(
                    "ANBIMA names the debtor of paper that has none in its terms (%(count)s): "
                    "%(names)s. Each asset's page offers it.",
                    count=len(named),
                    names=listed(f"{code} ({debtors[code]})" for code in named),
                )
            )


def _check(table: Table) -> None:
    for index, row in table.records():
        # The defaulted sheet gives no prices. An LFT's rate is a spread, which may well be zero.
        if row.get("vencida"):
            continue
        if row["pu"] == 0 and not row["taxa_indicativa"]:
            table.refuse(index, "pu", ZERO)
        elif row["pu"] == 0:
            table.leave_blank(index, "pu", ZERO)
        elif row["taxa_indicativa"] == 0 and row.get("titulo") != "LFT":
            if row["pu"] is None:
                table.refuse(index, "taxa_indicativa", ZERO)
            else:
                table.leave_blank(index, "taxa_indicativa", ZERO)
    table.require_unique("codigo", "data")
    warn_of_closed_days(table, (index for index, _ in table.records()))


def _store_prices(
    batch: Batch, table: Table, rows: Rows, report: Report, publisher: Publisher = Publisher.ANBIMA
) -> None:
    if batch.kind != EXPORT:
        _warn_if_short(batch, table, report)
    same_days = PublishedPrice.objects.filter(publisher=publisher, day__range=table.span("data"))
    earlier = CURRENT.latest(same_days, "code", "day")
    prices = []
    for index, row in rows:
        key = row["codigo"], row["data"]
        if old := earlier.get(key):
            _complete(row, old, _stated(row, old) if batch.kind == EXPORT else table.present)
        figures = {name: row.get(name) for name in FIGURES}
        if old:
            before = {name: getattr(old, field) for name, field in FIGURES.items()}
            report.compare(dated(*key), before, figures)
        words = (row.get(name) or "" for name in WORDS)
        place = batch.pk, publisher.value, table.lines[index]
        prices.append((*place, *key, *figures.values(), *words))
    names = ["batch", "publisher", "row", "code", "day", *FIGURES.values(), *WORDS.values()]
    bulk.insert(PublishedPrice, names, prices)


def _stated(row: dict[str, Any], old: PublishedPrice) -> set[str]:
    """An export's blank withdraws nothing, but a new rate does not go with the old PU."""
    pair = {name: getattr(old, FIGURES[name]) for name in ("taxa_indicativa", "pu")}
    is_news = any(row[name] not in (None, before) for name, before in pair.items())
    return {name for name, value in row.items() if value is not None or (is_news and name in pair)}


def _complete(row: dict[str, Any], old: PublishedPrice, present: set[str]) -> None:
    """A file that has no such column does not erase what another said of the same day."""
    same_pu = "pu" not in present or row["pu"] == old.pu
    for name, field in (FIGURES | WORDS).items():
        if name not in present and (same_pu or name not in _OF_THE_PU):
            row[name] = getattr(old, field)


def _warn_if_short(batch: Batch, table: Table, report: Report) -> None:
    others = Batch.objects.filter(kind=batch.kind, voided_at=None, day__lte=batch.day)
    last = others.exclude(pk=batch.pk).order_by("-day", "-pk").first()
    if last is None:
        return
    # The export of CRIs and CRAs may have one day or five.
    days = PublishedPrice.objects.filter(batch=last).values("day").distinct().count() or 1
    if len(table) / len(set(table["data"])) < last.row_count / days * USUAL_SHARE_OF_ROWS:
        report.warnings.add(
            msg(
                "It has %(rows)s rows, and %(name)s had %(usual)s. Check that it is complete.",
                rows=len(table),
                name=last.name,
                usual=last.row_count,
            )
        )
