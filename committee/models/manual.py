"""What the manual needs beyond the methodology: its registration, and who may read it."""

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from mam.core.models import Frozen, StoredFile, User
from pricing.models import Policy


class ManualRegistration(Frozen):
    """A version's registration with ANBIMA. A later one for the same version corrects it."""

    policy = models.ForeignKey(Policy, models.PROTECT, related_name="+")
    # The house's text in that version, if it had one.
    text = models.ForeignKey(Policy, models.PROTECT, null=True, related_name="+")
    protocol = models.CharField(_("protocol number"), max_length=100)
    registered_on = models.DateField(_("registered on"))
    # The PDF as it stood then. Earlier releases kept none.
    file = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")
    officer = models.ForeignKey(User, models.PROTECT, related_name="+")
    recorded_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name = _("ANBIMA registration")

    def __str__(self) -> str:
        return self.protocol

    def get_absolute_url(self) -> str:
        return reverse("manual:manual")

    @property
    def file_name(self) -> str:
        return f"manual-registrado-{self.registered_on}-{self.pk}.pdf"


class ManualAccess(models.Model):
    """One row, or none while the manual has never been public."""

    is_public = models.BooleanField(_("public"), default=False)

    class Meta:
        verbose_name = _("pricing manual")

    def __str__(self) -> str:
        return gettext("Pricing manual")

    def get_absolute_url(self) -> str:
        return reverse("manual:manual")
