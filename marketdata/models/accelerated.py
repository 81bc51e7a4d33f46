"""Debentures that ANBIMA lists as declared due early."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.models import Observation


class AcceleratedListing(Observation):
    """It feeds no price: an analyst confirms or dismisses it."""

    KEY = ("code", "day")

    code = models.CharField(_("code"), max_length=60)
    day = models.DateField(_("date"))

    def __str__(self) -> str:
        return f"{self.code} {self.day}"
