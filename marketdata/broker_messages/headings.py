"""What the lines above say of a line that gives only a term and a figure."""

import re
from collections.abc import Sequence

from mam.core.messages import msg
from mam.core.parsing import ParseError
from marketdata.broker_messages.names import ASSET
from marketdata.broker_messages.phrases import Facts, facts_of
from marketdata.broker_messages.tokens import Kind, Token

_CARRIED = (Kind.SUBJECT, Kind.PRODUCT, Kind.TERM, Kind.UNIT, Kind.POINTS, Kind.SIDE)
_LONGEST_NAME = 3
# Products that are also loose names for a narrower one, which a heading may give.
_LOOSE = {"lf": re.compile("sub|perpetu"), "debenture": re.compile("incentivad|isent")}


class Headings:
    """A heading ends an earlier one of its kind, and all those under that one."""

    def __init__(self) -> None:
        self._open: list[Facts] = []
        # The issuer and product of the last line with figures, which the next may go on with.
        self._last: Facts = {}

    def add(self, tokens: Sequence[Token], is_title: bool) -> None:
        """Unknown words may name another bank, so the lines below are no longer the last one's.

        A title, which names the broker or the day, is about the whole message.
        """
        facts = facts_of(tokens)
        words = facts.pop(Kind.WORDS, [])
        known = {kind: facts[kind] for kind in _CARRIED if kind in facts}
        if words and Kind.SUBJECT in known:
            known.pop(Kind.TERM, None)
        elif words:
            name = {Kind.SUBJECT: [words[0]._replace(kind=Kind.SUBJECT)]}
            if not is_title and len(words) == 1 and len(words[0].text.split()) <= _LONGEST_NAME:
                known |= name
            else:
                self._push({k: known[k] for k in (Kind.PRODUCT, Kind.UNIT) if k in known})
                known = name
        self._push(known)

    def _push(self, facts: Facts) -> None:
        if not facts:
            return
        ended = (place for place, one in enumerate(self._open) if one.keys() & facts.keys())
        self._open[next(ended, len(self._open)) :] = [facts]
        if Kind.SUBJECT in facts or any(Kind.SUBJECT in one for one in self._open):
            self._last = {}
        for kind in facts:
            self._last.pop(kind, None)

    def around(self, own: Facts) -> Facts:
        """For a line with figures that says `own`. It is then the last such line."""
        if Kind.SUBJECT in own:
            self._last = {}
        self._last |= {kind: own[kind] for kind in (Kind.SUBJECT, Kind.PRODUCT) if kind in own}
        facts: Facts = {}
        for heading in self._open:
            named = [token.value for token in heading.get(Kind.SUBJECT, ()) if token.value]
            # What stands under one bank's name says nothing of another bank.
            if named and any(one.value not in named for one in self._last.get(Kind.SUBJECT, ())):
                break
            facts |= heading
        above = facts.get(Kind.PRODUCT, [])
        facts |= self._last
        # An issuer has several terms, and so may go on. An asset has one line.
        if any(token.value.startswith(ASSET) for token in own.get(Kind.SUBJECT, ())):
            self._last = {Kind.SUBJECT: []}
        else:
            _require_agreement(above, facts.get(Kind.PRODUCT, []))
        return facts

    def start_table(self) -> None:
        self._last = {}


def _require_agreement(above: list[Token], own: list[Token]) -> None:
    """Under `Subordinadas`, a plain `LF` may be subordinated or may start the senior paper."""
    for heading in above if len(own) == 1 and own[0].value in _LOOSE else ():
        if _LOOSE[own[0].value].search(heading.value):
            raise ParseError(
                msg(
                    "It is not clear which of these applies: %(names)s.",
                    names=f"{heading.text}, {own[0].text}",
                )
            )
