"""Cuts a line into what it names: papers, products, terms, units and figures."""

import re
import unicodedata
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from instruments.products import normal_code, parse_federal
from marketdata.broker_messages.names import ASSET, CODE, ISSUER, LONGEST_NAME, NOT_A_NAME, Names
from marketdata.quotes.pool import cited_as
from marketdata.quotes.rates import SPELLINGS, RateUnit, plain
from marketdata.quotes.terms import is_paper


class Kind(Enum):
    # An asset or an issuer. Its value is the name's meaning, or "" if that is not known.
    SUBJECT = auto()
    BROKER = auto()
    PRODUCT = auto()
    TERM = auto()
    DATE = auto()
    # Its value is a unit such as `cdi+`, `% cdi` or `b35+`. A plain `cdi` may be either.
    UNIT = auto()
    POINTS = auto()
    # Its value is `bid`, `ask`, `rate` or `pu`.
    SIDE = auto()
    # Its value is the number with its sign and its % or bps, or "" for `n/d`.
    FIGURE = auto()
    SLASH = auto()
    WORDS = auto()
    NOISE = auto()


class Token(NamedTuple):
    kind: Kind
    text: str
    value: str = ""
    # A figure's own unit.
    unit: str = ""


# The unit of a spread over an NTN-B that is not named.
SOME_NTNB = "b+"
# Words that change the meaning of no figure.
_FILLER = frozenset(
    "a as o os e ou de do da dos das em no na para pra por com bom boa dia tarde noite ola oi "  # noqa: SIM905
    "pessoal prezados caros segue seguem abaixo hoje taxa taxas tx nivel niveis cotacao cotacoes "
    "indicativa indicativas indicativo indicativos prazo prazos venc vcto vencimento run runs "
    "nosso nossa nossos nossas paga pagando aa s sa ltda".split()
)
# Filler too, but after an issuer's name they may be the rest of another's.
_DESK = _FILLER | frozenset(
    "banco bancos emissor emissores ativo ativos papel papeis mesa credito privado renda fixa "  # noqa: SIM905
    "bancarios bancarias emissoes mercado secundario primario ctvm dtvm cctvm".split()
)
_A_BROKER = re.compile(r"\b(?:corretora|distribuidora|c?ctvm|dtvm)\b")
_PRODUCTS = {"letra financeira": "lf", "letras financeiras": "lf", "deb": "debenture"}
_SIDES = {
    **dict.fromkeys(("compra", "compro", "bid", "cpa"), "bid"),
    **dict.fromkeys(("venda", "vendo", "ask", "offer", "vda"), "ask"),
    **dict.fromkeys(("mid", "meio", "media"), "rate"),
    **dict.fromkeys(("pu", "preco"), "pu"),
}
_MONTH = "(?:jan|fev|mar|abr|mai|jun|jul|ago|set|out|nov|dez)"
_LENGTH = (
    r"(?:(?:a|m|d|y|du|dc)| (?:du|dc)| ?(?:anos?|mes(?:es)?|dias?(?: uteis| corridos)?))(?![a-z])"
)
# A figure does not end inside a longer number, a word or a term.
_END = rf"(?![a-z0-9]|[.,]\d)(?!(?<=\d){_LENGTH})"
_RATES = [(unit, re.compile(spelling.pattern + _END, re.ASCII)) for unit, spelling in SPELLINGS]
_DAY = rf"\d\d?[/-](?:\d\d?|{_MONTH})[/-](?:\d{{4}}|\d\d)|\d{{4}}-\d\d-\d\d"
_FEDERAL = re.compile(rf"(?:ntn-?[bcf](?: principal)?|ltn|lft) (?:{_DAY})\b")
_TICKER = re.compile(r"[A-Z]{4}[A-Z0-9]\d")
_BEFORE_RATES = [
    (Kind.NOISE, r"\d\d?[:h]\d\d(?::\d\d)?\b|(?:https?://|www\.)\S+|[\w.+-]{1,64}@[\w.-]+"),
    # A list's numbers, sizes, durations and ratings.
    (Kind.NOISE, r"^\d\d?[).] |(?:min|minimo|lote|vol)\b\.?(?= ?(?:r\$ ?)?\d[\d.,]* ?(?:mm|mi|k))"),
    (Kind.NOISE, r"(?:r\$ ?)?\d[\d.,]* ?(?:mm|mi|mil|milhoes|k)\b|dur(?:ation)?[.: ]*\d[\d.,]*"),
    (Kind.NOISE, r"(?:br)?aaa\b|br(?:aa|a|bbb)\b[-+]?"),
    (Kind.DATE, rf"(?:{_DAY}|\d\d?\.\d\d\.\d{{4}}|\d\d? de [a-z]+ de \d{{4}})(?![\d/]|[.,]\d)"),
]
_AFTER_RATES = [
    (Kind.TERM, r"\d+ ?(?:a|anos?) e meio\b"),
    (Kind.TERM, rf"\d+(?:[.,]\d+)?{_LENGTH}|{_MONTH}[/-]?(?:20)?\d\d\b"),
    (Kind.FIGURE, rf"(?:(?<![^ /(:=])[-+])?\d(?:[\d.,]*\d)?(?: ?(?:%|bps?|pbs?))?{_END}"),
    (Kind.FIGURE, r"(?:n/d|nd|n\.d|n/a|s/c|sem cotacao)\b|(?<=/) ?-(?= |$)|-(?= ?/)"),
    (Kind.UNIT, r"(?:spread )?(?:sobre o )?(?:c?di|selic) ?\+|spread (?:sobre o )?\(?c?di\b"),
    (Kind.UNIT, r"% ?(?:d[oa] )?(?:c?di|selic)\b|c?di ?\(?%|c?di\b|(?:ipc-?a|igp-?m)\b(?: ?\+)?"),
    (Kind.UNIT, r"pre(?:-?fixad[oa]s?)?\b|(?:ntn-? ?)?b ?(?:20)?\d\d\b(?: ?\+)?"),
    (Kind.UNIT, r"(?:spreads?|sobre|over) (?:sobre )?(?:a )?ntn-?b\b(?! ?\d)|ntn-?b ?\+"),
    (Kind.POINTS, r"(?:bps?|pbs?)\b"),
    (Kind.SLASH, r"/|x\b"),
]
_EARLY, _LATE = (
    [(kind, re.compile(pattern, re.ASCII)) for kind, pattern in patterns]
    for patterns in (_BEFORE_RATES, _AFTER_RATES)
)
_WORD = re.compile(r"[^\W_]+")
_NAME_WORD = re.compile(r"[ .&/'-]{0,3}([a-z0-9]+)(?![a-z0-9%]|[.,]\d)")
_NUMBER_IN_NAME = re.compile(rf"\d\d?(?! ?[%/]){_END}")


