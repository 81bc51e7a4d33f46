"""Reading PDFs with Poppler, which shares no code with what wrote them, and shortening them."""

import shutil
import subprocess

import pytest
from django.core.cache.backends.filebased import FileBasedCache

needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")


def text_of(pdf):
    """On one line, with single spaces."""
    text = subprocess.check_output(["pdftotext", "-layout", "-", "-"], input=pdf)
    return " ".join(text.decode().split())


def shorten_pdfs(patch):
    """Lay out only the head of each real document, which is several times quicker."""
    from mam.core import pdf

    whole, key = pdf.from_html, FileBasedCache.make_key

    def head_only(html):
        return whole(html.partition("<body>")[0].replace('rel="stylesheet"', "") + "<p>Ata")

    patch.setattr(pdf, "from_html", head_only)
    # The manual's PDF is cached on disk, where other tests must not find a short one.
    patch.setattr(FileBasedCache, "make_key", lambda *args, **more: f"short{key(*args, **more)}")
