"""What an analyst taught MaM about a broker's messages."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.models import Observation


class HabitKind(models.TextChoices):
    SENDER = "sender", _("Sender")
    NAME = "name", _("Name")
    COLUMN = "column", _("Column")


class BrokerHabit(Observation):
    """It comes with the batch of the message that taught it, so voiding that forgets it too."""

    KEY = ("contributor", "kind", "text")

    # Blank for a sender, whose meaning is the broker, and for a sheet of several brokers.
    contributor = models.CharField(_("identifier"), max_length=200, blank=True)
    kind = models.CharField(_("type"), max_length=10, choices=HabitKind)
    text = models.CharField(_("as written"), max_length=200)
    # Blank once it is forgotten.
    meaning = models.CharField(_("meaning"), max_length=220, blank=True)

    def __str__(self) -> str:
        return self.text
