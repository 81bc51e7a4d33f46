"""Sealed atas as files."""

from pathlib import Path

from committee.atas import selectors
from committee.models import Ata, AtaStatus
from committee.signing.selectors import pdf_of


def write_sealed(folder: Path) -> int:
    """Returns how many. Each is byte for byte what was sealed."""
    atas = Ata.objects.filter(status=AtaStatus.SEALED).select_related("meeting").order_by("pk")
    folder.mkdir(parents=True, exist_ok=True)
    for ata in atas:
        (folder / selectors.file_name(ata)).write_bytes(pdf_of(ata))
    return len(atas)
