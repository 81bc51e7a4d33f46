"""Goes through a broker's message line by line. Nothing here writes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

from django.utils import timezone

from mam.core.messages import Message, msg
from mam.core.parsing import ParseError, excerpt, fold, parse_date
from mam.core.reading import Document
from marketdata.broker_messages.checks import Item, by_product, item_of, subject_of
from marketdata.broker_messages.grids import Grid, find_grid
from marketdata.broker_messages.headings import Headings
from marketdata.broker_messages.names import ASSET, ISSUER, Habit, Names
from marketdata.broker_messages.parts import Part, parts_of
from marketdata.broker_messages.phrases import Facts, Said, facts_of, has, said_in, segments
from marketdata.broker_messages.reading import Choices, Line, Reading, Role, settle_repeats
from marketdata.broker_messages.tokens import Kind, Token, tokens_of
from marketdata.models import HabitKind
from marketdata.quotes.selectors import terms_by_code

_CLOCK = r"\d\d?:\d\d(?::\d\d)?"
_DATE = r"\d\d?/\d\d?/\d{2,4}"
# What a chat puts before each message when it is copied: the time, and who wrote it.
_CHAT = re.compile(
    rf"\s*(?:\[(?:{_CLOCK}, )?({_DATE})?,? ?(?:{_CLOCK})?\]|({_DATE}),? {_CLOCK} -) ([^:]{{1,60}}):"
)
_DAY_AND_MONTH = re.compile(r"(?<![\d/,.])(\d\d/\d\d)(?![\d/]|[,.]\d)")
_OTHER_DAY = re.compile(
    r"venc|vcto|liquid|valid|emissao|desde|\bate\b|resolucao|\blei\b"
    r"|gerad|impress|export|generat|print"
)
# Headings that open, and close, a list of figures that are not the day's quotes.
_NOT_QUOTES = re.compile(r"\b(?:ontem|anterior(?:es)?|d-1|negocios|negociad[oa]s|fechamos)\b")
_QUOTES_AGAIN = re.compile(r"\b(?:hoje|taxas|cotacoes|indicativ[ao]s|niveis)\b")
# A longer line with no figure is prose, such as a disclaimer.
_LONGEST_TITLE = 12
_READ_IN_PROSE = (Kind.WORDS, Kind.PRODUCT, Kind.UNIT, Kind.DATE)
# In prose, a date further away than this is about something else.
_RECENT = timedelta(days=7)
_KNOWN = (Kind.SUBJECT, Kind.PRODUCT, Kind.TERM, Kind.UNIT, Kind.BROKER, Kind.SIDE)


def read_message(document: Document, choices: Choices | None = None) -> Reading:
    """Raises `BadFile` only if the file cannot be opened. A line's faults stay with the line."""
    choices, parts = choices or Choices(), parts_of(document)
    texts = [text for part in parts for text in (part.title, *part.lines.values())]
    names = Names(texts, choices.taught)
    reader = _Reader(document, names, choices).read(parts)
    if len(reader.named) == 1 and not choices.broker:
        # The broker may be named only in a signature, and its habits apply from the first line.
        names.learnt.clear()
        reader = _Reader(document, names, choices, *reader.named.values()).read(parts)
    return reader.checked()


