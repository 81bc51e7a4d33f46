"""Tables inside a message: finding a header, what each column means, and reading a row."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from instruments.products import normal_code
from mam.core.messages import msg, noop
from mam.core.parsing import ParseError, excerpt
from mam.core.reading.kinds import squeeze
from marketdata.broker_messages.names import ASSET, Names
from marketdata.broker_messages.phrases import Facts, Said, facts_of, has, said_in
from marketdata.broker_messages.tokens import Kind, Token, tokens_of
from marketdata.models import HabitKind
from marketdata.quotes.issuer_names import name_key
from marketdata.quotes.pool import cited_as
from marketdata.quotes.rates import NO_QUOTE, plain

# What the analyst may say that a column is. A broker's own column is `broker:KEY`.
MEANINGS = {
    "ignore": noop("Do not read"),
    "asset": noop("Asset"),
    "issuer": noop("Issuer"),
    "product": noop("Product"),
    "term": noop("Term or maturity"),
    "term:dc": noop("Term in calendar days"),
    "term:du": noop("Term in business days"),
    "term:m": noop("Term in months"),
    "term:a": noop("Term in years"),
    "index": noop("Index"),
    "day": noop("Date quoted"),
    "broker": noop("Contributor"),
    "rate": noop("Rate"),
    "rate:cdi+": noop("Rate over the CDI"),
    "rate:% cdi": noop("Rate as a share of the CDI"),
    "rate:ipca+": noop("Rate over the IPCA"),
    "rate:% pre": noop("Fixed yield"),
    "bid": noop("Bid"),
    "ask": noop("Ask"),
    "pu": "PU",
}
OF_BROKER = "broker:"
_TITLES = {
    title: meaning
    for meaning, titles in {
        "asset": "ativo codigo papel ticker isin codigoativo codigoif cetip titulo",
        "issuer": "emissor banco bancos instituicao empresa devedor nome",
        "product": "produto tipo familia instrumento",
        "term": "prazo vencimento venc vcto vencto tenor",
        "term:dc": "prazodias prazodc dias dc",
        "term:du": "prazodu du diasuteis",
        "term:m": "prazomeses meses",
        "term:a": "prazoanos anos",
        "index": "indexador indice index unidade",
        "day": "data datareferencia database",
        "broker": "corretora contribuidor broker",
        "rate": "taxa tx taxaindicativa indicativa nivel cotacao yield",
        "ignore": "rating duration dur volume vol qtd qtde quantidade lote obs observacao setor "
        "emissao dataemissao taxaemissao cupom pupar canal ntnbref ntnbreferencia benchmark",
    }.items()
    for title in titles.split()
}
_FIGURES = ("rate", "bid", "ask", "pu")
_NAMING = ("asset", "issuer", "term")
_SPACES = "  "
# Commas and spaces also stand in sentences, so they make a table only where its rows agree.
_DELIMITERS, _WEAK = ("\t", ";", "|", ",", _SPACES), (",", _SPACES)
Scan = Callable[[str], list[Token]]


@dataclass(frozen=True)
class GridColumn:
    """`role` is a meaning less what follows its colon, or "" if the title is not understood."""

    title: str
    role: str = ""
    facts: Facts = field(default_factory=dict)
    # What follows a bare number in a column of terms.
    suffix: str = ""
    # What the analyst said that it is, now or for an earlier message.
    meaning: str = ""


def cells_of(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        return re.split(r"\s{2,}", line.strip())
    if delimiter == "|":
        line = line.strip().removeprefix("|").removesuffix("|")
    cells = next(csv.reader([line.replace("\0", "")], delimiter=delimiter), [])
    return [" ".join(cell.split()) for cell in cells]


@dataclass
class Grid:
    columns: list[GridColumn]
    delimiter: str
    # How many lines its header takes.
    height: int = 1

    def cells(self, line: str) -> list[str] | None:
        """None for a line that is no row of it, such as a heading."""
        cells = cells_of(line, self.delimiter)
        if self.delimiter == "," and len(cells) < len(self.columns):
            return None
        is_lone = sum(map(bool, cells)) < 2 and (len(cells) < 2 or cells[0])
        return None if is_lone else cells

    def described(self, cells: Sequence[str], scan: Scan, names: Names) -> Facts:
        """What the row says beside its figures."""
        width = len(self.columns)
        if any(cells[width:]) or (self.delimiter in _WEAK and len(cells) != width):
            raise ParseError(msg("This row does not have the header's number of cells."))
        by_role: dict[str, list[Facts]] = {}
        for column, cell in zip(self.columns, cells, strict=False):
            if column.role not in (*_FIGURES, "", "ignore") and plain(cell) not in NO_QUOTE:
                by_role.setdefault(column.role, []).append(_described(column, cell, scan, names))
        facts: Facts = {}
        # An asset comes last and stands over its issuer, and a known code over an unknown one.
        for role in ("issuer", "product", "term", "index", "day", "broker", "asset"):
            for one in sorted(by_role.get(role, ()), key=_is_known):
                facts |= one
        return facts

    def said(self, cells: Sequence[str], facts: Facts, scan: Scan) -> Iterator[Said]:
        """A broker's bid, ask and PU stand in several columns, and are one quote."""
        quotes: dict[object, Said] = {}
        for place, (column, cell) in enumerate(zip(self.columns, cells, strict=False)):
            if column.role not in _FIGURES or not cell:
                continue
            for said in _in_cell(column, cell, facts | column.facts, scan):
                key: object = tuple(
                    tuple(token.value for token in said.facts.get(kind, ()))
                    for kind in (Kind.SUBJECT, Kind.BROKER, Kind.PRODUCT, Kind.TERM)
                )
                if key in quotes and not quotes[key].figures.keys() & said.figures.keys():
                    quotes[key].figures |= said.figures
                else:
                    quotes[(place, len(quotes)) if key in quotes else key] = said
        yield from quotes.values()


