"""The measurement of `benchmarks.imports`, inside a throwaway installation."""

import io
import time
from pathlib import Path
from statistics import median

from django.core.management import call_command
from python_calamine import CalamineWorkbook

from mam.core.importing import all_layouts
from mam.core.models import Batch
from mam.core.reading import Document

BARE_READS = 9


def measure(workbooks: list[Path], earlier: list[Path]) -> tuple[float, float, float]:
    """Seconds of the bare read, and of the import by the clock and by the processor."""
    call_command("migrate", verbosity=0)
    all_layouts()
    if earlier:
        _import(earlier)
    unpacked = [Document(path.name, path.read_bytes()).content for path in workbooks]
    bare = median(_bare_read(unpacked) for _ in range(BARE_READS))
    clock, processor = time.perf_counter(), time.process_time()
    _import(workbooks)
    clock, processor = time.perf_counter() - clock, time.process_time() - processor
    assert Batch.objects.filter(kind="anbima_debentures").count() == len(workbooks)
    return bare, clock, processor


def _import(paths: list[Path]) -> None:
    call_command("import_files", *paths, stdout=io.StringIO(), stderr=io.StringIO())


def _bare_read(workbooks: list[bytes]) -> float:
    """Processor time, so that a busy machine cannot flatter the import."""
    start = time.process_time()
    for data in workbooks:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            book.get_sheet_by_name(name).to_python()
    return time.process_time() - start
