"""Sealed atas, and those from before MaM, as files."""

from pathlib import Path

from committee.atas import earlier, selectors
from committee.models import Ata, AtaStatus
from committee.signing.selectors import pdf_of

# Apart from the sealed ones, so that no program takes them for those.
EARLIER_FOLDER = "anteriores"


def write_sealed(folder: Path) -> int:
    """Returns how many. Each is byte for byte what was sealed."""
    atas = Ata.objects.filter(status=AtaStatus.SEALED).select_related("meeting").order_by("pk")
    folder.mkdir(parents=True, exist_ok=True)
    for ata in atas:
        (folder / selectors.file_name(ata)).write_bytes(pdf_of(ata))
    return len(atas)


def write_earlier(folder: Path) -> int:
    """Returns how many. The folder is made only if there are any."""
    atas = earlier.filed().filter(file__disposed_at=None)
    for ata in atas:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / ata.file_name).write_bytes(earlier.pdf_of(ata))
    return len(atas)
