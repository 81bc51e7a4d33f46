"""Which registered issuer a broker's spelling of a name stands for."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from instruments.merges import Merges
from mam.core.parsing import fold

LEGAL_FORM = re.compile(r" (?:s a|sa|ltda)$")
_BANK = re.compile("^(?:banco|bco) ")
# One wrong letter in seven. Short names, such as BMG and BTG, are further apart than this.
_TYPO = 0.85


def name_key(text: str) -> str:
    return " ".join(re.findall(r"[a-z0-9]+", fold(text)))[:200]


def issuers_by_name(names: Mapping[int, str], merges: Merges) -> dict[str, set[int]]:
    """With or without `Banco` and `S.A.`. Several issuers under one name are no match."""
    whole: dict[str, set[int]] = {}
    short: dict[str, set[int]] = {}
    for pk, name in names.items():
        kept, key = merges.issuer(pk) or pk, name_key(name)
        whole.setdefault(key, set()).add(kept)
        forms = (_BANK.sub(word, LEGAL_FORM.sub("", key)) for word in ("banco ", "bco ", ""))
        for form in (form for form in forms if re.search("[a-z]{2}", form)):
            short.setdefault(form, set()).add(kept)
    return short | whole


def misspelt(name: str, known: Iterable[str]) -> str:
    """The known name of which this looks like a typo, or "". Another number is another name."""
    alike = {_core(other): other for other in known if _numbers(other) == _numbers(name)}
    return next((alike[like] for like in get_close_matches(_core(name), alike, 1, _TYPO)), "")


def _core(name: str) -> str:
    return _BANK.sub("", LEGAL_FORM.sub("", name_key(name)))


def _numbers(name: str) -> list[str]:
    return re.findall(r"[1-9]\d*", name)