class _Span(NamedTuple):
    end: int
    kind: Kind
    value: str = ""
    unit: str = ""


def tokens_of(text: str, names: Names, broker: str) -> list[Token]:
    """`broker` is whose habits apply."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    # Letter by letter, so that a place in one is the same place in the other.
    folded = "".join(plain(letter)[:1] or " " for letter in text)
    spans: list[tuple[int, _Span]] = []
    place = 0
    while place < len(text):
        last = spans[-1][1] if spans and not folded[spans[-1][1].end : place].strip() else None
        in_name = bool(last and last.kind is Kind.WORDS and _is_name(folded[spans[-1][0] : place]))
        if not (span := _span_at(text, folded, place, names, broker, in_name)):
            place += 1
            continue
        if last and last.kind is span.kind is Kind.WORDS:
            place = spans.pop()[0]
        spans.append((place, span))
        place = span.end
    return list(_tokens(text, folded, spans))


def _is_name(words: str) -> bool:
    return words.split()[-1] not in _FILLER


def _span_at(
    text: str, folded: str, place: int, names: Names, broker: str, in_name: bool
) -> _Span | None:
    if folded[place] == " ":
        return None
    if span := _name_at(text, folded, place, names, broker):
        return span
    for kind, pattern in _EARLY:
        if found := pattern.match(folded, place):
            return _Span(found.end(), kind, found[0])
    if in_name and (found := _NUMBER_IN_NAME.match(folded, place)):
        return _Span(found.end(), Kind.WORDS)
    for unit, pattern in _RATES:
        if (found := pattern.match(folded, place)) and not _is_a_dash(folded, place):
            return _figure(unit, found)
    for kind, pattern in _LATE:
        if found := pattern.match(folded, place):
            return _Span(found.end(), kind, _value(kind, found[0]))
    return _word_at(folded, place)


def _is_a_dash(folded: str, place: int) -> bool:
    return folded[place] == "-" and folded[place - 1 : place].isalnum()


def _name_at(text: str, folded: str, place: int, names: Names, broker: str) -> _Span | None:
    if not (code := CODE.match(folded, place)):
        return None
    if (bond := _FEDERAL.match(folded, place)) and parse_federal(bond[0]):
        return _Span(bond.end(), Kind.SUBJECT, ASSET + normal_code(bond[0]))
    words: list[str] = []
    ends = [place]
    while len(words) < LONGEST_NAME and (word := _NAME_WORD.match(folded, ends[-1])):
        words.append(word[1])
        ends.append(word.end())
    count, meaning, named_broker = names.longest(words, broker)
    if ends[count] <= code.end() and (asset := names.asset(code[0])) and not _product(code[0]):
        return _Span(code.end(), Kind.SUBJECT, ASSET + asset)
    if count:
        kind = Kind.NOISE if meaning == NOT_A_NAME else Kind.SUBJECT if meaning else Kind.BROKER
        return _Span(ends[count], kind, meaning or named_broker)
    if _TICKER.fullmatch(written := text[place : code.end()]) and not written.startswith("NTNB"):
        return _Span(code.end(), Kind.SUBJECT, ASSET + written)
    if re.fullmatch(r"[a-z]+(?:-[a-z0-9]+)+-\d+", code[0]):
        return _Span(code.end(), Kind.WORDS)
    return None


def _figure(unit: RateUnit, found: re.Match[str]) -> _Span:
    part = {name: text or "" for name, text in found.groupdict().items()}
    value = f"{part.get('sign', '').strip('+')}{part['figure'] or 0}{part.get('scale', '')}"
    index = part.get("index", "").replace("-", "")
    index = "cdi" if index == "di" else index
    written = {
        RateUnit.OVER_NTNB: f"b{part.get('year')}+",
        RateUnit.SPREAD: f"{index}+",
        RateUnit.PERCENT: f"% {index}",
        RateUnit.FIXED: "% pre",
    }
    return _Span(found.end(), Kind.FIGURE, value, written.get(unit, ""))


def _value(kind: Kind, text: str) -> str:
    if kind is Kind.FIGURE:
        return text.lstrip("+") if re.search(r"\d", text) else ""
    if kind is not Kind.UNIT:
        return re.sub(r" ?(?:a|anos?) e meio$", ",5a", text)
    if year := re.search(r"(\d\d) ?\+?$", text):
        return f"b{year[1]}+"
    if index := re.search(r"ipca|igpm", text.replace("-", "")):
        return f"{index[0]}+"
    if "ntn" in text:
        return SOME_NTNB
    if text.startswith("pre"):
        return "% pre"
    daily = "selic" if "selic" in text else "cdi"
    return f"% {daily}" if "%" in text else f"{daily}+" if re.search(r"\+|spread", text) else daily


def _word_at(folded: str, place: int) -> _Span | None:
    if not (word := _WORD.match(folded, place)):
        return None
    second = _WORD.match(folded, word.end() + 1) if folded[word.end() :].startswith(" ") else None
    for end in (second.end() if second and second[0] not in _FILLER else 0, word.end()):
        if end and word[0] not in _FILLER and (product := _product(folded[place:end])):
            return _Span(end, Kind.PRODUCT, product)
    if word[0] in _SIDES:
        return _Span(word.end(), Kind.SIDE, _SIDES[word[0]])
    return _Span(word.end(), Kind.WORDS)


def _product(words: str) -> str:
    names = (_PRODUCTS.get(words, words), words.removesuffix("s"))
    return next(filter(is_paper, names), "")


def _tokens(text: str, folded: str, spans: list[tuple[int, _Span]]) -> Iterator[Token]:
    """A known name with more words beside it may be another's, so the whole is unknown."""
    joined: list[tuple[int, _Span]] = []
    for start, span in spans:
        if joined and _continues(folded, joined[-1], (start, span)):
            start, span = joined.pop()[0], _Span(span.end, Kind.WORDS)
        joined.append((start, span))
    for start, (end, kind, value, unit) in joined:
        if kind is Kind.WORDS:
            yield from _words(text[start:end])
        elif kind is not Kind.NOISE:
            yield Token(kind, text[start:end], value, unit)


def _continues(folded: str, before: tuple[int, _Span], after: tuple[int, _Span]) -> bool:
    (first_start, first), (start, second) = before, after
    if folded[first.end : start].strip():
        return False
    if second.kind is Kind.WORDS:
        more = set(folded[start : second.end].split())
        if first.kind is Kind.BROKER:
            return not more <= _DESK
        return first.kind is Kind.WORDS or (first.value.startswith(ISSUER) and not more <= _FILLER)
    if first.kind is Kind.WORDS and second.value.startswith(ISSUER):
        return folded[first_start : first.end].split()[-1] not in _DESK
    return False


def _words(text: str) -> Iterator[Token]:
    words = text.split()
    if all(plain(word) in _DESK for word in words):
        return
    while plain(words[0]) in _FILLER:
        del words[0]
    while plain(words[-1]) in _FILLER:
        del words[-1]
    name = " ".join(words)
    is_proper = 1 < len(words) <= 4 and all(w[0].isupper() or plain(w) in _FILLER for w in words)
    if is_proper and _A_BROKER.search(plain(name)):
        yield Token(Kind.BROKER, name, cited_as(name))
    else:
        yield Token(Kind.WORDS, name)
