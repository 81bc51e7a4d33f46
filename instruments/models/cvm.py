"""What CVM's register says of the funds that the house values or holds."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from mam.core.models import Observation


class CvmEntry(Observation):
    """Of a class or, where no class has the CNPJ, of a fund. It prices nothing."""

    KEY = ("cnpj",)
    FACTS = ("name", "situation", "manager", "custodian")

    cnpj = models.CharField("CNPJ", max_length=14, db_index=True)
    name = models.TextField(_("name"))
    situation = models.TextField(_("status"), blank=True)
    manager = models.TextField(_("manager"), blank=True)
    custodian = models.TextField(_("custodian"), blank=True)
    # Each one's name, by CVM's identifier.
    subclasses = models.JSONField(default=dict)

    def __str__(self) -> str:
        return self.name