class _Reader:
    def __init__(
        self, document: Document, names: Names, choices: Choices, broker: Token | None = None
    ) -> None:
        self.document, self.names, self.choices = document, names, choices
        self.reading = Reading()
        self.said: list[tuple[Line, Said]] = []
        # The brokers that titles and signatures name.
        self.named: dict[str, Token] = {}
        self.first_broker = self.broker = broker
        self.day: date | None = None
        self.headings, self.sender = Headings(), ""
        # The heading above, if it is of yesterday's figures or of trades.
        self.aside = ""
        # The headings since the last figures that have words of no known meaning, with those words.
        self.unknown: list[tuple[Line, str]] = []

    def read(self, parts: Sequence[Part]) -> "_Reader":
        for index, part in enumerate(parts):
            if part.unread:
                self._notice(msg("%(name)s: %(cause)s", name=part.name, cause=part.unread))
            # An attachment is of its e-mail's broker and day.
            if not index or (part.sender, part.day) != (self.sender, parts[index - 1].day):
                self.broker, self.day = self.first_broker, part.day
            self.sender, self.headings, self.aside = part.sender, Headings(), ""
            self.unknown = []
            title = [t for t in self.scan(part.title) if t.kind in (Kind.BROKER, Kind.PRODUCT)]
            self._heading(title, "")
            lines = [Line(part, f"{index}-{n}", n, text) for n, text in part.lines.items()]
            self.reading.lines += lines
            for line in lines:
                line.role = Role.OLDER if line.number in part.older else line.role
            self._read_lines([line for line in lines if line.role is not Role.OLDER])
        return self

    @property
    def source(self) -> Token | None:
        """The analyst's choice, then the sender's address, then what the text says."""
        key = self.choices.broker or self.names.sender(self.sender)
        return Token(Kind.BROKER, key, key) if key else self.broker

    @property
    def broker_key(self) -> str:
        return source.value if (source := self.source) else ""

    def scan(self, text: str) -> list[Token]:
        return tokens_of(text, self.names, self.broker_key)

    def _notice(self, notice: Message) -> None:
        if notice not in self.reading.notices:
            self.reading.notices.append(notice)

    def _read_lines(self, lines: list[Line]) -> None:
        grid: Grid | None = None
        for place, line in enumerate(lines):
            if line.role is Role.HEADER:
                continue
            texts = [one.text for one in lines[place : place + 3]]
            if found := find_grid(texts, self.names, self.broker_key, is_first=grid is None):
                grid = found
                self.headings.start_table()
                self.reading.columns += grid.columns
                for one in lines[place : place + grid.height]:
                    one.role = Role.HEADER
                continue
            try:
                cells = grid.cells(line.text) if grid else None
                said = self._row(grid, cells) if grid and cells else self._phrase(line)
            except ParseError as cause:
                said, line.items = [], [Item(cause=cause)]
            if said and self.aside:
                why = msg(
                    "Under “%(heading)s”, it may not be a quote of the day.", heading=self.aside
                )
                said, line.items = [], [Item(cause=ParseError(why))]
            if line.key in self.choices.dropped:
                line.role, line.items = Role.DROPPED, []
            elif said or line.items:
                line.role = Role.FIGURES
                self.said += [(line, each) for one in said for each in by_product(one)]
                self._report_unknown(said)

    def _report_unknown(self, said: list[Said]) -> None:
        """Words that were not taken for the issuer's name may say what paper the lines are of."""
        is_of_issuer = any(subject_of(one.facts).startswith(ISSUER) for one in said)
        for line, words in self.unknown if is_of_issuer else ():
            line.role = Role.UNKNOWN_HEADING
            self._notice(
                msg(
                    "Row %(row)s: “%(words)s” was not understood. The quotes below it were read "
                    "without it, so check their product and unit.",
                    row=str(line.number),
                    words=excerpt(words),
                )
            )
        self.unknown = []

    def _around(self, own: Facts) -> Facts:
        facts = self.headings.around(own)
        if source := self.source:
            facts[Kind.BROKER] = [source]
        document = self.document
        if day := self.choices.day or self.day or document.day or document.day_in_name:
            facts[Kind.DATE] = [Token(Kind.DATE, "", day.isoformat())]
        if self.day and document.day and not self.choices.day and self.day != document.day:
            self._notice(
                msg(
                    "The file's own date, %(own)s, was used instead of %(given)s.",
                    own=self.day,
                    given=document.day,
                )
            )
        return facts

    def _row(self, grid: Grid, cells: list[str]) -> list[Said]:
        if all(set(cell) <= set("-:= ") for cell in cells):
            return []
        own = grid.described(cells, self.scan, self.names)
        facts = self._around(own) | own
        if self.choices.day:
            facts[Kind.DATE] = [Token(Kind.DATE, "", self.choices.day.isoformat())]
        return list(grid.said(cells, facts, self.scan))

    def _phrase(self, line: Line) -> list[Said]:
        text = line.text
        if chat := _CHAT.match(text):
            with suppress(ParseError):
                self.day = parse_date(chat[1] or chat[2] or "")
            self._heading([t for t in self.scan(chat[3]) if t.kind is Kind.BROKER], "")
            text = text[chat.end() :]
        tokens = self.scan(text)
        if not _has_quote(tokens, text):
            line.role = Role.HEADING if self._heading(tokens, text) else Role.TEXT
            if words := _unknown_words(tokens, text):
                self.unknown.append((line, words))
            return []
        said = []
        for segment in segments(tokens):
            own = facts_of(_with_subject(segment))
            around = self._around(own)
            is_of_asset = subject_of(around).startswith(ASSET)
            said += said_in(_with_subject(segment), around, is_of_asset)
        if "?" in text:
            raise ParseError(msg("This is a question, and may not be the broker's."))
        return said

    def _heading(self, tokens: list[Token], text: str) -> bool:
        """Take in a line that has no quote, and say whether it tells anything."""
        if is_prose := len(text.split()) > _LONGEST_TITLE:
            tokens = [token for token in tokens if token.kind in _READ_IN_PROSE]
        brokers = [token for token in tokens if token.kind is Kind.BROKER]
        if len({token.value for token in brokers}) == 1:
            self.broker = self.named[brokers[0].value] = brokers[0]
            if self.broker_key != self.broker.value and self.names.pool.find(self.broker.value):
                self._notice(msg("It also names another broker, %(name)s.", name=brokers[0].text))
        if day := self._day_in(tokens, text, is_prose):
            self.day = day
        if not is_prose and _NOT_QUOTES.search(fold(text)):
            self.aside = excerpt(text)
        elif day or _QUOTES_AGAIN.search(fold(text)):
            self.aside = ""
        if day or is_prose:
            tokens = [token for token in tokens if token.kind is not Kind.DATE]
        self.headings.add(tokens, is_title=bool(day or brokers or is_prose))
        return bool(day) or has(tokens, *_KNOWN)

    def _day_in(self, tokens: list[Token], text: str, is_prose: bool) -> date | None:
        if _OTHER_DAY.search(fold(text)):
            return None
        latest = self.day or self.document.day or timezone.localdate()
        written = [token.value for token in tokens if token.kind is Kind.DATE]
        for short in _DAY_AND_MONTH.findall(text):
            # Early in January, a date in December is last year's.
            is_past = latest.month == 1 and short.endswith("12")
            written.append(f"{short}/{latest.year - is_past}")
        with suppress(ParseError):
            if len(written) == 1 and (day := parse_date(written[0])) <= timezone.localdate():
                is_maturity = has(tokens, Kind.SUBJECT) and day > latest
                return None if is_maturity or (is_prose and abs(day - latest) > _RECENT) else day
        return None

    def checked(self) -> Reading:
        subjects = {subject_of(said.facts) for _, said in self.said}
        terms = terms_by_code([s.removeprefix(ASSET) for s in subjects if s.startswith(ASSET)])
        for line, said in self.said:
            item = item_of(said, self.names, terms)
            if item.quote:
                item.quote.row = line.number
            # A cause that is the whole line's is said once.
            if not (item.cause and not item.column and any(map(item.fails_as, line.items))):
                line.items.append(item)
        settle_repeats(self.reading)
        self.reading.has_broker = any(Kind.BROKER in said.facts for _, said in self.said)
        self.reading.learnt = dict(self.names.learnt)
        for line, item in self.reading.items():
            sender, broker = line.part.sender, self.choices.broker
            if item.quote and sender and line.part.day and item.quote.day != line.part.day:
                self._notice(
                    msg(
                        "It was sent on %(sent)s, and its quotes are dated %(day)s.",
                        sent=line.part.day,
                        day=item.quote.day,
                    )
                )
            if item.quote and sender and broker not in ("", self.names.sender(sender)):
                self.reading.learnt[Habit("", HabitKind.SENDER, sender[:200])] = broker
        return self.reading


