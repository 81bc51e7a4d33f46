"""Templates as PDFs. A document can reach only `data:` addresses and the files named here.

A template extends `print.html`. WeasyPrint is imported on use: it is slow to load, and needs
system libraries that the rest of the application can do without.
"""

import base64
import threading
from ctypes.util import find_library
from pathlib import Path
from typing import Any

from django.contrib.staticfiles import finders
from django.core import checks
from django.template.loader import render_to_string

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import Installation
from mam.core.pdf_letters import font_path, prepare

CONTENT_TYPE = "application/pdf"
VARIANT = "pdf/a-3u"
# A document asks for each as `mam:<name>`. Styles are in `static`; fonts come with matplotlib.
STYLES = ("print.css", "ata.css", "manual.css", "oversight-print.css")
FONTS = (
    "DejaVuSans.ttf",
    "DejaVuSans-Bold.ttf",
    "DejaVuSansMono.ttf",
    "DejaVuSerif.ttf",
    "DejaVuSerif-Bold.ttf",
    "DejaVuSerif-Italic.ttf",
)
LIBRARIES = ("pango-1.0", "pangoft2-1.0")
PACKAGES = "libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0"
# Pango's font maps are not safe to share between threads.
_rendering = threading.Lock()


def render(template: str, context: dict[str, Any]) -> bytes:
    """In the active language. Two renders may differ in their bytes, so keep the one you sign."""
    return from_html(render_to_string(template, {"installation": Installation.get()} | context))


def from_html(html: str) -> bytes:
    try:
        from weasyprint import HTML
        from weasyprint.text.fonts import FontConfiguration
        from weasyprint.urls import FatalURLFetchingError
    except OSError as error:
        raise Refused(
            msg("PDFs need Pango. Install these system packages: %(names)s", names=PACKAGES)
        ) from error
    try:
        with _rendering:
            document = HTML(string=html, url_fetcher=_fetcher())
            prepare(document.etree_element)
            return document.write_pdf(pdf_variant=VARIANT, font_config=FontConfiguration())
    except FatalURLFetchingError as error:
        raise Refused(msg("A PDF may not load %(address)s.", address=str(error))) from None


def svg_address(svg: bytes) -> str:
    """A chart, for the `src` of an image."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _fetcher() -> Any:
    from weasyprint.urls import FatalURLFetchingError, URLFetcher, URLFetcherResponse

    class Fetcher(URLFetcher):
        def fetch(self, url: str, headers: Any = None) -> Any:
            scheme, _, name = url.partition(":")
            if scheme == "data":
                return super().fetch(url, headers)
            if scheme == "mam" and name in STYLES:
                style = Path(str(finders.find(name))).read_bytes()
                return URLFetcherResponse(url, style, {"Content-Type": "text/css; charset=utf-8"})
            if scheme == "mam" and name in FONTS:
                font = font_path(name).read_bytes()
                return URLFetcherResponse(url, font, {"Content-Type": "font/ttf"})
            # Any other exception would only be logged, and the document would come out incomplete.
            raise FatalURLFetchingError(url)

    return Fetcher(allowed_protocols={"data"})


def check_pango(**_: Any) -> list[checks.CheckMessage]:
    """A warning, not an error: a machine without Pango can still price."""
    if all(find_library(name) for name in LIBRARIES):
        return []
    return [
        checks.Warning(
            "Pango was not found, so atas and other PDFs cannot be made.",
            hint=f"On Debian: apt-get install {PACKAGES}",
            id="mam.W001",
        )
    ]
