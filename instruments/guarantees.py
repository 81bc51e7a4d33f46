"""The kind of guarantee that a deed's or a person's words describe."""

import re

from instruments.models import AssetTerms, Guarantee
from mam.core.parsing import fold

# From the strongest, which is the kind of a paper that has several.
_WORDS = {
    Guarantee.REAL: r"rea(l|is)|af|cf|fiduciarias?|hipotec\w+|penhor|anticrese|caucao",
    Guarantee.FLOATING: r"flutuante",
    Guarantee.PERSONAL: r"fidejussorias?|aval|avais|avalistas?|fiancas?|fiador\w*|coobrigacao",
    Guarantee.UNSECURED: r"quirograf\w+|subordinad[ao]|clean|nenhuma",
}
_ACCENTED = {"fidejussoria": "fidejussória", "quirografaria": "quirografária"}
# What a text says that the paper lacks, up to the next clause: "sem garantia real, com aval".
_DENIED = re.compile(r"\b(sem|nao)\b.*?(?=[,;+(]|\b(?:com|mas)\b|$)")


def guarantee_in(words: str) -> str:
    """The kind that "AF imóvel + aval" or "Quirografária" names. Blank if there are no words."""
    text = fold(words)
    affirmed = _DENIED.sub("", text)
    for kind, pattern in _WORDS.items():
        if re.search(rf"\b({pattern})\b", affirmed):
            return kind.value
    if re.search(r"\w", affirmed):
        return Guarantee.OTHER.value
    return Guarantee.UNSECURED.value if affirmed != text else ""


def says_subordinated(words: str) -> bool:
    """Deeds and SND give subordination as a debenture's kind of guarantee (espécie)."""
    return bool(re.match(r"(especie:? )?subordinad[ao]\b", fold(words)))


def names_federal_bonds(words: str) -> bool:
    """Whether a repo's collateral is "LFT 2027", "Títulos públicos" or the like."""
    return bool(re.search(r"\b(ltn|lft|ntn\w?|tpf|publicos?|federa(l|is)|tesouro)\b", fold(words)))


def set_guarantee(terms: AssetTerms, words: str) -> None:
    """The words are kept only where they say more than the kind."""
    terms.guarantee = guarantee_in(words)
    terms.collateral = "" if fold(words) == terms.guarantee else words
    terms.subordinated |= says_subordinated(words)


def guarantee_words(terms: AssetTerms) -> str:
    """What `set_guarantee` would read these terms' guarantee from."""
    return terms.collateral or _ACCENTED.get(terms.guarantee, terms.guarantee)
