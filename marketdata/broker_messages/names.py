"""What the names in a message stand for. A name matches whole or not at all."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from instruments.merges import Merges
from instruments.models import Asset, Issuer
from instruments.products import normal_code
from instruments.registry import IN_LIMIT, asset_ids
from mam.core.batches import CURRENT
from mam.core.bulk import chunked
from mam.core.parsing import fold
from marketdata.models import BrokerHabit, HabitKind
from marketdata.quotes.issuer_names import LEGAL_FORM, issuers_by_name, name_key
from marketdata.quotes.pool import Pool

# What a name may mean, beside `issuer:ID` and `asset:CODE`.
NOT_OURS, NOT_A_NAME = "skip", "filler"
ISSUER, ASSET = "issuer:", "asset:"
LONGEST_NAME = 12
CODE = re.compile(r"[a-z0-9]+(?:[-_.][a-z0-9]+)*")


class Habit(NamedTuple):
    """The key of a `BrokerHabit`."""

    contributor: str
    kind: str
    text: str


def habits_in_force() -> dict[Habit, BrokerHabit]:
    latest = CURRENT.latest(BrokerHabit.objects.all(), *BrokerHabit.KEY)
    return {Habit(*key): habit for key, habit in latest.items() if habit.meaning}


class Names:
    """The register, the pool and the brokers' habits, read once for the lines of one message.

    `taught` is what the analyst says now, by kind and text. It comes before a habit.
    """

    def __init__(self, lines: Iterable[str], taught: Mapping[tuple[str, str], str]) -> None:
        self.pool, self.merges, self.taught = Pool(CURRENT), Merges.of(), taught
        self.habits = {key: habit.meaning for key, habit in habits_in_force().items()}
        # What was taught and then used, by the broker that it was used for.
        self.learnt: dict[Habit, str] = {}
        self.issuers = dict(Issuer.objects.values_list("pk", "name"))
        self._issuers = issuers_by_name(self.issuers, self.merges)
        self._brokers = {
            LEGAL_FORM.sub("", name_key(alias)): key
            for key in self.pool.contributors
            for alias in self.pool.aliases(key)
        }
        words = {word for line in lines for word in CODE.findall(fold(line))}
        self._codes = self._assets_among({w.upper() for w in words if re.search("[a-z]", w)})

    def _assets_among(self, words: set[str]) -> dict[str, str]:
        by_isin: dict[str, set[str]] = {}
        for part in chunked((word for word in words if len(word) == 12), IN_LIMIT):
            rows = Asset.objects.filter(terms__isin__in=part).values_list("terms__isin", "code")
            for isin, code in rows:
                by_isin.setdefault(isin, set()).add(self.merges.code(code))
        found = {isin: codes.pop() for isin, codes in by_isin.items() if len(codes) == 1}
        return found | {code: self.merges.code(code) for code in asset_ids(words)}

    def asset(self, word: str) -> str | None:
        return self._codes.get(normal_code(word))

    def registered(self, code: str) -> str | None:
        """For a cell that is a whole code, which may have spaces."""
        found = self.asset(code) or (" " in code and next(iter(asset_ids([code])), None))
        return self.merges.code(found) if found else None

    def meaning(self, broker: str, kind: str, text: str) -> str:
        habit = Habit(broker, kind, text)
        if (taught := self.taught.get((kind, text))) and taught != self.habits.get(habit):
            self.learnt[habit] = taught
        return taught or self.habits.get(habit, "")

    def sender(self, address: str) -> str:
        """The broker that writes from this address, or ""."""
        return self.habits.get(Habit("", HabitKind.SENDER, address), "")

    def broker(self, text: str) -> str:
        return self._brokers.get(LEGAL_FORM.sub("", name_key(text)), "")

    def longest(self, words: Sequence[str], broker: str) -> tuple[int, str, str]:
        """How many of these first words are a name, its meaning, and else its broker's key."""
        for count in range(len(words), 0, -1):
            key = " ".join(words[:count])
            if meaning := self.meaning(broker, HabitKind.NAME, key):
                return count, self._merged(meaning), ""
            if len(found := self._issuers.get(key, set())) == 1:
                return count, f"{ISSUER}{min(found)}", ""
            if key in self._brokers:
                return count, "", self._brokers[key]
        return 0, "", ""

    def _merged(self, meaning: str) -> str:
        if meaning.startswith(ISSUER):
            return f"{ISSUER}{self.merges.issuer(int(meaning.removeprefix(ISSUER)))}"
        return meaning
