"""From a sheet's lines to rows of the matrix, and back."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from instruments.merges import Merges
from instruments.models import Asset, Issuer
from instruments.products import Family
from mam.core import wording
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.parsing import fold
from mam.core.reading import Table
from marketdata.quotes.terms import FAMILY_NAMES
from pricing.analysis.matrix.doubts import fault_of
from pricing.analysis.matrix.rows import CHANGE, END, Change, Edit, Matrix, Row
from pricing.layouts import spread_columns as columns
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.spread_curve import (
    OTHER_FAMILY,
    PERCENT,
    PERCENT_LIMITS,
    SPREAD,
    SpreadCurve,
    is_of_family,
)
from pricing.policies.matrix import (
    ANY_TERM,
    FLAT,
    PREMIUM,
    SUBORDINATED,
    Figures,
    Spread,
    issuers_of,
    units_of,
)

ANY_BUCKET = "todas"


class _Fault(Refused):
    def __init__(self, column: str, cause: Message) -> None:
        super().__init__(cause)
        self.column = column


@dataclass
class _Gathered:
    """One row of the matrix, from the lines that name it. `index` is the first one's."""

    index: int
    subject: Spread
    units: set[str] = field(default_factory=set)
    # By term: the figure, and the index and the column that gave it.
    cells: dict[int, tuple[Decimal, int, str]] = field(default_factory=dict)
    ends: bool = False


def read_rows(table: Table, matrix: Matrix) -> dict[int, Change]:
    """By the index of its first line, each row's whole curve. Faults are left in the table."""
    register, gathered = _Register(table, matrix), dict[str, _Gathered]()
    terms = {name: columns.parse_du(name) for name in table.columns.keys() - columns.FIXED_NAMES}
    for index, line in table.records():
        line["unidade"] = columns.UNITS.get(line["unidade"])
        try:
            subject = register.subject_of(line)
            row = gathered.setdefault(subject.key(), _Gathered(index, subject))
            _gather(row, index, line, terms, table)
        except _Fault as fault:
            table.refuse(index, fault.column, fault.message)
    changes = {}
    for row in gathered.values():
        if row.index not in table.refused and (edit := _edit(row, table, matrix)):
            changes[row.index] = row.subject, edit
    if not changes and not table.problems:
        table.refuse(0, "", msg("No row of the sheet has a figure."))
    return changes


def _gather(
    row: _Gathered, index: int, line: dict[str, Any], terms: dict[str, int], table: Table
) -> None:
    try:
        own = columns.du_of(line["prazo"]) if line["prazo"] else line["dias_uteis"]
    except Refused as refusal:
        raise _Fault("prazo", refusal.message) from None
    if line["prazo"] and line["dias_uteis"] not in (None, own):
        raise _Fault("dias_uteis", msg("It is not the term that “prazo” gives."))
    places: dict[str, int | None] = {**terms, "spread": own, "premio_subordinado": None}
    if isinstance(row.subject, IssuerSpread):
        flat = {"spread": None if own else ANY_TERM, "premio_subordinado": SUBORDINATED}
        places = dict.fromkeys(terms) | flat
    row.ends = row.ends or bool(line["acao"])
    row.units |= {line["unidade"]} - {None}
    for column, du in places.items():
        if line[column] is None:
            continue
        if du is None:
            cause = msg("A curve's figures need a term, and a flat spread (“fixo”) has none.")
            raise _Fault(column, cause)
        figure, unit = columns.with_unit(line[column])
        if du in row.cells and row.cells[du][0] != figure:
            earlier = str(table.lines[row.cells[du][1]])
            raise _Fault(column, msg("Row %(row)s has another figure for this term.", row=earlier))
        row.cells[du] = figure, index, column
        # A flat spread and a premium are over the CDI too.
        if unit and not (unit == SPREAD and line["unidade"] in (FLAT, PREMIUM)):
            row.units.add(unit)


