"""Each broker's daily request, and who has answered it. It is always in Portuguese.

A request names what to quote. It has no fund, quantity or value, and no bank paper's own maturity.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from email.message import EmailMessage
from email.policy import SMTP
from typing import Any

from django.utils.text import slugify
from django.utils.translation import gettext

from instruments.products import Family
from mam.core.exporting import FORMATS
from marketdata.families import QUOTED_FAMILIES
from marketdata.models import Membership
from pricing.analysis.quotes.asks import AskedTerm
from pricing.analysis.quotes.worklist import Held
from pricing.market.inputs import Inputs
from pricing.market.quotes import members_of, quotes_of

# The `cotacoes` template's, so that the sheet is imported as it comes back.
HEADER = ("data", "contribuidor", "emissor", "familia", "prazo", "codigo", "taxa")
# As a desk names a family in a message, where that is not its usual product.
_PRODUCTS: dict[str, str] = {Family.BANK_SENIOR: "CDB/LF", Family.AGRIBUSINESS: "LCA"}

Line = Held | AskedTerm


@dataclass(frozen=True)
class Request:
    broker: Membership
    day: date
    lines: Sequence[Line]
    # Those of the lines that it has not quoted on the day.
    waiting: Sequence[Line]

    @property
    def answered(self) -> int:
        return len(self.lines) - len(self.waiting)

    @property
    def badge(self) -> tuple[str, str]:
        if not self.waiting:
            return gettext("Answered"), "good"
        if self.answered:
            return gettext("Answered in part"), "warn"
        return gettext("No answer yet"), "bad"

    @property
    def name(self) -> str:
        return f"cotacoes-{slugify(self.broker.name)}-{self.day}"

    @property
    def text(self) -> str:
        """The date has a line of its own, where the reader of a pasted answer finds it."""
        opening = ["Olá! Podem indicar as taxas, com a unidade?", "", f"{self.day:%d/%m/%Y}"]
        return "\n".join([*opening, *(f"{_words(line)}:" for line in self.waiting)])

    def sheet(self) -> bytes:
        rows = ([self.day, self.broker.name, *_cells(line), None] for line in self.waiting)
        return FORMATS["xlsx"].write(HEADER, rows)

    def draft(self) -> bytes:
        """An e-mail with the text and the sheet, which a mail program opens ready to send."""
        mail = EmailMessage(SMTP)
        mail["Subject"], mail["X-Unsent"] = f"Pedido de cotações de {self.day:%d/%m/%Y}", "1"
        mail.set_content(self.text)
        main, sub = FORMATS["xlsx"].content_type.split("/")
        mail.add_attachment(self.sheet(), main, sub, filename=f"{self.name}.xlsx")
        return mail.as_bytes()


def requests_for(inputs: Inputs, lines: Sequence[Line]) -> list[Request]:
    """One for each member of the pool. An excluded quote is asked for again."""
    by_code = quotes_of(inputs, [line.code for line in lines if isinstance(line, Held)])
    heard = [
        {
            quote.contributor
            for quote in (by_code[line.code] if isinstance(line, Held) else line.answers(inputs))
            if quote.day == inputs.day and not quote.excluded
        }
        for line in lines
    ]
    pairs = list(zip(lines, heard, strict=True))
    return [
        Request(broker, inputs.day, lines, [line for line, who in pairs if key not in who])
        for key, broker in members_of(inputs).items()
    ]


def _words(line: Line) -> str:
    if isinstance(line, Held):
        return line.code
    paper = _PRODUCTS.get(line.family, QUOTED_FAMILIES[line.family].product)
    return f"{line.issuer.name} {paper} {line.term.label}"


def _cells(line: Line) -> list[Any]:
    if isinstance(line, Held):
        return [None, None, None, line.code]
    return [line.issuer.name, QUOTED_FAMILIES[line.family].name, line.term.label, None]
