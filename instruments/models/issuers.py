"""Who owes what an asset pays."""

from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from mam.core import wording
from mam.core.fields import search_text
from mam.core.models import Observation


class Issuer(models.Model):
    """A party: the issuer of some paper, the debtor behind it, or both."""

    name = models.CharField(_("name"), max_length=200)
    cnpj = models.CharField("CNPJ", max_length=14, blank=True)
    sector = models.CharField(_("sector"), max_length=100, blank=True)
    # The latest `Affiliation`, for lists. A run reads groups through its own snapshot.
    group = models.CharField(_("economic group"), max_length=200, blank=True, default="")
    search = models.TextField(editable=False)

    history = HistoricalRecords(excluded_fields=["search"])

    class Meta:
        verbose_name = _("issuer")
        constraints = [
            models.UniqueConstraint("cnpj", condition=~models.Q(cnpj=""), name="issuer_cnpj")
        ]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.index()
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("instruments:issuer", args=[self.pk])

    def index(self) -> None:
        numbers = self.cnpj, wording.cnpj(self.cnpj)
        self.search = search_text(self.name, *numbers, self.sector, self.group)


class Affiliation(Observation):
    """The economic group that a party belongs to."""

    KEY = ("issuer",)

    issuer = models.ForeignKey(
        Issuer, models.PROTECT, related_name="affiliations", verbose_name=_("issuer")
    )
    # Blank once it belongs to none.
    group = models.CharField(_("economic group"), max_length=200, blank=True)

    def __str__(self) -> str:
        return str(self.issuer)
