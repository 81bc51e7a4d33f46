"""Picks some CNPJs out of the register's three files, which have over 100,000 lines."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from stdnum.br.cnpj import is_valid as is_cnpj

from mam.core.messages import msg
from mam.core.reading import BadFile, Document
from mam.core.reading.outlines import Titles, contrast

FUNDS = Titles(
    (
        "ID_Registro_Fundo",
        "CNPJ_Fundo",
        "Denominacao_Social",
        "Situacao",
        "CPF_CNPJ_Gestor",
        "Gestor",
    )
)
CLASSES = Titles(
    (
        *("ID_Registro_Fundo", "ID_Registro_Classe", "CNPJ_Classe", "Denominacao_Social"),
        *("Situacao", "CNPJ_Custodiante", "Custodiante"),
    )
)
SUBCLASSES = Titles(("ID_Registro_Classe", "ID_Subclasse", "Denominacao_Social", "Situacao"))
# Each file is checked for its own as it is read.
ANY_FILE = Titles(("Denominacao_Social", "Situacao"))

Row = dict[str, str]


class NamedFirm(NamedTuple):
    name: str
    # Blank for a person, whose CPF is not kept.
    cnpj: str


@dataclass
class Registered:
    """What a file that was not sent would have said is None."""

    line: int
    name: str
    situation: str
    managers: list[NamedFirm] | None = None
    custodians: list[NamedFirm] | None = None
    subclasses: dict[str, str] | None = None
    # For a fund whose CNPJ no class shares, those of its classes.
    classes: list[str] = field(default_factory=list)


class Picked(NamedTuple):
    # By CNPJ.
    found: dict[str, Registered]
    # By CNPJ, the number of a line that has a separator too many or too few.
    odd: dict[str, int]
    # Whether both funds and classes came, so that a CNPJ which is absent is not registered.
    is_whole: bool


def pick(document: Document, cnpjs: Collection[str]) -> Picked:
    """From the zip, or from its file of classes or of funds alone."""
    files = {_titles_of(part): part for part in document.parts}
    if files.keys() == {SUBCLASSES}:
        raise BadFile(msg("Subclasses have no CNPJ. Send registro_fundo_classe.zip whole."))
    odd: dict[str, int] = {}

    def rows(titles: Titles, wanted: Callable[[Row], bool], cnpj: str = "") -> list[Row]:
        found = []
        for row in filter(wanted, _rows(files[titles], titles)) if titles in files else ():
            if "odd" not in row:
                found.append(row)
            elif cnpj and row[cnpj] in cnpjs:
                odd[row[cnpj]] = int(row["line"])
        return found

    # All are kept, since a wanted fund's classes have other CNPJs.
    classes = rows(CLASSES, bool, "CNPJ_Classe")
    own = _standing([row for row in classes if row["CNPJ_Classe"] in cnpjs], "CNPJ_Classe")
    fund_ids = {row["ID_Registro_Fundo"] for row in own.values()}
    funds = rows(
        FUNDS,
        lambda row: row["CNPJ_Fundo"] in cnpjs or row["ID_Registro_Fundo"] in fund_ids,
        "CNPJ_Fundo",
    )
    subclasses: dict[str, dict[str, str]] = defaultdict(dict)
    for row in rows(SUBCLASSES, _is_live):
        subclasses[row["ID_Registro_Classe"]][row["ID_Subclasse"]] = row["Denominacao_Social"]
    classes_of = defaultdict(list)
    for row in filter(_is_live, classes):
        classes_of[row["ID_Registro_Fundo"]].append(row["CNPJ_Classe"])

    found = {}
    for cnpj, row in (_standing(funds, "CNPJ_Fundo") | own).items():
        if cnpj not in cnpjs or cnpj in odd:
            continue
        one = found[cnpj] = Registered(int(row["line"]), row["Denominacao_Social"], row["Situacao"])
        # A fund has a row for each of its managers.
        if its := [f for f in funds if f["ID_Registro_Fundo"] == row["ID_Registro_Fundo"]]:
            one.managers = _firms(its, "Gestor", "CPF_CNPJ_Gestor")
        if cnpj not in own:
            one.classes = classes_of[row["ID_Registro_Fundo"]]
            continue
        one.custodians = _firms([row], "Custodiante", "CNPJ_Custodiante")
        one.subclasses = subclasses[row["ID_Registro_Classe"]] if SUBCLASSES in files else None
    return Picked(found, odd, {FUNDS, CLASSES} <= files.keys())


def _titles_of(part: Document) -> Titles:
    start = part.head.partition(b"\n")[0]
    return SUBCLASSES if b"ID_Subclasse" in start else CLASSES if b"_Classe;" in start else FUNDS


def _rows(part: Document, titles: Titles) -> Iterator[Row]:
    """CVM quotes no cell, so a quotation mark is a stray one."""
    lines = (line.replace('"', "").replace("\0", "").split(";") for line in part.lines("latin-1"))
    header = [re.sub(r"\W", "", title, flags=re.ASCII) for title in next(lines, [])]
    if not set(titles.names) <= set(header):
        name = part.member.name if part.member else part.name
        cause = msg(
            "%(name)s has changed. %(contrast)s", name=name, contrast=contrast(titles, part)
        )
        raise BadFile(cause)
    places = {title: header.index(title) for title in titles.names}
    for number, cells in enumerate(lines, start=2):
        row = {t: cells[place].strip() if place < len(cells) else "" for t, place in places.items()}
        for title in row.keys() & {"CNPJ_Fundo", "CNPJ_Classe"}:
            row[title] = _digits(row[title]).zfill(14)
        yield row | {"line": str(number)} | ({} if len(cells) == len(header) else {"odd": ""})


def _digits(number: str) -> str:
    return re.sub(r"[./ -]", "", number)


def _is_live(row: Row) -> bool:
    return not row["Situacao"].lower().startswith("cancelad")


def _standing(rows: list[Row], cnpj: str) -> dict[str, Row]:
    """A CNPJ that was registered again also has its cancelled row."""
    return {row[cnpj]: row for row in sorted(rows, key=_is_live)}


def _firms(rows: list[Row], name: str, number: str) -> list[NamedFirm]:
    firms = (
        NamedFirm(row[name][:200], digits if is_cnpj(digits := _digits(row[number])) else "")
        for row in rows
        if row[name]
    )
    return list(dict.fromkeys(firms))
