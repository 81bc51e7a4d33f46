"""What SND's public register says of a debenture, and which of its papers the house follows."""

import json
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from instruments.models.assets import Asset, AssetTerms, EventRow, Schedule
from mam.core.fields import ExactDecimalField
from mam.core.models import Observation


class SndEntry(Observation):
    """All that SND's files have said of a paper so far, with those of ANBIMA Data.

    `instruments.resolver` joins it with what people entered, and stores the terms in force.
    Prices read only those terms, except in `pricing.market.contested`.
    """

    KEY = ("asset",)

    asset = models.ForeignKey(Asset, models.PROTECT, related_name="snd_entries")
    # The fields of `AssetTerms` that hold something, by name.
    terms = models.JSONField()
    # As in `Schedule`.
    events = models.JSONField(default=list)
    # The date of the agenda that gave the events still to come. Without one, the terms give them.
    agenda_day = models.DateField(null=True)
    # The share of the face value that was still owed on that day, in %. Null for indexed paper.
    balance = ExactDecimalField(null=True)
    balance_day = models.DateField(null=True)
    # What SND left unsaid and was assumed, as messages by subject.
    assumed = models.JSONField(default=dict)

    def __str__(self) -> str:
        return str(self.asset)

    @staticmethod
    def pack(terms: AssetTerms) -> dict[str, Any]:
        fields = (field for field in AssetTerms._meta.concrete_fields if field.name != "corrected")
        given = {f.attname: getattr(terms, f.attname) for f in fields}
        blank = vars(AssetTerms())
        said = {name: value for name, value in given.items() if value != blank[name]}
        return json.loads(json.dumps(said, default=_as_text))

    def as_terms(self) -> AssetTerms:
        field: Any = AssetTerms._meta.get_field
        return AssetTerms(**{name: field(name).to_python(v) for name, v in self.terms.items()})

    @property
    def rows(self) -> list[EventRow]:
        return Schedule(events=self.events).rows

    @property
    def owed_until(self) -> date | None:
        """The last day on which SND showed a balance, or payments still to come."""
        days = self.balance_day if self.balance else None, self.agenda_day
        return max(filter(None, days), default=None)


def _as_text(value: date | Decimal) -> str:
    return value.isoformat() if isinstance(value, date) else format(value.normalize(), "f")


class Watch(Observation):
    """From this day on, a paper is in the book though no fund holds it."""

    KEY = ("asset", "day")

    asset = models.ForeignKey(Asset, models.PROTECT, related_name="watches")
    day = models.DateField(_("date"))
    watched = models.BooleanField(_("watched"), default=True)

    def __str__(self) -> str:
        return str(self.asset)
