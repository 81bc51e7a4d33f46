"""What the templates share whose rows may name an issuer in place of a registered asset."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches

from django.db.models import Q

from instruments.merges import Merges
from instruments.models import Issuer
from instruments.registry import IssuerDirectory
from mam.core.errors import Refused
from mam.core.importing import Report
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError, fold, number_readings, parse_cnpj
from mam.core.reading import Column, Number, Table
from mam.core.reading.kinds import Style
from mam.core.reading.sheet import Cell
from marketdata.quotes.rates import Rate, parse_rate
from marketdata.quotes.terms import FamilyKind

# A column that no file has. The import's report shows in it how a rate with no asset was read.
READ_AS = "lida como"
FAMILY = Column(
    "familia",
    FamilyKind(),
    help=noop("The family of the issuer's paper, or a product. If blank, senior bank paper."),
)


@dataclass(frozen=True)
class RateKind(Number):
    """A number, read in its column's style, or a rate with its unit. `n/d` is a blank."""

    @property
    def description(self) -> Message:
        return msg("Percentage, perhaps with its unit")

    def read(self, cell: Cell, style: Style) -> Decimal | Rate | None:
        if isinstance(cell, str) and not number_readings(cell):
            return parse_rate(cell)
        return super().read(cell, style)


def take_rates(table: Table, name: str = "taxa") -> list[Rate | None]:
    """A column of rates with their units. Only its figures stay in the table."""
    rates = [Rate(cell) if isinstance(cell, Decimal) else cell for cell in table[name]]
    table.columns[name] = [rate and rate.value for rate in rates]
    return rates


def issuer_named(text: str) -> Issuer:
    """The one registered under this name or CNPJ, or the one that it was merged into."""
    cnpj, merges = _cnpj_in(text), Merges.of()
    rows = Issuer.objects.filter(Q(cnpj=cnpj) if cnpj else Q(search__contains=fold(text)))
    found = {merges.kept(one) for one in rows if cnpj or fold(one.name) == fold(text)}
    if len(found) != 1:
        raise Refused(msg("“%(text)s” is not the name or CNPJ of exactly one issuer.", text=text))
    return found.pop()


def _cnpj_in(text: str) -> str:
    with suppress(ParseError):
        return parse_cnpj(text)
    return ""


def issuers_named(batch: Batch, names: Iterable[str], report: Report) -> dict[str, Issuer]:
    """By name or CNPJ. One that is unknown is registered, and reported in case it is a typo."""
    if not (names := list(dict.fromkeys(names))):
        return {}
    known = list(Issuer.objects.values_list("name", flat=True))
    directory, merges, found = IssuerDirectory(batch), Merges.of(), {}
    for name in names:
        cnpj = _cnpj_in(name)
        issuer = directory.get_or_add("" if cnpj else name, cnpj)
        assert issuer
        found[name] = merges.kept(issuer)
    for issuer in directory.added:
        note = msg("%(name)s was not known, and is now a new issuer.", name=issuer.name)
        for like in get_close_matches(issuer.name, known, n=1, cutoff=0.8):
            note = msg("%(note)s If it is %(like)s, merge the two.", note=note, like=like)
        report.warnings.add(note)
    return found