def _is_known(facts: Facts) -> bool:
    return any(token.value for token in facts.get(Kind.SUBJECT, ()))


def _described(column: GridColumn, cell: str, scan: Scan, names: Names) -> Facts:
    if column.role == "day":
        return {Kind.DATE: [Token(Kind.DATE, cell, cell)]}
    if column.role == "broker":
        key = names.broker(cell) or names.pool.key_of(cited_as(cell))
        return {Kind.BROKER: [Token(Kind.BROKER, cell, key)]}
    if column.role == "term":
        term = cell + column.suffix if cell[-1].isdigit() else cell
        return {Kind.TERM: [Token(Kind.TERM, cell, term)]}
    tokens = scan(cell)
    if column.role == "product":
        is_known = has(tokens, Kind.PRODUCT) and not has(tokens, Kind.WORDS)
        return facts_of(tokens if is_known else [Token(Kind.PRODUCT, cell, cell)])
    if column.role == "index":
        # The cell may give the contract's own rate, of which only the unit matters here.
        units = [t.unit or t.value for t in tokens if t.unit or t.kind is Kind.UNIT]
        return {Kind.UNIT: [Token(Kind.UNIT, cell, units[0] if units else cell)]}
    if not has(tokens, Kind.WORDS, Kind.FIGURE, Kind.BROKER) and tokens:
        return facts_of(tokens)
    if has(tokens[:1], Kind.SUBJECT) and tokens[0].value.startswith(ASSET):
        return facts_of(tokens[:1])
    if column.role == "asset" and (code := names.registered(normal_code(cell))):
        return {Kind.SUBJECT: [Token(Kind.SUBJECT, cell, ASSET + code)]}
    known = [token for token in tokens if token.kind in (Kind.PRODUCT, Kind.TERM, Kind.UNIT)]
    words = [token for token in tokens if token.kind is Kind.WORDS]
    if len(words) == 1 and len(known) == len(tokens) - 1 > 0:
        return facts_of([*known, words[0]._replace(kind=Kind.SUBJECT)])
    return {Kind.SUBJECT: [Token(Kind.SUBJECT, cell)]}


def _in_cell(column: GridColumn, cell: str, facts: Facts, scan: Scan) -> Iterator[Said]:
    tokens = [Token(Kind.FIGURE, cell)] if plain(cell) in NO_QUOTE else scan(cell)
    allowed = (Kind.FIGURE, Kind.SLASH, Kind.UNIT, Kind.SIDE)
    is_figure = has(tokens, Kind.FIGURE) and all(token.kind in allowed for token in tokens)
    try:
        if not is_figure or re.match(r"\(|- |.*\d ?-$", plain(cell)):
            raise ParseError(msg("“%(text)s” is not a number.", text=excerpt(cell)))
        side = [] if column.role == "rate" else [Token(Kind.SIDE, "", column.role)]
        found = said_in(tokens, facts | {Kind.SIDE: side}, is_of_asset=True)
    except ParseError as error:
        cause = msg("Column %(column)s: %(cause)s", column=column.title, cause=error.message)
        raise ParseError(cause) from None
    for said in found:
        # Joined with another column's, a figure must keep its own column's unit.
        if len(units := said.facts.get(Kind.UNIT, [])) == 1:
            own = said.figures.items()
            said.figures = {side: t._replace(unit=t.unit or units[0].value) for side, t in own}
        yield Said(said.facts, said.figures, column.title)


