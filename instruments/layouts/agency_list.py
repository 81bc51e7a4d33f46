"""An agency's list of the issuers that it rates. It has names only, and no agency's name."""

import re
from collections import defaultdict
from typing import Any

from instruments.models import Issuer, Rating
from instruments.party_names import PartyNames
from instruments.ratings import RANKS, agency_by_notation, parse_grade
from mam.core import bulk, locks
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated, listed
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError, excerpt, fold
from mam.core.reading import BadFile, Column, Day, Document, Table, Template, Text
from mam.core.reading.kinds import squeeze

TEMPLATE = Template(
    (
        Column("emissor", Text(400), required=True),
        Column("tipo", Text(400), required=True, may_be_blank=True, aliases=("Produto",)),
        Column("instrumento", Text(400), incidental=True),
        Column("rating", Text(30), required=True, aliases=("Rating / Avaliacao",)),
        Column("data", Day(), required=True, aliases=("Ultima data de atualizacao",)),
    ),
    day_column="data",
    published=True,
    is_selective=True,
)
_OF_THE_ISSUER = re.compile(r"rating (de emissor|corporativo)")
_SHORT_TERM = re.compile(r"ML ?[A-D]|F\d")


@register
class AgencyList(Layout):
    key = "ratings_emissores"
    label = noop("An agency's list of issuers")
    description = noop(
        "Such as that of Moody's Local. It rates the issuers that are registered, and adds none."
    )
    template = TEMPLATE
    order = 25
    subject_column = "emissor"

    def fit(self, document: Document) -> tuple[int, int] | None:
        """A file that names the agency, or lacks the kind of rating, is the `ratings` template."""
        fits = (
            header.fit
            for header in TEMPLATE.headers(document)
            if "tipo" in header.present and "agencia" not in map(squeeze, header.titles)
        )
        return max(fits, default=None)

    def repeats(self, batch: Batch, document: Document) -> bool:
        """An issuer that was added or renamed since may be in it."""
        return not Issuer.history.filter(history_date__gt=batch.created_at).exists()

    def check(self, table: Table) -> None:
        table.raise_problems()
        table.keep(index for index, row in table.records() if _rates_the_issuer(row))
        if not table:
            cause = msg("No row is a long-term “Rating de Emissor” or “Rating Corporativo”.")
            raise BadFile(cause)
        table.convert("rating", _checked)
        table.require_unique("emissor", "tipo", "data")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        locks.hold("register")
        issuers = _match(set(table["emissor"]), report)
        table.keep(index for index, row in table.records() if row["emissor"] in issuers)
        said = defaultdict(list)
        for name, text, day in table.rows("emissor", "rating", "data"):
            said[issuers[name], agency_by_notation(text), day].append(text)
        earlier = CURRENT.latest(Rating.objects.filter(asset=None), "issuer_id", "agency", "day")
        rows = []
        for (issuer, agency, day), texts in said.items():
            # Of an issuer's and a corporate rating of one day, the lower counts.
            text = max(texts, key=lambda one: RANKS.get(parse_grade(one), -1))
            if old := earlier.get((issuer.pk, agency, day)):
                report.compare(dated(issuer, day), {old.agency: old.published}, {old.agency: text})
            rows.append((batch.pk, issuer.pk, agency, day, parse_grade(text), text))
        bulk.insert(Rating, ["batch", "issuer", "agency", "day", "grade", "published"], rows)
        self._warn_of_the_dropped(batch, report)

    def _warn_of_the_dropped(self, batch: Batch, report: Report) -> None:
        own = Rating.objects.filter(batch=batch)
        lists = Rating.objects.filter(batch__kind=self.key, agency__in=own.values("agency"))
        before = CURRENT.filter(lists).exclude(batch=batch)
        last = before.filter(batch__in=before.order_by("-batch").values("batch")[:1])
        gone = Issuer.objects.filter(ratings__in=last).exclude(ratings__in=own).distinct()
        if names := sorted(gone.values_list("name", flat=True)):
            report.warnings.add(
                msg(
                    "In the agency's last list and not in this one (%(count)s): %(names)s. Their "
                    "ratings stand until you enter WD for them.",
                    count=len(names),
                    names=listed(names),
                )
            )


def _rates_the_issuer(row: dict[str, Any]) -> bool:
    kinds = fold(f"{row['tipo']} {row['instrumento']}")
    return bool(_OF_THE_ISSUER.search(kinds)) and not _SHORT_TERM.match(row["rating"].upper())


def _checked(text: str) -> str:
    parse_grade(text)
    if agency_by_notation(text) is None:
        raise ParseError(
            msg(
                "“%(text)s” does not tell which agency gave it. Enter it in the ratings template.",
                text=excerpt(text),
            )
        )
    return text


def _match(names: set[str], report: Report) -> dict[str, Issuer]:
    """Says how each name was taken, since a rating of the wrong firm would move its prices."""
    register = PartyNames()
    found = register.match(names)
    for name in sorted(names):
        if name in found and fold(found[name].name) != fold(name):
            note = msg("“%(name)s” was taken as “%(issuer)s”.", name=name, issuer=str(found[name]))
            report.additions.add(note)
        elif name not in found and (like := set(register.like(name)) - set(found.values())):
            report.warnings.add(
                msg(
                    "“%(name)s” was not rated. If it is %(issuers)s, give that issuer this name, "
                    "or merge its twins, and import the file again.",
                    name=name,
                    issuers=listed(sorted(f"“{issuer}”" for issuer in like)),
                )
            )
    if others := sorted(names - found.keys()):
        report.warnings.add(
            msg(
                "Names that match no registered issuer were left out (%(count)s): %(names)s",
                count=len(others),
                names=listed(others),
            )
        )
    return found
