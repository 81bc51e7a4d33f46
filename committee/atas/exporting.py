"""Sealed atas, and those from before MaM, as files."""

from datetime import date
from pathlib import Path

from django.db.models import QuerySet

from committee.atas import earlier, selectors
from committee.models import Ata, AtaStatus, EarlierAta
from committee.signing.selectors import pdf_of

# Apart from the sealed ones, so that no program takes them for those.
EARLIER_FOLDER = "anteriores"
# Of the meetings. None is all of them.
Period = tuple[date, date] | None


def write_sealed(folder: Path, period: Period = None) -> int:
    """Returns how many. Each is byte for byte what was sealed."""
    atas = [ata for ata in _sealed(period) if not _is_disposed(ata)]
    folder.mkdir(parents=True, exist_ok=True)
    for ata in atas:
        (folder / selectors.file_name(ata)).write_bytes(pdf_of(ata))
    return len(atas)


def write_earlier(folder: Path, period: Period = None) -> int:
    """Returns how many. The folder is made only if there are any."""
    atas = _earlier(period).filter(file__disposed_at=None)
    for ata in atas:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / ata.file_name).write_bytes(earlier.pdf_of(ata))
    return len(atas)


def disposed(period: Period = None) -> list[Ata | EarlierAta]:
    """Those that cannot be written, because compliance disposed of their files."""
    atas: list[Ata | EarlierAta] = [*_sealed(period), *_earlier(period)]
    return [ata for ata in atas if _is_disposed(ata)]


def _sealed(period: Period) -> QuerySet[Ata]:
    atas = Ata.objects.filter(status=AtaStatus.SEALED).select_related("meeting").order_by("pk")
    return atas.filter(meeting__starts_at__date__range=period) if period else atas


def _earlier(period: Period) -> QuerySet[EarlierAta]:
    return earlier.filed().filter(day__range=period) if period else earlier.filed()


def _is_disposed(ata: Ata | EarlierAta) -> bool:
    return bool(ata.file and ata.file.disposed_at)
