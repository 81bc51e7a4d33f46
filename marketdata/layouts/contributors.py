"""The `contribuidores` template: the pool of brokers."""

from collections import defaultdict
from typing import Any

from instruments.layouts.columns import YES_OR_NO
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import listed
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Column, Day, Table, Template, Text
from mam.core.reading.kinds import Choice, Cnpj
from marketdata.models import Admission, Membership
from marketdata.quotes.pool import Pool, cited_as, date_problems, in_order

CONTRIBUTOR = Column(
    "contribuidor",
    Text(),
    required=True,
    help=noop("The broker's name. In a quote, its CNPJ also serves."),
    example="Corretora Exemplo",
    aliases=("corretora",),
)
TEMPLATE = Template(
    (
        CONTRIBUTOR,
        Column("cnpj", Cnpj(), help=noop("The broker's CNPJ.")),
        Column("desde", Day(), help=noop("Its first day in the pool. Blank means no limit.")),
        Column("ate", Day(), help=noop("Its last day in the pool. Blank means no limit.")),
        Column(
            "admissao",
            Choice(tuple(Admission.values), {"formador de mercado": "formador"}),
            help=noop("Why it was admitted: its volume on B3, as a market maker, or availability."),
            example="volume",
            aliases=("motivo de admissao",),
        ),
        Column(
            "dealer",
            YES_OR_NO,
            help=noop("Whether it is among ANBIMA's top ten dealers."),
            example="nao",
        ),
        Column("revisao", Day(), help=noop("When it was last reviewed.")),
    )
)
_FIELDS = {
    "contribuidor": "name",
    "cnpj": "cnpj",
    "desde": "since",
    "ate": "until",
    "admissao": "admission",
    "dealer": "top_dealer",
    "revisao": "reviewed_on",
}


@register
class Contributors(Layout):
    key = "contribuidores"
    label = noop("Contributors")
    description = noop("The pool of brokers. One that left and came back has a row for each stay.")
    template = TEMPLATE
    order = 10

    def check(self, table: Table) -> None:
        for index, row in table.records():
            if not any(map(str.isalnum, row["contribuidor"])):
                table.refuse(index, "contribuidor", msg("A name needs a letter or a digit."))
        table.require_unique("contribuidor", "desde")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        pool = Pool(CURRENT)
        stays: dict[str, list[Membership]] = defaultdict(list)
        indexes: dict[int, int] = {}
        owners: dict[str, str] = {}
        for index, row in table.records():
            name, cnpj = cited_as(row["contribuidor"]), row["cnpj"] or ""
            by_name, by_cnpj = pool.find(name), pool.find(cnpj)
            known = by_name or by_cnpj
            key = known.latest.contributor if known else name
            if cnpj and owners.setdefault(cnpj, pool.key_of(cnpj) if by_cnpj else key) != key:
                table.refuse(index, "cnpj", msg("Another contributor has this CNPJ."))
            stay = _stay(row, table.present, known.latest if known else Membership())
            stay.batch, stay.contributor = batch, key
            stays[key].append(stay)
            indexes[id(stay)] = index
        for key, rows in stays.items():
            for stay, problem in date_problems(rows):
                table.refuse(indexes[id(stay)], "desde", problem)
            if known := pool.contributors.get(key):
                report.compare(known.latest.name, _cells(known.stays), _cells(in_order(rows)))
        table.raise_problems()
        if new := [rows[0].name for key, rows in stays.items() if key not in pool.contributors]:
            report.additions.add(
                msg("New contributors (%(count)s): %(names)s", count=len(new), names=listed(new))
            )
        Membership.objects.bulk_create(stay for rows in stays.values() for stay in rows)


def _stay(row: dict[str, Any], present: set[str], before: Membership) -> Membership:
    """A period of membership from a row. A column that the file lacks keeps its old value."""
    given = row | {
        "cnpj": row["cnpj"] or before.cnpj,
        "admissao": row["admissao"] or "",
        "dealer": row["dealer"] == "sim",
    }
    return Membership(
        **{
            field: given[column] if column in present else getattr(before, field)
            for column, field in _FIELDS.items()
        }
    )


def _cells(stays: list[Membership]) -> dict[str, Any]:
    """The stays by column, with the earlier ones' dates numbered."""
    cells = {column: getattr(stays[-1], field) for column, field in _FIELDS.items()}
    for number, stay in enumerate(stays[:-1], start=1):
        cells |= {f"desde ({number})": stay.since, f"ate ({number})": stay.until}
    return cells | {"dealer": "sim" if cells["dealer"] else "nao"}