def _has_quote(tokens: list[Token], text: str) -> bool:
    """Whether a line tries to quote. A telephone number or a date in a title does not."""
    figures = [token for token in tokens if token.kind is Kind.FIGURE]
    if not figures:
        # A number that was taken for part of a name must not hide the line.
        return has(tokens, Kind.SUBJECT, Kind.TERM) and any(
            token.kind is Kind.WORDS and re.search(r"\d", token.text) for token in tokens
        )
    if any(token.unit for token in figures) or has(tokens, Kind.TERM):
        return True
    if len(figures) == 2 and _DAY_AND_MONTH.search(text):
        return any(token.value.startswith(ASSET) for token in tokens)
    if has(tokens, Kind.SUBJECT, Kind.SIDE):
        return True
    like_rates = (re.fullmatch(r"-?\d{1,3}[.,]\d\d?%?|1[0-4]\d%?", t.value) for t in figures)
    return len(text.split()) <= _LONGEST_TITLE and all(like_rates)


def _unknown_words(tokens: list[Token], text: str) -> str:
    """Those of a heading. Prose has none, nor has a title, which names the broker or the day."""
    is_title = has(tokens, Kind.BROKER, Kind.DATE) or _DAY_AND_MONTH.search(text)
    if is_title or len(text.split()) > _LONGEST_TITLE:
        return ""
    return " ".join(token.text for token in tokens if token.kind is Kind.WORDS)


def _with_subject(tokens: list[Token]) -> list[Token]:
    """In a line that names no known paper, the first unknown words stand where one would."""
    if has(tokens, Kind.SUBJECT) or not has(tokens, Kind.WORDS):
        return tokens
    first = next(token for token in tokens if token.kind is Kind.WORDS)
    return [token._replace(kind=Kind.SUBJECT) if token is first else token for token in tokens]
