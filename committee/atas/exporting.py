"""Sealed atas, and those from before MaM, as files."""

from datetime import date
from pathlib import Path

from django.db.models import QuerySet

from committee.atas import earlier, selectors
from committee.models import Ata, AtaStatus, EarlierAta
from committee.signing.selectors import pdf_of

# Apart from the sealed ones, so that no program takes them for those.
EARLIER_FOLDER = "anteriores"


def write_sealed(folder: Path, period: tuple[date, date] | None = None) -> int:
    """Returns how many. Each is byte for byte what was sealed."""
    atas = [ata for ata in _sealed(period) if not _is_disposed(ata)]
    folder.mkdir(parents=True, exist_ok=True)
    for ata in atas:
        (folder / selectors.file_name(ata)).write_bytes(pdf_of(ata))
    return len(atas)


def write_earlier(folder: Path, period: tuple[date, date] | None = None) -> int:
    """Returns how many. The folder is made only if there are any."""
    atas = earlier.filed().filter(file__disposed_at=None)
    atas = atas.filter(day__range=period) if period else atas
    for ata in atas:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / ata.file_name).write_bytes(earlier.pdf_of(ata))
    return len(atas)


def disposed() -> list[Ata | EarlierAta]:
    """Those that cannot be written, because compliance disposed of their files."""
    atas: list[Ata | EarlierAta] = [*_sealed(), *earlier.filed()]
    return [ata for ata in atas if _is_disposed(ata)]


def _sealed() -> QuerySet[Ata]:
    return Ata.objects.filter(status=AtaStatus.SEALED).select_related("meeting").order_by("pk")


def _is_disposed(ata: Ata | EarlierAta) -> bool:
    return bool(ata.file and ata.file.disposed_at)
