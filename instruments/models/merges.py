"""Two records of one thing."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from instruments.models.assets import Asset
from instruments.models.issuers import Issuer
from mam.core.models import Observation


class Merge(Observation):
    """An asset or an issuer that is read as another. Key: twin asset or twin issuer."""

    twin_asset = models.ForeignKey(
        Asset, models.PROTECT, null=True, related_name="+", verbose_name=_("twin asset")
    )
    kept_asset = models.ForeignKey(
        Asset, models.PROTECT, null=True, related_name="+", verbose_name=_("asset that stays")
    )
    twin_issuer = models.ForeignKey(
        Issuer, models.PROTECT, null=True, related_name="+", verbose_name=_("twin issuer")
    )
    kept_issuer = models.ForeignKey(
        Issuer, models.PROTECT, null=True, related_name="+", verbose_name=_("issuer that stays")
    )

    def __str__(self) -> str:
        return f"{self.twin} → {self.kept}"

    @classmethod
    def of(cls, twin: Asset | Issuer, kept: Asset | Issuer) -> "Merge":
        kind = twin._meta.model_name
        return cls(**{f"twin_{kind}": twin, f"kept_{kind}": kept})

    @property
    def twin(self) -> Asset | Issuer:
        record = self.twin_asset or self.twin_issuer
        assert record
        return record

    @property
    def kept(self) -> Asset | Issuer:
        record = self.kept_asset or self.kept_issuer
        assert record
        return record
