"""What a FIDC's history says of its ladder. A proposed ladder keeps it as its evidence."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import Any, Self

from django.utils.translation import gettext
from pydantic import BaseModel

from mam.core.charts import Series, chart
from mam.core.messages import Message, msg

# Its key in a policy's evidence.
STUDY = "study"
Steps = Sequence[tuple[int, Decimal]]
EXITS = (
    *(msg("Collected"), msg("Repurchased"), msg("Renegotiated"), msg("Lost")),
    *(msg("Presumed paid"), msg("Presumed lost")),
)


def band_names(firsts: Sequence[int]) -> list[Message]:
    names = [
        msg("%(first)s to %(last)s dc", first=first, last=following - 1)
        for first, following in pairwise(firsts)
    ]
    return [*names, msg("%(first)s dc or more", first=firsts[-1])]


class Band(BaseModel):
    """Shares are percentages of face value, and None where nothing was seen."""

    days: int
    in_force: Decimal
    # In reais, added up over the months.
    followed: Decimal
    # A month later: in each band, and then in each of `EXITS`.
    rolls: list[Decimal | None]
    loss: Decimal | None
    low: Decimal | None
    high: Decimal | None
    repurchased: Decimal | None
    stored_shortfall: dict[str, Any] | None


class Study(BaseModel):
    """The last band starts where a receivable counts as lost. With no history there is none."""

    fund: int
    wagon: bool
    by_group: bool
    # The two stocks of each month used, and the files that were read.
    months: list[tuple[date, date]]
    batches: list[int]
    is_short: bool
    bands: list[Band]
    stored_notes: list[dict[str, Any]]

    @classmethod
    def kept_in(cls, evidence: Mapping[str, Any]) -> Self | None:
        return cls.model_validate(evidence[STUDY]) if STUDY in evidence else None

    @property
    def names(self) -> list[Message]:
        return band_names([band.days for band in self.bands])

    @property
    def notes(self) -> list[Message]:
        return list(map(Message.from_json, self.stored_notes))

    @property
    def basis(self) -> Message:
        if not self.bands:
            return msg(
                "The history is too short for any estimate. It takes the stocks of two months in "
                "a row, with receivables that are not yet in write-off."
            )
        return msg(
            "An estimate from the stocks of %(first)s to %(last)s, by face value. Months used: "
            "%(count)s. Lost means written off, or %(days)s dc late. The range holds the true "
            "loss about 9 times in 10, if the future is like those months.",
            first=self.months[0][0],
            last=self.months[-1][1],
            count=len(self.months),
            days=self.bands[-1].days,
        )

    def is_firm(self, band: Band) -> bool:
        return not (self.is_short or band.stored_shortfall or band is self.bands[-1])

    def verdict(self, band: Band) -> tuple[Message, str]:
        """With its badge's tone."""
        if band is self.bands[-1]:
            return msg("In write-off"), "neutral"
        if band.stored_shortfall:
            return Message.from_json(band.stored_shortfall), "neutral"
        if self.is_short or band.low is None or band.high is None:
            return msg("History too short"), "neutral"
        if band.in_force < band.low:
            return msg("Provides too little"), "bad"
        if band.in_force > band.high:
            return msg("Provides too much"), "warn"
        return msg("Within the range"), "good"

    @property
    def percents(self) -> list[Decimal]:
        """Each band's loss if it is firm, else what is in force, and never less than before it."""
        own = (
            band.loss if self.is_firm(band) and band.loss is not None else band.in_force
            for band in self.bands
        )
        percents = list(accumulate(own, max))
        if any(map(self.is_firm, self.bands)):
            # The estimate takes the last band as lost.
            percents[-1] = Decimal(100)
        return percents

    @property
    def current(self) -> Steps:
        return [(band.days, band.in_force) for band in self.bands[:-1]]

    @property
    def suggested(self) -> Steps:
        """Empty with no history."""
        steps = [(band.days, one) for band, one in zip(self.bands, self.percents, strict=True)]
        # The band of what is lost needs a step only if it provides more.
        return steps[:-1] if steps and steps[-1][1] == steps[-2][1] else steps

    @property
    def headings(self) -> list[Message]:
        return [
            *(msg("Days late"), msg("In force (%)"), msg("Finally lost (%)")),
            *(msg("Range from (%)"), msg("Range to (%)"), msg("Finally repurchased (%)")),
            *(msg("Suggested (%)"), msg("What the history says")),
        ]

    @property
    def rows(self) -> list[list[Any]]:
        """Under `headings`."""
        if not self.bands:
            return []
        return [
            [name, b.in_force, b.loss, b.low, b.high, b.repurchased, percent, self.verdict(b)[0]]
            for name, b, percent in zip(self.names, self.bands, self.percents, strict=True)
        ]

    @property
    def lines(self) -> list[tuple[list[Any], Band, str]]:
        """For a page: each of `rows` with its band and its tone."""
        pairs = zip(self.rows, self.bands, strict=True)
        return [(row, band, self.verdict(band)[1]) for row, band in pairs]

    @property
    def exits(self) -> Sequence[Message]:
        return EXITS

    def series(self) -> list[Series]:
        seen = [band for band in self.bands if band.loss is not None]
        days, losses = [band.days for band in seen], [band.loss for band in seen]
        ranges = [(band.low, band.high) for band in seen]
        label = gettext("Estimated loss, with its range")
        return [Series(label, days, losses, "marked", 2, ranges)] if seen else []


def ladder_chart(study: Study | None, current: Steps, proposed: Steps = ()) -> bytes:
    drawn: list[tuple[str, Steps, Any, int]] = [
        (gettext("Ladder in force"), current, "dashed", 1),
        (gettext("Proposed ladder"), proposed, "marked", 0),
    ]
    series = [
        Series(label, [days for days, _ in steps], [one for _, one in steps], style, colour)
        for label, steps, style, colour in drawn
        if steps
    ]
    return chart(
        [*series, *(study.series() if study else ())],
        x_label=gettext("First day late of each band"),
        y_label=gettext("Provision (%)"),
    )
