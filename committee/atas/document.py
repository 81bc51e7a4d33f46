"""What an ata says."""

from django.utils import translation

from committee.models import Ata
from mam.core import pdf


def render(ata: Ata) -> bytes:
    with translation.override("pt-br"):
        return pdf.render("print.html", {"ata": ata})
