"""Paper that an analyst chose to ask the brokers about."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.models import Observation


class WantedQuote(Observation):
    """It joins the daily requests for one evidence window. Voiding its batch takes it back."""

    KEY = ("day", "code")

    day = models.DateField(_("date"), db_index=True)
    code = models.CharField(_("asset"), max_length=60)

    def __str__(self) -> str:
        return self.code
