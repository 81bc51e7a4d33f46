"""The house style that applies, unratified, on days that have no approved methodology."""

from datetime import date
from typing import Any, NamedTuple, Self

from django.conf import settings

from pricing.models.published import publication_of
from pricing.policies.kinds.methodology import Methodology, house_style


class DefaultStyles(NamedTuple):
    """Like a policy, a change of `MAM_STYLE` starts after the last day published."""

    # Runs from before that variable existed all had this one.
    latest: str = "pmr"
    # The styles before it, in order, each with its last day.
    earlier: tuple[tuple[date, str], ...] = ()

    @classmethod
    def now(cls) -> Self:
        """Each run keeps these, so the last one published tells of every day before it."""
        if (last := publication_of()) is None:
            return cls(settings.MAM_STYLE)
        then = cls.from_json(last.run.inputs.get("default_styles"))
        earlier = [(until, style) for until, style in then.earlier if until < last.day]
        if (style := then.style_on(last.day)) != settings.MAM_STYLE:
            earlier.append((last.day, style))
        return cls(settings.MAM_STYLE, tuple(earlier))

    def style_on(self, day: date) -> str:
        return next((style for until, style in self.earlier if day <= until), self.latest)

    def methodology_on(self, day: date) -> Methodology:
        return house_style(self.style_on(day))

    def to_json(self) -> dict[str, Any]:
        earlier = [[until.isoformat(), style] for until, style in self.earlier]
        return {"latest": self.latest, "earlier": earlier}

    @classmethod
    def from_json(cls, data: dict[str, Any] | None) -> Self:
        if data is None:
            return cls()
        earlier = ((date.fromisoformat(until), style) for until, style in data["earlier"])
        return cls(data["latest"], tuple(earlier))


def default_methodology(day: date) -> Methodology:
    return DefaultStyles.now().methodology_on(day)
