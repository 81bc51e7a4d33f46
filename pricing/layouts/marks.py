"""The `marcas` template: another system's prices, to compare with or to start from."""

from collections.abc import Mapping

from django.db.models import Exists, OuterRef

from instruments.layouts.columns import CODE
from instruments.layouts.fractions import check_quoted_rates
from instruments.merges import Merges
from instruments.models import Asset, AssetTerms
from instruments.registry import asset_ids
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated, listed
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch
from mam.core.reading import Choice, Column, Day, Document, Number, Table, Template
from marketdata.layouts.checks import check_days, warn_of_closed_days
from marketdata.models import Mark
from pricing.layouts.mark_doubts import judge_openings
from pricing.layouts.systems import SYSTEM, spell_systems
from pricing.models import Price
from pricing.models.published import kept_publications, price_is_out

OPENING, COMPARISON = Mark.Use.OPENING.value, Mark.Use.COMPARISON.value
_SPELLINGS = {"opening": OPENING, "inicial": OPENING, "comparison": COMPARISON}
_LEFT_OUT = noop(
    "These codes are not registered, so their rows were left out (%(count)s): %(names)s. Register "
    "them, and send this file again."
)

TEMPLATE = Template(
    (
        Column("data", Day(), required=True, help=noop("The day marked."), example="11/02/2025"),
        SYSTEM,
        CODE,
        Column(
            "pu",
            Number(positive=True),
            required=True,
            help=noop("The closing PU, after that day's payments and before any provision."),
            example="1.012,345678",
        ),
        Column(
            "taxa",
            Number(plausible=(-50, 900), percent=True),
            help=noop("The rate, as ANBIMA quotes that paper. It only checks the PU."),
        ),
        Column(
            "uso",
            Choice((COMPARISON, OPENING), _SPELLINGS),
            help=noop("comparacao, the default, prices nothing. abertura is where a price starts."),
            example=COMPARISON,
        ),
    ),
    day_column="data",
)


@register
class Marks(Layout):
    key = "marcas"
    label = noop("Another system's marks")
    description = noop("The last prices of the system that you leave, or prices to compare with.")
    template = TEMPLATE
    # After every file that registers assets, or that brings the published prices and curves.
    order = 80

    def check(self, table: Table) -> None:
        check_days(table)
        table.columns["uso"] = [use or COMPARISON for use in table["uso"]]
        warn_of_closed_days(table, (i for i, row in table.records() if row["uso"] == COMPARISON))

    def repeats(self, batch: Batch, document: Document) -> bool:
        """Not if it had unknown codes, and assets were registered since."""
        warnings = Report.from_json(batch.report).warnings.kept
        left_out = any(one.text == _LEFT_OUT for one in warnings)
        return not (left_out and AssetTerms.objects.filter(batch__gt=batch.pk).exists())

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        spell_systems(table)
        table.require_unique("data", "sistema", "codigo", "uso")
        check_quoted_rates(table, "taxa")
        merges = Merges.of()
        ids = {code: merges.asset(pk) for code, pk in asset_ids(set(table["codigo"])).items()}
        marks = _marks(batch, table, ids, report)
        _spare_published(table, marks, merges, report)
        openings = {index: mark for index, mark in marks.items() if mark.use == OPENING}
        judge_openings(table, openings, report)
        table.raise_problems()
        report.additions.add(
            msg(
                "Opening marks: %(opening)s. Marks only to compare with: %(others)s.",
                opening=len(openings),
                others=len(marks) - len(openings),
            )
        )
        saved = merges.rows(Mark).filter(day__range=table.span("data"))
        earlier = CURRENT.latest(saved, "day", "system", "asset_id", "use")
        for index, mark in marks.items():
            if old := earlier.get((mark.day, mark.system, mark.asset_id, mark.use)):
                report.compare(
                    dated(table["codigo"][index], mark.day),
                    {"pu": old.pu, "taxa": old.rate},
                    {"pu": mark.pu, "taxa": mark.rate},
                )
        rows = (
            (batch.pk, m.day, m.system, m.asset_id, m.use, m.pu, m.rate) for m in marks.values()
        )
        bulk.insert(Mark, ["batch", *Mark.KEY, "pu", "rate"], rows)
        table.keep(marks.keys() | table.repeats)


def _spare_published(table: Table, marks: dict[int, Mark], merges: Merges, report: Report) -> None:
    """An asset that MaM has published takes no opening mark, but its own may be corrected."""
    openings = {index: mark for index, mark in marks.items() if mark.use == OPENING}
    ids = {mark.asset_id for mark in openings.values()}
    if not (out := _published(ids)):
        return
    # Those of voided files too, since voiding and sending again is also a correction.
    started = merges.rows(Mark).filter(use=OPENING, asset__in=bulk.among(out))
    corrected = set(started.values_list("asset", "day"))
    compared = {(m.day, m.system, m.asset_id) for m in marks.values() if m.use == COMPARISON}
    codes = []
    for index, mark in openings.items():
        if mark.asset_id in out and (mark.asset_id, mark.day) not in corrected:
            codes.append(table["codigo"][index])
            mark.use = COMPARISON
            if (mark.day, mark.system, mark.asset_id) in compared:
                del marks[index]
    if codes:
        cause = msg(
            "MaM has published a price of these assets, so they take no opening mark, and their "
            "rows are only compared (%(count)s): %(names)s. To change such a price, take it to "
            "the committee.",
            count=len(codes),
            names=listed(codes),
        )
        report.warnings.add(cause)


def _published(ids: set[int]) -> set[int]:
    """Those of them that have a price out, on any day."""
    if not (ids and kept_publications().exists()):
        return set()
    own = Price.objects.filter(price_is_out(), asset=OuterRef("pk"))
    assets = Asset.objects.filter(Exists(own), pk__in=bulk.among(ids))
    return set(assets.values_list("pk", flat=True))


def _marks(batch: Batch, table: Table, ids: Mapping[str, int], report: Report) -> dict[int, Mark]:
    """By row. A mark registers no asset, since that would add one to every run."""
    marks, unknown = {}, []
    for index, row in table.records():
        if pk := ids.get(code := row["codigo"]):
            marks[index] = Mark(
                day=row["data"],
                system=row["sistema"],
                asset_id=pk,
                pu=row["pu"],
                rate=row["taxa"],
                use=row["uso"],
            )
        elif row["uso"] == OPENING or not ids:
            table.refuse(index, "codigo", msg("No asset has the code %(code)s.", code=code))
        else:
            unknown.append(code)
    if unknown:
        codes = dict.fromkeys(unknown)
        report.warnings.add(Message(_LEFT_OUT, {"count": len(codes), "names": listed(codes)}))
    return marks
