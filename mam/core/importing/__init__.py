"""The one path by which a file becomes stored inputs."""

from mam.core.importing.layout import Layout, all_layouts, register
from mam.core.importing.outcome import Outcome
from mam.core.importing.report import Report
from mam.core.importing.service import import_file, import_many

__all__ = ["Layout", "Outcome", "Report", "all_layouts", "import_file", "import_many", "register"]