def _edit(row: _Gathered, table: Table, matrix: Matrix) -> Edit | None:
    standing = matrix.rows.get(row.subject.key())
    if row.ends:
        if standing is None or standing.current is None:
            table.refuse(row.index, "acao", msg("No such row is in force, so none can be ended."))
        return Edit(END)
    if not row.cells:
        table.warn(row.index, "", msg("It has no figure, so it was left out."))
        return None
    unit = next(iter(row.units), None) or _likely_unit(row, standing)
    if len(row.units) > 1 or unit not in units_of(row.subject):
        table.refuse(row.index, "unidade", msg("Its figures must be in one unit that suits it."))
        return None
    if unit == FLAT and ANY_TERM not in row.cells:
        table.refuse(row.index, "spread", msg("A value is required."))
    for figure, index, column in row.cells.values():
        if fault := fault_of(figure, unit):
            table.refuse(index, column, fault)
    return Edit(CHANGE, Figures(unit, tuple((du, row.cells[du][0]) for du in sorted(row.cells))))


def _likely_unit(row: _Gathered, standing: Row | None) -> str:
    if any(figure >= PERCENT_LIMITS[0] for figure, *_ in row.cells.values()):
        return PERCENT
    was = standing and (standing.proposed or standing.current)
    return PREMIUM if was and was.unit == PREMIUM else SPREAD


class _Register:
    """Finds what a line names. A sheet registers nothing, because a new name is likely a typo."""

    def __init__(self, table: Table, matrix: Matrix) -> None:
        self._codes, self._buckets = set(table["codigo"]) - {None}, matrix.buckets
        self._merges = Merges.of()

    def subject_of(self, line: dict[str, Any]) -> Spread:
        issuer, family = self._issuer(line), line["familia"]
        if line["codigo"]:
            return self._of_asset(line["codigo"])
        if not (issuer or line["faixa"]):
            raise _Fault("emissor", msg("Give an issuer, a bucket or an asset."))
        narrowing: dict[str, Any] = {
            "product": line["somente_produto"] or "",
            "commodity": line["commodity"] or "",
            "index": columns.INDICES.get(line["indexador"], ""),
            "exempt": columns.EXEMPTIONS.get(line["isento"]),
        }
        if line["unidade"] == FLAT:
            if not issuer or family or any(one not in ("", None) for one in narrowing.values()):
                raise _Fault("unidade", msg("A flat spread is for all of one issuer's paper."))
            return IssuerSpread(issuer=issuer, spread=Decimal(0))
        if line["commodity"] and family != Family.AGRIBUSINESS:
            raise _Fault("commodity", msg("Only agribusiness curves have a commodity."))
        # Beside an issuer, a rating only describes it.
        holder: dict[str, Any] = (
            {"issuer": issuer} if issuer else {"bucket": self._bucket(line["faixa"])}
        )
        scheme = self._buckets.scheme if holder.get("bucket") else ""
        family = (family or Family.BANK_SENIOR).value
        if narrowing["product"] and not is_of_family(narrowing["product"], family):
            raise _Fault("somente_produto", OTHER_FAMILY)
        return SpreadCurve(family=family, scheme=scheme, vertices=(), **holder, **narrowing)

    def _issuer(self, line: dict[str, Any]) -> int | None:
        name, cnpj = line["emissor"], line["cnpj_emissor"]
        if not (name or cnpj):
            return None
        found = (cnpj and self._issuers.get(cnpj)) or self._issuers.get(fold(name or ""), {})
        if len(found) == 1:
            return next(iter(found))
        if found:
            raise _Fault("emissor", msg("More than one party has this name. Give its CNPJ."))
        cause = msg("“%(name)s” is not a registered party.", name=name or wording.cnpj(cnpj))
        if close := get_close_matches(fold(name or ""), self._issuers, n=1, cutoff=0.8):
            meant = next(iter(self._issuers[close[0]].values()))
            cause = msg("%(cause)s Did you mean %(name)s?", cause=cause, name=meant)
        raise _Fault("emissor" if name else "cnpj_emissor", cause)

    @cached_property
    def _issuers(self) -> dict[str, dict[int, str]]:
        """By folded name and by CNPJ, the names of the parties that stay after merges."""
        found: dict[str, dict[int, str]] = defaultdict(dict)
        for pk, name, cnpj in Issuer.objects.values_list("pk", "name", "cnpj"):
            for spelling in filter(None, (fold(name), cnpj)):
                found[spelling][self._merges.issuer(pk) or pk] = name
        return dict(found)

    def _bucket(self, text: str) -> str:
        names = self._buckets.names()
        known = {ANY_BUCKET: ""} | {fold(name): name for name in names}
        if fold(text) not in known:
            options = ", ".join([*names, ANY_BUCKET])
            cause = msg("“%(text)s” is not one of: %(options)s.", text=text, options=options)
            raise _Fault("faixa", cause)
        return text if text in names else known[fold(text)]

    def _of_asset(self, code: str) -> SpreadCurve:
        if (asset := self._assets.get(code)) is None:
            raise _Fault("codigo", msg("No asset has the code %(code)s.", code=code))
        if not (asset.terms and asset.terms.family):
            raise _Fault("codigo", msg("It belongs to no family of private credit."))
        return SpreadCurve(family=asset.terms.family.value, asset=asset.code, vertices=())

    @cached_property
    def _assets(self) -> dict[str, Asset]:
        assets = Asset.objects.filter(code__in=self._codes).select_related("terms")
        return {asset.code: self._merges.kept(asset) for asset in assets}


