"""Agencies' national-scale ratings, read onto one common scale."""

import re
from datetime import date
from functools import lru_cache

from instruments.models import Asset, Issuer, Rating
from mam.core.batches import open_batch
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.core.parsing import ParseError, excerpt, fold

_NOTCHED = {"AA": "AA", "A": "A", "BBB": "BAA", "BB": "BA", "B": "B", "CCC": "CAA"}
_NOTCHES = {"+": "1", "": "2", "-": "3"}
# Best first.
GRADES = ("AAA", *(letters + notch for letters in _NOTCHED for notch in _NOTCHES), "CC", "C", "D")
RANKS = {grade: rank for rank, grade in enumerate(GRADES)}
WITHDRAWN = ""

_SPELLINGS = (
    {grade: grade for grade in GRADES}
    | {
        moodys + digit: letters + notch
        for letters, moodys in _NOTCHED.items()
        for notch, digit in _NOTCHES.items()
    }
    | {"CA": "CC", "RD": "D", "SD": "D"}
    | dict.fromkeys(("WD", "WR", "NR", "RETIRADO"), WITHDRAWN)
)
# The marks of the national scale, of structured finance and of a preliminary rating.
_MARKS = re.compile(r"\((BRA?|SF|FE|EXP|P)\)|\.BR|^BR\.?|SF|\s")
_AGENCIES = {
    "s&p": "S&P",
    "standard": "S&P",
    "fitch": "Fitch",
    "moody": "Moody's",
    "austin": "Austin",
    "liberum": "Liberum",
}


@lru_cache(maxsize=1024)
def grade_in(text: str) -> str | None:
    """`brAA+`, `AA+(bra)`, `AA+.br` and `Aa1.br` are all AA+. None if it is no rating."""
    return _SPELLINGS.get(_MARKS.sub("", re.sub("[\u2010-\u2015\u2212]", "-", text.upper())))


def parse_grade(text: str) -> str:
    if (grade := grade_in(text)) is None:
        raise ParseError(
            msg(
                "“%(text)s” is not a long-term rating such as AA+, brAA+, AA+(bra) or Aa1.br.",
                text=excerpt(text),
            )
        )
    return grade


def agency_name(text: str) -> str:
    """One spelling for each agency, so that its new rating replaces its last."""
    plain = fold(text).replace(" ", "")
    known = (name for start, name in _AGENCIES.items() if plain.startswith(start))
    return next(known, " ".join(fold(text).upper().split()))


def agency_by_notation(text: str) -> str | None:
    """Whose way of writing a rating this is. More than one agency writes `brAA`."""
    plain = text.lower().replace(" ", "")
    return "Moody's" if ".br" in plain else "Fitch" if "(bra)" in plain else None


def rating_add(
    *,
    actor: User,
    day: date,
    agency: str,
    published: str,
    issuer: Issuer | None = None,
    asset: Asset | None = None,
    reason: str = "",
) -> Rating:
    if (issuer is None) == (asset is None):
        raise Refused(msg("Give either an issuer or an asset."))
    name = f"Rating {asset or issuer}"
    with open_batch(actor=actor, kind="ratings", name=name, day=day, reason=reason) as batch:
        batch.row_count = 1
        return Rating.objects.create(
            batch=batch,
            issuer=issuer,
            asset=asset,
            agency=agency_name(agency),
            day=day,
            grade=parse_grade(published),
            published=published,
        )
