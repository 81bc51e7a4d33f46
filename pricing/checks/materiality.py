"""The two rules of size: which causes hold a fund, and what a decision still covers."""

from collections.abc import Collection, Hashable, Mapping
from decimal import Decimal
from typing import NamedTuple, TypeVar

K = TypeVar("K", bound=Hashable)
ZERO = Decimal(0)


class Size(NamedTuple):
    """An exception in one fund, in reais. Either figure may be unknown."""

    # Positive where the fund's value may be too high.
    effect: Decimal | None
    # The value of what is in doubt: the fund's lots of the asset, or its net assets.
    exposure: Decimal | None = None

    @staticmethod
    def sum(sizes: Collection["Size"]) -> "Size":
        return Size(_known_sum([s.effect for s in sizes]), _known_sum([s.exposure for s in sizes]))

    def is_within(self, accepted: "Size", growth: Decimal) -> bool:
        """Whether it has kept its sign and grown by at most `growth` %.

        Where both effects are unknown, the exposures are compared.
        """
        now, then = self.effect, accepted.effect
        if now is None and then is None:
            now, then = self.exposure, accepted.exposure
        if now is None or then is None:
            return now == then or now == 0
        return now * then >= 0 and abs(now) * 100 <= abs(then) * (100 + growth)


def _known_sum(figures: list[Decimal | None]) -> Decimal | None:
    return None if None in figures else sum(filter(None, figures), ZERO)


def causes_that_hold(causes: Mapping[str, Mapping[K, Decimal]], limit: Decimal | None) -> set[str]:
    """Of one fund's open causes, each with its unsigned effect by subject.

    The smallest pass while together they stay within `limit`. Errors of opposite signs do not
    offset each other, and a subject that several causes share counts once, at its largest.
    With no limit, all hold.
    """
    if limit is None:
        return set(causes)
    by_size = sorted(causes, key=lambda cause: (sum(causes[cause].values()), cause))
    passed: dict[K, Decimal] = {}
    total = ZERO
    for position, cause in enumerate(by_size):
        for subject, effect in causes[cause].items():
            if effect > (counted := passed.get(subject, ZERO)):
                passed[subject], total = effect, total + effect - counted
        if total > limit:
            return set(by_size[position:])
    return set()