def write_rows(rows: Iterable[Row]) -> tuple[list[str], list[list[Any]]]:
    """The header and the lines of a sheet that reads back as these rows, with the draft's figures.

    Every vertex has a column. A row with no figures yet is a line to fill in.
    """
    usable = [row for row in rows if not row.is_gone]
    issuers = issuers_of(row.subject for row in usable)
    units = {unit: word for word, unit in columns.UNITS.items()}
    lines, terms = [], set(map(columns.parse_du, columns.USUAL_TERMS))
    for row in usable:
        figures, issuer = row.proposed or row.current, issuers.get(row.subject.issuer or 0)
        line: dict[str, Any] = {
            "emissor": issuer and issuer.name,
            "cnpj_emissor": wording.cnpj(issuer.cnpj) if issuer and issuer.cnpj else None,
            "unidade": units.get(figures.unit if figures else row.section),
            "acao": columns.TO_END if row.edit.action == END else None,
        }
        line |= _scope(row.subject) if isinstance(row.subject, SpreadCurve) else {}
        flat = {ANY_TERM: "spread", SUBORDINATED: "premio_subordinado"}
        for du, figure in figures.vertices if figures else ():
            line[flat.get(du) or columns.title_of(du)] = figure
            terms |= {du} - flat.keys()
        lines.append(line)
    by_term = [columns.title_of(du) for du in sorted(terms)]
    always = {"emissor", "familia", "unidade", "acao", *by_term}
    header = [
        name
        for name in (
            *("emissor", "cnpj_emissor", "faixa", "codigo", "familia", "somente_produto"),
            *("indexador", "isento", "commodity", "unidade", *by_term),
            *("spread", "premio_subordinado", "acao"),
        )
        if name in always or any(line.get(name) is not None for line in lines)
    ]
    return header, [[line.get(name) for name in header] for line in lines]


def _scope(curve: SpreadCurve) -> dict[str, Any]:
    return {
        "faixa": None if curve.issuer or curve.asset else curve.bucket or ANY_BUCKET,
        "codigo": curve.asset or None,
        "familia": FAMILY_NAMES[Family(curve.family)],
        "somente_produto": curve.product or None,
        "indexador": {index: word for word, index in columns.INDICES.items()}.get(curve.index),
        "isento": {True: "sim", False: "nao", None: None}[curve.exempt],
        "commodity": curve.commodity or None,
    }
