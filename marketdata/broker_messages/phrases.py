"""What the figures in a line of free text, or in a cell, are about."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from mam.core.messages import msg
from mam.core.parsing import ParseError
from marketdata.broker_messages.tokens import Kind, Token

# What a heading, a column's title or a line says beside its figures.
Facts = dict[Kind, list[Token]]
UNCLEAR = msg("It is not clear which figure goes with which term or side.")


@dataclass
class Said:
    """One quote as it was written. `figures` are by `rate`, `bid`, `ask` and `pu`."""

    facts: Facts
    figures: dict[str, Token] = field(default_factory=dict)
    column: str = ""


def facts_of(tokens: Iterable[Token]) -> Facts:
    facts: Facts = {}
    for token in tokens:
        if token.kind not in (Kind.FIGURE, Kind.SLASH):
            facts.setdefault(Kind.TERM if token.kind is Kind.DATE else token.kind, []).append(token)
    return facts


def has(tokens: Iterable[Token], *kinds: Kind) -> bool:
    return any(token.kind in kinds for token in tokens)


def segments(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    """A line may go on to another paper or product: `CDB 1a 103 LF 2a 105`."""
    last_figure = max((i for i, one in enumerate(tokens) if one.kind is Kind.FIGURE), default=0)
    start = 0
    for place, token in enumerate(tokens[:last_figure]):
        if token.kind in (Kind.SUBJECT, Kind.PRODUCT) and has(tokens[start:place], Kind.FIGURE):
            yield list(tokens[start:place])
            start = place
    yield list(tokens[start:])


def said_in(tokens: Sequence[Token], around: Facts, is_of_asset: bool) -> list[Said]:
    """The quotes of one paper or one issuer's product. Raises `ParseError`."""
    facts = around | facts_of(token for token in tokens if token.kind is not Kind.SIDE)
    units = {token.unit for token in tokens if token.unit}
    if len(units) == 1 and not has(tokens, Kind.UNIT):
        facts[Kind.UNIT] = [Token(Kind.UNIT, "", units.pop())]
    if is_of_asset:
        return [Said(facts, figures) for figures in _sides(tokens, facts)]
    return [
        Said(facts | {Kind.TERM: term}, figures)
        for term, own in _by_term(tokens, facts.get(Kind.TERM, []))
        for figures in _sides(own, facts)
    ]


def _by_term(
    tokens: Sequence[Token], given: list[Token]
) -> Iterator[tuple[list[Token], list[Token]]]:
    """Terms and figures take turns, whichever comes first."""
    runs: list[tuple[bool, list[Token]]] = []
    # A side goes with the figure after it, and a slash matters only between two figures.
    waiting: list[Token] = []
    for token in tokens:
        is_term = token.kind in (Kind.TERM, Kind.DATE)
        if token.kind in (Kind.SIDE, Kind.SLASH):
            waiting.append(token)
        elif is_term or token.kind is Kind.FIGURE:
            if not runs or runs[-1][0] != is_term:
                runs.append((is_term, []))
            if not is_term:
                runs[-1][1].extend(waiting)
                waiting = []
            runs[-1][1].append(token)
    if len(runs) == 1 and not runs[0][0]:
        runs.append((True, given))
    if len(runs) % 2 or has(waiting, Kind.SIDE):
        raise ParseError(UNCLEAR)
    for pair in zip(runs[::2], runs[1::2], strict=True):
        terms, own = dict(pair)[True], dict(pair)[False]
        figures = [token for token in own if token.kind is Kind.FIGURE]
        if len(terms) <= 1:
            yield terms, own
        elif len(terms) == len(figures) and not has(own, Kind.SIDE):
            yield from (([term], [one]) for term, one in zip(terms, figures, strict=True))
        else:
            raise ParseError(UNCLEAR)


def _sides(tokens: Sequence[Token], facts: Facts) -> list[dict[str, Token]]:
    """One figure, a bid and an ask, figures that each say their side, or one in each unit."""
    own = [token for token in tokens if token.kind in (Kind.FIGURE, Kind.SIDE, Kind.SLASH)]
    figures = [token for token in own if token.kind is Kind.FIGURE]
    if has(own, Kind.SIDE):
        return [_labelled([token for token in own if token.kind is not Kind.SLASH])]
    stated = [token.value for token in facts.get(Kind.SIDE, ())]
    if len(figures) == 1:
        return [{stated[0] if len(stated) == 1 else "rate": figures[0]}]
    units = {token.unit for token in figures}
    if len(units) == len(figures) and "" not in units:
        return [{"rate": token} for token in figures]
    first = own.index(figures[0])
    is_pair = own[first + 1].kind is Kind.SLASH or len(stated) == 2
    if len(figures) == 2 and is_pair and sorted(stated) in ([], ["ask", "bid"]):
        return [dict(zip(stated or ("bid", "ask"), figures, strict=True))]
    raise ParseError(UNCLEAR)


def _labelled(tokens: list[Token]) -> dict[str, Token]:
    """`compra 1,30 venda 1,20`, `compra/venda 1,30/1,20`, or `1,25 PU 1.010,50`."""
    runs = [list(run) for _, run in groupby(tokens, key=lambda token: token.kind)]
    if len(runs) % 2 and runs[0][0].kind is Kind.FIGURE:
        runs.insert(0, [Token(Kind.SIDE, "", "rate")])
    pairs = [sorted(two, key=lambda run: run[0].kind is Kind.FIGURE) for two in _twos(runs)]
    if len(runs) % 2 or any(len(sides) != len(figures) for sides, figures in pairs):
        raise ParseError(UNCLEAR)
    named = [(s.value, f) for sides, figures in pairs for s, f in zip(sides, figures, strict=True)]
    if len(dict(named)) < len(named):
        raise ParseError(UNCLEAR)
    return dict(named)


def _twos(runs: list[list[Token]]) -> Iterator[tuple[list[Token], list[Token]]]:
    return zip(runs[::2], runs[1::2], strict=False)
