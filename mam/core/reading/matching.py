"""A table with headers of its own: finding them, and guessing which template columns they are."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import product

from mam.core.parsing import ParseError, fold, number_readings
from mam.core.reading.document import Document
from mam.core.reading.kinds import Choice, Cnpj, Day, Number, Style, squeeze
from mam.core.reading.sheet import Cell, Row, Sheet, is_blank, text_of, title_keys, titles_of
from mam.core.reading.template import Column, Header, Template

SAMPLES = 3
LEAST_LIKENESS = 0.6
# What back offices call our columns, in Portuguese and in English.
_OTHER_WORDS = {
    "fundo": "carteira portfolio fund",
    "data": "dia dt referencia date day",
    "codigo": "ativo papel titulo ticker cod asset code security",
    "quantidade": "qtd qtde quant qty quantity",
    "tipo": "especie type",
    "emissor": "emitente issuer",
    "emissao": "issue",
    "vencimento": "venc vcto vencto maturity due",
    "indexador": "indice index",
    "serie": "indice indicador series index",
    "valor": "vl vlr value",
    "taxa": "tx rate yield",
    "pu": "preco price",
    "preco": "price",
    "dias_uteis": "du prazo days",
    "curva": "curve",
    "contribuidor": "corretora broker",
    "sacado": "devedor debtor",
    "caixa": "disponivel cash",
}


@dataclass(frozen=True)
class OwnHeader:
    """`samples` has a few different cells under each title, in the file's order."""

    row: int
    samples: dict[str, list[Cell]]

    @property
    def keys(self) -> frozenset[str]:
        return title_keys(self.samples)


def find_header(document: Document) -> OwnHeader | None:
    """None where the file is not a table under a row of titles."""
    if document.is_markup:
        return None
    found = [pair for sheet in document.sheets if not sheet.hidden for pair in _header_of(sheet)]
    return max(found, key=lambda pair: pair[0])[1] if found else None


def _header_of(sheet: Sheet) -> Iterator[tuple[tuple[bool, int], OwnHeader]]:
    """The first row that is wider than any title above it and holds only words."""
    widest, best = 1, None
    for index, (number, row) in enumerate(sheet.head[:-1]):
        filled = [cell for cell in row if not is_blank(cell)]
        if len(filled) > widest and all(map(_is_word, filled)):
            best = number, row, [cells for _, cells in sheet.head[index + 1 :]]
        widest = max(widest, len(filled))
    if best:
        number, row, below = best
        samples = {t: _samples(below, place) for place, t in enumerate(titles_of(row)) if t}
        # Split by the wrong delimiter, the rows below are of other widths.
        yield (len(below[0]) == len(row), len(samples)), OwnHeader(number, samples)


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not number_readings(cell) and not _reads(Day(), cell)


def _samples(rows: list[Row], place: int) -> list[Cell]:
    cells = (row[place] for row in rows if place < len(row) and not is_blank(row[place]))
    return list(dict.fromkeys(cells))[:SAMPLES]


def _reads(kind: Day | Cnpj | Choice, cell: Cell) -> bool:
    with suppress(ParseError):
        return bool(kind.read(cell, Style()))
    return False


def guess(header: OwnHeader, template: Template) -> dict[str, str]:
    """A column's name for each title that resembles one and has cells that suit it."""
    return {title: column.name for title, (column, _) in _matches(header, template).items()}


def suitability(header: OwnHeader, template: Template) -> float:
    """The higher, the likelier it is that the table is of this template."""
    matches = _matches(header, template).values()
    required = sum(column.required for column in template.columns)
    lacking = required - sum(column.required for column, _ in matches)
    return sum(score * (1 if column.required else 0.7) for column, score in matches) - lacking


def _matches(header: OwnHeader, template: Template) -> dict[str, tuple[Column, float]]:
    scored = [
        (_likeness(title, column), title, column)
        for (title, cells), column in product(header.samples.items(), template.columns)
        if suits(column, cells) or template.by_title.get(squeeze(title)) is column
    ]
    matches: dict[str, tuple[Column, float]] = {}
    taken = set()
    for score, title, column in sorted(scored, key=lambda s: -s[0] - 0.05 * s[2].required):
        if score >= LEAST_LIKENESS and title not in matches and column.name not in taken:
            matches[title] = column, score
            taken.add(column.name)
    return matches


def _likeness(title: str, column: Column) -> float:
    key, names = squeeze(title), [squeeze(name) for name in (column.name, *column.aliases)]
    if key in names:
        return 1
    words = {squeeze(word) for word in fold(title).replace("_", " ").replace(".", " ").split()}
    known = {*names, *_OTHER_WORDS.get(column.name, "").split()}
    ratio = max(SequenceMatcher(None, key, name).ratio() for name in names)
    # Short words look alike by chance, so spelling counts only where it is close.
    return max(ratio if ratio >= 0.75 else 0, 0.6 + 0.3 / len(words) if words & known else 0)


def suits(column: Column, cells: list[Cell]) -> bool:
    kind = column.kind
    if isinstance(kind, Number):
        return all(number_readings(text_of(cell)) for cell in cells)
    if isinstance(kind, Day | Cnpj | Choice):
        return all(_reads(kind, cell) for cell in cells)
    return True


def is_sure(header: Header) -> bool:
    """Whether a table that fits this template best is of it, and not one that shares some words."""
    known, unknown, template = len(header.present), len(header.unknown), header.template
    if template.published:
        return template.is_selective or known >= unknown
    if header.lacking:
        return not unknown or (len(header.lacking) == 1 and known >= 2 * unknown)
    # A back office's export has many columns of its own, but ours hold what they should.
    return known >= unknown or all(
        any(suits(column, [cell]) for cell in cells)
        for column in filter(None, header.columns)
        if column.required and (cells := header.first_cells(column))
    )
