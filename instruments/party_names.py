"""Finding registered parties by the names that a publisher gives them, with no CNPJ."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from difflib import get_close_matches

from instruments.merges import Merges
from instruments.models import Issuer
from instruments.twins import name_words

# What follows the legal form, or a last bracket, is a nickname: “Exemplo S.A. - EXSA”.
_NICKNAME = re.compile(r"((?<=\bS[./]A)|(?<=\bS\.A\.)|(?<=\bLtda\.)) +[-–] .*| *\([^()]*\)$", re.I)
# So is an acronym after a dash, but only where the rest is not in capitals too.
_ACRONYM = re.compile(r"(?<=[a-zà-ú]) +[-–] [A-Z]{3,}$")
_NEAR = 0.9


class PartyNames:
    def __init__(self) -> None:
        issuers, merges = Issuer.objects.in_bulk(), Merges.of()
        self._whole: dict[str, set[Issuer]] = defaultdict(set)
        self._bare: dict[str, set[Issuer]] = defaultdict(set)
        for pk, issuer in issuers.items():
            kept = issuers[merges.issuers.get(pk, pk)]
            self._whole[_key(issuer.name)].add(kept)
            self._bare[_bare_key(issuer.name)].add(kept)

    def match(self, names: Iterable[str]) -> dict[str, Issuer]:
        """The names that fit one party alone, but for case, accents, legal form and a nickname."""
        names = set(names)
        # Two firms of the publisher's may differ only in what looks like a nickname.
        firms = Counter(bare for _, bare in {(_key(name), _bare_key(name)) for name in names})
        found = {}
        for name in names:
            fitting = self._whole.get(_key(name), set())
            if not fitting and firms[_bare_key(name)] == 1:
                fitting = self._bare.get(_bare_key(name), set())
            if len(fitting) == 1 and _key(name):
                (found[name],) = fitting
        return found

    def like(self, name: str) -> list[Issuer]:
        """Those that a person should look at, since the name may be theirs."""
        key = _bare_key(name)
        starting = [other for other in self._bare if other[:2] == key[:2]]
        near = get_close_matches(key, starting, cutoff=_NEAR)
        near += [other for other in starting if " " in other and key.startswith(f"{other} ")]
        return [issuer for other in near for issuer in self._bare[other]]


def _key(name: str) -> str:
    return " ".join(name_words(name))


def _bare_key(name: str) -> str:
    return _key(_ACRONYM.sub("", _NICKNAME.sub("", name)))
