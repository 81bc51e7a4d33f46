"""What the templates share whose rows may name an issuer in place of a registered asset."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from django.db.models import Q

from instruments.merges import Merges
from instruments.models import Issuer
from instruments.registry import IssuerDirectory
from mam.core.errors import Refused
from mam.core.importing import Report
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError, excerpt, fold, number_readings, parse_cnpj
from mam.core.reading import Column, Number, Table
from mam.core.reading.kinds import Style
from mam.core.reading.sheet import Cell
from marketdata.quotes.issuer_names import LEGAL_FORM, issuers_by_name, misspelt, name_key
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


def issuers_named(
    batch: Batch, table: Table, names: Mapping[int, str], report: Report
) -> dict[str, Issuer]:
    """By name or CNPJ, given by row. A likely typo is refused, and a new name is registered."""
    if not names:
        return {}
    directory, merges, found = IssuerDirectory(batch), Merges.of(), {}
    known = dict(Issuer.objects.values_list("pk", "name"))
    by_name = issuers_by_name(known, merges)
    for name, index in {name: index for index, name in reversed([*names.items()])}.items():
        cnpj, key = _cnpj_in(name), name_key(name)
        same = by_name.get(key) or by_name.get(LEGAL_FORM.sub("", key), set())
        is_namesake = len(same) > 1 and fold(name) in {fold(known[pk]) for pk in same}
        if not (cnpj or len(same) == 1 or is_namesake) and (like := misspelt(name, known.values())):
            cause = msg(
                "“%(name)s” is not known, and is close to %(like)s. Correct it or, if it is "
                "another issuer, give its CNPJ.",
                name=excerpt(name),
                like=like,
            )
            table.refuse(index, "emissor", cause)
        elif len(same) == 1 and not cnpj:
            found[name] = Issuer.objects.get(pk=min(same))
        elif issuer := directory.get_or_add("" if cnpj else name, cnpj):
            found[name] = merges.kept(issuer)
    table.raise_problems()
    for issuer in directory.added:
        report.warnings.add(
            msg("%(name)s was not known, and is now a new issuer.", name=issuer.name)
        )
    return found
