"""What the agencies say of issuers and issues."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from instruments.models.assets import Asset
from instruments.models.issuers import Issuer
from mam.core.models import Observation


class Rating(Observation):
    """An agency's rating of an issuer or of one issue."""

    KEY = ("issuer", "asset", "agency", "day")

    issuer = models.ForeignKey(
        Issuer, models.PROTECT, null=True, related_name="ratings", verbose_name=_("issuer")
    )
    asset = models.ForeignKey(
        Asset, models.PROTECT, null=True, related_name="ratings", verbose_name=_("asset")
    )
    agency = models.CharField(_("agency"), max_length=60)
    day = models.DateField(_("date"))
    # On the common scale of `instruments.ratings`. Blank once the agency withdraws it.
    grade = models.CharField(_("grade"), max_length=4, blank=True)
    published = models.CharField(_("as published"), max_length=30)

    def __str__(self) -> str:
        return f"{self.asset or self.issuer} {self.published}"
