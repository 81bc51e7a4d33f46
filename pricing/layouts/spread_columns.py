"""The columns of the `spreads` template, which include whatever terms a sheet has."""

from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from instruments.layouts.columns import CODE
from instruments.usual_rates import LEAST_RATE
from mam.core.messages import msg, noop
from mam.core.parsing import ParseError, excerpt, number_readings
from mam.core.reading import BadFile, Choice, Cnpj, Column, Day, Document, Integer, Template, Text
from mam.core.reading.kinds import Number, Style, squeeze
from mam.core.reading.sheet import Cell, text_of
from mam.core.reading.title_rows import stacks
from marketdata.quotes.rates import RateUnit, parse_rate
from marketdata.quotes.terms import FamilyKind, Term, TermKind, parse_term
from pricing.policies.kinds.spread_curve import (
    CURVE_PRODUCTS,
    FIXED,
    FLOATING,
    INFLATION,
    LONGEST_TERM,
    PERCENT,
    PERCENT_LIMITS,
    SPREAD,
    SPREAD_LIMITS,
)
from pricing.policies.matrix import FLAT, MONTH, PREMIUM, YEAR

UNITS = {"CDI+": SPREAD, "% do CDI": PERCENT, "premio": PREMIUM, "fixo": FLAT}
INDICES = {"CDI": FLOATING, "PRE": FIXED, "IPCA": INFLATION}
EXEMPTIONS = {"sim": True, "nao": False}
TO_END = "encerrar"
_DAYS_IN_A_YEAR = 365
_RATE_UNITS = {RateUnit.PERCENT: PERCENT, RateUnit.SPREAD: SPREAD}


def parse_du(text: str) -> int:
    return du_of(parse_term(text))


def du_of(term: Term) -> int:
    """A term as a vertex, which is a fixed number of du: a month has 21, and a year 252."""
    if term.ends:
        text = term.label
        raise ParseError(msg("“%(text)s” is a date. Write a term: 6m, 2a or 504du.", text=text))
    if term.unit == "dc":
        return max(round(term.length * YEAR / _DAYS_IN_A_YEAR), 1)
    return term.length * (MONTH if term.unit == "m" else 1)


def title_of(du: int) -> str:
    """As `parse_du` reads it back."""
    if du % MONTH:
        return f"{du}du"
    return f"{du // MONTH}m" if du % YEAR else f"{du // YEAR}a"


class WithUnit(Decimal):
    """A figure that was written with its unit."""

    unit: str


def parse_figure(text: str) -> Decimal | None:
    """A bare number, or one `WithUnit`: `103,5% CDI` or `CDI+0,8`. None if it is blank."""
    rate = parse_rate(text)
    if rate is None or rate.unit is RateUnit.BARE:
        return rate.value if rate else None
    if rate.unit not in _RATE_UNITS:
        raise ParseError(
            msg("“%(text)s” is neither a spread over the CDI nor a %% of it.", text=excerpt(text))
        )
    figure = WithUnit(rate.value)
    figure.unit = _RATE_UNITS[rate.unit]
    return figure


def with_unit(figure: Decimal) -> tuple[Decimal, str]:
    """The unit is blank if it was not written."""
    return Decimal(figure), figure.unit if isinstance(figure, WithUnit) else ""


@dataclass(frozen=True)
class _Figure(Number):
    plausible: tuple[int | str, int | str] | None = (str(SPREAD_LIMITS[0]), str(PERCENT_LIMITS[1]))
    percent: bool = True
    least_percent: Decimal | None = LEAST_RATE

    def read(self, cell: Cell, style: Style) -> Decimal | None:
        if isinstance(cell, str) and not number_readings(cell):
            return parse_figure(cell)
        return super().read(cell, style)


class _Unit(Choice):
    def read(self, cell: Cell, style: Style) -> str:
        """To a `Choice`, `CDI+` and `% CDI` are the same word."""
        text = text_of(cell)
        if squeeze(text) not in ("cdi", "di"):
            return super().read(cell, style)
        if ("+" in text) == ("%" in text):
            raise ParseError(msg("Write CDI+ or % do CDI."))
        return "CDI+" if "+" in text else "% do CDI"


