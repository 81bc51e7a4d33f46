"""What reading and writing share: the layout's codes, and its elements by their paths."""

import re
from datetime import date
from decimal import Decimal
from typing import Any, Self

from instruments.position_xml.records import LONGEST, Record, name_of, text_in
from instruments.position_xml.schema import OTHER
from mam.core.messages import msg
from mam.core.parsing import excerpt, fold
from mam.core.rounding import round_half_up

# The labels of a holding's kind, of what is behind it, and of its side in a repo.
KIND, UNDERLYING, SIDE = (f"TABELA NIVEL {level}" for level in (1, 2, 3))
LEVEL, BANK, INTERNAL = "Nivel de Fundo", "INSTITUICAOFINANCEIRA", "IdInternoAtivo"
# By section, the first two of those.
KINDS = {
    "titpublico": ("GOVE", ""),
    "titprivado": ("CORP", ""),
    "debenture": ("DEBE", ""),
    "acoes": ("EQUI", ""),
    "cotas": ("SHAR", ""),
    "caixa": ("CASH", ""),
    "futuros": ("FUTU", ""),
    "swap": ("SWAP", ""),
    "opcoesacoes": ("OPTN", "EQUI"),
    "opcoesderiv": ("OPTN", "DERI"),
    "opcoesflx": ("OPTN", ""),
    "opcoesmoedasotc": ("OPTN", ""),
    "termorv": ("FWRD", "EQUI"),
    "termorf": ("FWRD", "GOVE"),
    "forwardsmoedas": ("FWRD", ""),
    OTHER: ("OTHR", ""),
}
# What comes before an asset's code in the free text of a holding that MaM wrote.
OUR_CODE = "Codigo MaM: "
BRAZIL = "SplmtryData/Envlp/BalForSubAcctBrData"

# An element that repeats is told apart by the text of one of these.
_TYPES = {
    "OthrId": ("{*}Tp/*",),
    "PricDtls": ("{*}Tp/{*}Cd",),
    "BalBrkdwn": ("{*}SubBalTp/{*}Cd", "{*}SubBalTp/{*}Prtry/{*}Id"),
}
_DEEPEST, _LONGEST_NAME = 8, 40


def label(text: str) -> str:
    """Back offices differ in a label's case, accents and spaces."""
    return re.sub(r"\W|_", "", fold(text[:_LONGEST_NAME])).upper()


class Node(Record):
    """An element's texts by path, such as `PricDtls[MRKT]/Val/Amt`. The first of a path counts."""

    @classmethod
    def of(cls, element: Any, skipped: tuple[str, ...] = ()) -> Self:
        node = cls(name_of(element), element.sourceline)
        node._take(element, "", skipped)
        return node

    def _take(self, parent: Any, above: str, skipped: tuple[str, ...] = ()) -> None:
        for child in parent.iterchildren("*"):
            if (name := name_of(child)[:_LONGEST_NAME]) in skipped:
                continue
            kinds = filter(None, map(child.findtext, _TYPES.get(name, ())))
            path = above + (f"{name}[{label(next(kinds, ''))}]" if name in _TYPES else name)
            self.lines.setdefault(path, child.sourceline)
            if text := text_in(child):
                self.elements.setdefault(path, text[:LONGEST])
                if currency := child.get("Ccy"):
                    self.elements.setdefault(f"{path}/Ccy", currency.strip().upper()[:3])
            elif path.count("/") < _DEEPEST:
                self._take(child, f"{path}/")

    def has(self, path: str) -> bool:
        return path in self.lines

    def id(self, *labels: str, part: str = "Id") -> str:
        found = (self.get(f"FinInstrmId/OthrId[{label(one)}]/{part}") for one in labels)
        return next(filter(None, found), "").upper()

    def id_like(self, word: str) -> str:
        """The first identifier that has this word in its label."""
        pattern = re.compile(rf"FinInstrmId/OthrId\[\w*{word}\w*\]/Id")
        return next((text for path, text in self.elements.items() if pattern.fullmatch(path)), "")

    def figure(self, *paths: str) -> Decimal | None:
        return next((self.number(path) for path in paths if self.get(path)), None)

    def currency(self, path: str) -> str:
        return self.get(f"{path}/Amt/Ccy") or "BRL"

    def price(self, *kinds: str) -> Decimal | None:
        """Only one in reais."""
        paths = (f"PricDtls[{kind}]/Val" for kind in kinds)
        return self.figure(*(f"{path}/Amt" for path in paths if self.currency(path) == "BRL"))

    def money(self, path: str) -> Decimal:
        """An amount with its sign, to the cent."""
        amount = round_half_up(self.number(f"{path}/Amt"), 2)
        if self.currency(path) != "BRL":
            self.refuse(f"{path}/Amt", msg("It must be in reais (BRL), like the net assets."))
        if (sign := self.get(f"{path}/Sgn").lower()) not in ("", "true", "1", "false", "0"):
            self.refuse(f"{path}/Sgn", msg("Must be one of %(indexes)s.", indexes="true, false"))
        return -abs(amount) if sign in ("false", "0") else amount

    def when(self, *paths: str) -> date | None:
        """The first date given. Systems write one of these years for a date that they lack."""
        for path in paths:
            if (text := self.get(path))[:4] in ("", "0001", "1899", "1900", "9999"):
                continue
            try:
                return date.fromisoformat(text[:10] if text[:2] in ("19", "20", "21") else "")
            except ValueError:
                cause = msg("“%(text)s” is not a date as YYYY-MM-DD.", text=excerpt(text))
                self.refuse(path, cause)
        return None

    def record(self, section: str, given: dict[str, Any]) -> Record:
        """These values as layout 4.01 would have them."""
        texts = {name: _text(value) for name, value in given.items() if value not in (None, "")}
        return Record(section, self.line, texts, element=self.section)


def _text(value: Any) -> str:
    if isinstance(value, date):
        return f"{value:%Y%m%d}"
    return f"{value:f}" if isinstance(value, Decimal) else str(value)
