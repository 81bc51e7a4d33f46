"""The firms that serve a fund."""

from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from mam.core import wording
from mam.core.fields import search_text


class Firm(models.Model):
    """A manager or a custodian. Funds point to it, so a new name moves none of them."""

    name = models.CharField(_("name"), max_length=200)
    cnpj = models.CharField("CNPJ", max_length=14, blank=True)
    search = models.TextField(editable=False)

    history = HistoricalRecords(excluded_fields=["search"])

    class Meta:
        verbose_name = _("manager or custodian")
        ordering = ["search"]
        constraints = [
            models.UniqueConstraint("cnpj", condition=~models.Q(cnpj=""), name="firm_cnpj")
        ]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.search = search_text(self.name, self.cnpj, wording.cnpj(self.cnpj))
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("instruments:firm", args=[self.pk])