_FIXED = (
    Column("emissor", Text(), help=noop("A registered party."), aliases=("banco", "devedor")),
    Column("cnpj_emissor", Cnpj(), aliases=("cnpj",)),
    Column(
        "faixa",
        Text(30),
        help=noop("A rating bucket, or “todas” for any bucket that has no row."),
        example="AAA",
        aliases=("rating", "grupo"),
    ),
    Column("codigo", CODE.kind, help=noop("For one asset's own row."), aliases=("ativo",)),
    Column(
        "familia",
        FamilyKind(),
        help=noop("Or a product, such as CDB or LFSN. Senior bank paper by default."),
        example="senior",
        aliases=("produto", "tipo"),
    ),
    Column(
        "somente_produto", Choice(tuple(CURVE_PRODUCTS)), help=noop("Blank takes in any paper.")
    ),
    Column("indexador", Choice(tuple(INDICES)), help=noop("Blank takes in any paper.")),
    Column("isento", Choice(tuple(EXEMPTIONS)), help=noop("Blank takes in any paper.")),
    Column("commodity", Text(60), help=noop("Blank takes in any paper.")),
    Column(
        "unidade",
        _Unit(tuple(UNITS), {"spread": "CDI+", "percentual": "% do CDI"}),
        help=noop(
            "“premio” is over the senior curve, and “fixo” is an issuer's flat spread. If blank, "
            "figures from 50 up are in % of CDI."
        ),
    ),
    Column("acao", Choice((TO_END,)), help=noop("To end a row that is in force.")),
    Column("data", Day(), help=noop("The review's first day in force."), aliases=("vigencia",)),
    Column("prazo", TermKind(), help=noop("For a sheet with one line a term.")),
    Column("dias_uteis", Integer(minimum=1, maximum=LONGEST_TERM), aliases=("du",)),
    Column("spread", _Figure(), help=noop("The figure at that line's term, or a flat spread.")),
    Column("premio_subordinado", _Figure(), help=noop("Added to a flat spread.")),
)
FIXED_NAMES = frozenset(column.name for column in _FIXED)
# With the examples that the download has.
USUAL_TERMS = {"6m": "0,35", "1a": "0,40", "2a": "0,50", "3a": "0,55", "5a": "0,65"}
TEMPLATE = Template((*_FIXED, *(Column(t, _Figure(), example=e) for t, e in USUAL_TERMS.items())))

_HOLDERS = {"emissor", "cnpj_emissor", "faixa", "codigo"}
# A sheet with one of these is a broker's, whatever else it has.
_OF_QUOTES = {"contribuidor", "corretora"}


def template_of(document: Document) -> Template | None:
    """With a column for each term in the header. None if the document has no such header."""
    terms: dict[int, list[str]] = {}
    is_found = False
    for sheet in document.sheets:
        for titles in [*sheet.head_titles, *(stack.lowest_titles for stack in stacks(sheet))]:
            words = {squeeze(title) for title in titles}
            names = {c.name for word in words if (c := TEMPLATE.by_title.get(word))}
            own = _terms_in(titles) if names & _HOLDERS and not words & _OF_QUOTES else None
            if own or (own is not None and "spread" in names and _is_by_line(names)):
                is_found = True
                for title, du in own.items():
                    terms.setdefault(du, []).append(title)
                break
    if not is_found:
        return None
    by_term = [Column(title_of(du), _Figure(), aliases=tuple(terms[du])) for du in sorted(terms)]
    template = Template((*_FIXED, *by_term))
    for column in by_term:
        # Titles are matched without their punctuation, and 1,5a must not pass for 15a.
        if clash := [t for t in column.aliases if template.column(t) is not column]:
            cause = msg("Write the term “%(text)s” as %(term)s.", text=clash[0], term=column.name)
            raise BadFile(cause)
    return template


def _is_by_line(names: set[str]) -> bool:
    return bool(names & {"prazo", "dias_uteis", "unidade"})


def _terms_in(titles: list[str]) -> dict[str, int]:
    terms = {}
    for title in titles:
        with suppress(ParseError):
            terms[title] = parse_du(title)
    return terms