def find_grid(lines: Sequence[str], names: Names, broker: str, is_first: bool) -> Grid | None:
    """The table whose header is the first of these lines, or the first two."""
    for delimiter in _DELIMITERS:
        rows = [cells_of(line, delimiter) for line in lines]
        if len(rows[0]) < 2:
            continue
        headers = [(rows[0], 1)]
        if len(rows) > 1 and delimiter not in _WEAK and _is_over(rows, names, broker):
            headers.insert(0, (_joined(rows[0], rows[1]), 2))
        for titles, height in headers:
            if any(_is_data(tokens_of(title, names, broker), title) for title in titles):
                continue
            grid = Grid(_columns(titles, names, broker), delimiter, height)
            if _is_credible(grid, rows[height:], is_first):
                return grid
    return None


def _is_data(tokens: list[Token], text: str) -> bool:
    is_asset = any(token.value.startswith(ASSET) for token in tokens)
    return is_asset or has(tokens, Kind.FIGURE) or text == "-"


def _is_over(rows: list[list[str]], names: Names, broker: str) -> bool:
    """Whether the first row groups the second's titles, by broker or by product."""
    upper, lower = ([tokens_of(cell, names, broker) for cell in row] for row in rows[:2])
    groups = [tokens for tokens in upper[1:] if has(tokens, Kind.BROKER, Kind.PRODUCT, Kind.UNIT)]
    is_titles = any(has(tokens, Kind.SIDE, Kind.TERM) for tokens in lower[1:])
    is_data = any(map(_is_data, lower, rows[1])) or any(has(one, Kind.SUBJECT) for one in lower)
    return bool(groups) and is_titles and not is_data and not any(has(g, Kind.DATE) for g in upper)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    titles, group = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = "" if squeeze(above) in _TITLES else above or group
        stands_alone = _TITLES.get(squeeze(below), "rate") != "rate"
        titles.append(below if stands_alone else f"{group} {below}".strip() if below else above)
    return titles


def _columns(titles: list[str], names: Names, broker: str) -> list[GridColumn]:
    columns = [_column(title, names, broker) for title in titles]
    has_subjects = any(column.role in ("asset", "issuer") for column in columns)
    if not has_subjects and _has_corner(columns):
        corner, *rest = columns
        own = (replace(column, facts=corner.facts | column.facts) for column in rest)
        return [GridColumn(corner.title, "issuer"), *own]
    for place, column in enumerate(columns):
        # A bank may be a broker too. Beside a column of papers, it is the broker.
        if has_subjects and not column.meaning and (key := names.broker(column.title)):
            facts = {Kind.BROKER: [Token(Kind.BROKER, column.title, key)]}
            columns[place] = GridColumn(column.title, "rate", facts)
    return columns


def _has_corner(columns: list[GridColumn]) -> bool:
    """Whether the first title is blank, or says what a grid of terms or brokers is about."""
    corner, *rest = columns
    titled = [column.facts for column in rest if column.title]
    is_grid = all(Kind.TERM in facts or Kind.BROKER in facts for facts in titled)
    is_corner = not corner.title or (corner.role == "rate" and not corner.meaning)
    return is_corner and is_grid and len(titled) > 1


def title_key(title: str) -> str:
    """`% CDI` and `CDI+` are different columns."""
    return plain(title)[:200]


def _column(title: str, names: Names, broker: str) -> GridColumn:
    taught = names.meaning(broker, HabitKind.COLUMN, title_key(title)) if name_key(title) else ""
    tokens = tokens_of(title, names, broker)
    facts = facts_of(token for token in tokens if token.kind not in (Kind.WORDS, Kind.SIDE))
    role, _, detail = (taught or _TITLES.get(squeeze(title), "")).partition(":")
    if role == "broker" and detail:
        role, facts = "rate", facts | {Kind.BROKER: [Token(Kind.BROKER, title, detail)]}
    elif role == "rate" and detail:
        facts[Kind.UNIT] = [Token(Kind.UNIT, title, detail)]
    sides = {token.value for token in tokens if token.kind is Kind.SIDE}
    if not role and tokens and not has(tokens, Kind.WORDS):
        role = "rate" if sides in (set(), {"bid", "ask"}) else "" if len(sides) > 1 else min(sides)
    elif role == "rate" and taught.startswith(OF_BROKER) and len(sides) == 1:
        role = min(sides)
    return GridColumn(title, role, facts, detail if role == "term" else "", taught)


def _is_credible(grid: Grid, below: list[list[str]], is_first: bool) -> bool:
    columns = grid.columns
    named = any(c.role in _NAMING for c in columns)
    figures = sum(c.role in _FIGURES for c in columns)
    if Kind.SUBJECT in columns[0].facts:
        return False
    # Inside a table, a row whose figures are blank must not pass for the next table's header.
    if grid.delimiter in _WEAK or not is_first:
        return named and (
            figures > 0 or (grid.delimiter not in _WEAK and columns[0].role in _NAMING)
        )
    if named or figures > 1:
        return True
    # Titles that say nothing yet: the analyst will.
    has_row = bool(below) and len(below[0]) == len(columns) and re.search(r"\d", "".join(below[0]))
    return bool(has_row) and all(c.title for c in columns)
