"""Reading PDFs with Poppler, which shares no code with what wrote them."""

import shutil
import subprocess

import pytest

needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")


def text_of(pdf):
    """On one line, with single spaces."""
    text = subprocess.check_output(["pdftotext", "-layout", "-", "-"], input=pdf)
    return " ".join(text.decode().split())
