"""The file's elements as typed values. A fault names the element and its line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NoReturn
from unicodedata import normalize

from lxml import etree

from instruments.position_xml.schema import HEADERS, REPO, SECTIONS
from mam.core.messages import Message, msg
from mam.core.parsing import ParseError, bare_number, excerpt, parse_cnpj
from mam.core.plain_text import plain
from mam.core.reading import BadFile, Problem, bounds

_NUMBER = re.compile(r"[+-]?(\d{1,18}(\.\d{0,18})?|\.\d{1,18})", re.ASCII)
LONGEST = 200
UTF_16_MARKS = (b"\xff\xfe", b"\xfe\xff")


@dataclass
class Record:
    """One section. Its methods raise `BadFile`."""

    section: str
    line: int
    elements: dict[str, str] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    # In layout 5.0, the element that it was translated from, and a class's subclasses.
    element: str = ""
    parts: list["Record"] = field(default_factory=list)

    def problem(self, name: str, cause: Message) -> Problem:
        place = f"{self.section}/{name}" if name else self.section
        return Problem(cause, self.lines.get(name, self.line), self.element or place)

    def refuse(self, name: str, cause: Message) -> NoReturn:
        raise BadFile([self.problem(name, cause)])

    def get(self, name: str) -> str:
        return self.elements.get(name, "")

    def text(self, name: str) -> str:
        if not self.get(name):
            self.refuse(name, msg("This element is missing or empty."))
        return self.get(name)

    def choice(self, name: str, options: str) -> str:
        if (text := self.text(name).upper()) not in tuple(options):
            self.refuse(name, msg("Must be one of %(indexes)s.", indexes=", ".join(options)))
        return text

    def number(self, name: str) -> Decimal:
        if not _NUMBER.fullmatch(text := self.text(name)):
            cause = msg("“%(text)s” is not a number with a decimal point.", text=excerpt(text))
            self.refuse(name, cause)
        return Decimal(text)

    def amount(self, name: str) -> Decimal:
        """Zero if it is unused."""
        return self.number(name) if self.get(name) else Decimal(0)

    def day(self, name: str) -> date:
        text = self.text(name)
        try:
            return date.fromisoformat(text if re.fullmatch(r"(19|2\d)\d{6}", text) else "")
        except ValueError:
            self.refuse(name, msg("“%(text)s” is not a date as YYYYMMDD.", text=excerpt(text)))

    def day_if_any(self, name: str) -> date | None:
        return self.day(name) if self.get(name).strip("0") else None

    def is_foreign(self, name: str) -> bool:
        """Back offices write zeros for the CNPJ of a fund or a firm abroad, which has none."""
        return set(bare_number(self.get(name))) == {"0"}

    def cnpj(self, name: str) -> str:
        try:
            return parse_cnpj(self.text(name))
        except ParseError as error:
            self.refuse(name, error.message)


def funds_in(data: bytes, problems: list[Problem]) -> Iterator[tuple[Record, list[Record]]]:
    """Each fund's header, whose section is `fundo` or `carteira`, and its other sections."""
    unknown = msg("Layout 4.01 has no such element here, so its value would be lost.")
    for fund in parse(data).iterchildren("*"):
        if (kind := name_of(fund)) not in HEADERS:
            problems.append(Problem(unknown, fund.sourceline, kind))
            continue
        records = [_record(section, problems) for section in fund.iterchildren("*")]
        headers = [record for record in records if record.section == "header"]
        others = [record for record in records if record.section != "header"]
        problems += [r.problem("", unknown) for r in others if r.section not in SECTIONS]
        if len(headers) != 1:
            problems.append(Problem(msg("It needs exactly one header."), fund.sourceline, kind))
            continue
        headers[0].section = kind
        yield headers[0], [record for record in others if record.section in SECTIONS]


def parse(data: bytes) -> Any:
    # A tree takes far more memory than its text, so each element counts as a row.
    bounds.check_tree(data.count(b"<") - data.count(b"</"), data.count(b"="))
    # Back offices often write Latin-1 whatever the file declares.
    is_unicode = data.startswith(UTF_16_MARKS) or data.decode(errors="ignore").encode() == data
    encoding = None if is_unicode else "ISO-8859-1"
    parser = etree.XMLParser(
        encoding=encoding, resolve_entities=False, no_network=True, remove_comments=True
    )
    try:
        root = etree.fromstring(data.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        cause = msg("The XML is cut off or damaged here.")
        raise BadFile([Problem(cause, error.lineno or 0)]) from None
    if root.getroottree().docinfo.doctype:
        raise BadFile(msg("The XML has a DOCTYPE, which is not read. Send the file unchanged."))
    return root


def name_of(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def text_in(element: Any) -> str:
    return normalize("NFC", " ".join(plain(element.text or "").split()))


def _record(section: Any, problems: list[Problem]) -> Record:
    record = Record(name_of(section), section.sourceline)
    for child in section.iterchildren("*"):
        # The elements of a repo or a loan are read as if they were the bond's own.
        for leaf in child.iterchildren("*") if name_of(child) in (REPO, "aluguel") else [child]:
            name, text = name_of(leaf), text_in(leaf)
            repeated, record.lines[name] = name in record.lines, leaf.sourceline
            if repeated or len(text) > LONGEST:
                problems.append(record.problem(name, msg("This element is repeated or too long.")))
            elif text:
                record.elements[name] = text
    return record
