"""Reading PDFs with Poppler, which shares no code with what wrote them, and shortening them."""

import json
import os
import shutil
import subprocess
from io import BytesIO
from pathlib import Path

import pydyf
import pytest
from django.core.cache.backends.filebased import FileBasedCache

needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")

_INSTALLED = Path(__file__).parents[1] / ".venv/verapdf/bin"
VERAPDF = shutil.which("verapdf") or shutil.which("verapdf", path=_INSTALLED)
needs_verapdf = pytest.mark.skipif(
    not (VERAPDF and shutil.which("java")),
    reason="veraPDF or Java is not installed: `make tools` installs them, given micromamba",
)
# An emoji, a joined one, CJK, Arabic, combining marks, private use, and control characters.
AWKWARD = (
    "\U0001f600 \U0001f469\u200d\U0001f467 \u2764\ufe0f \u270c 中文 صندوق لا "
    "e\u0301 q\u0323\u0307 \ue000 \uf000 a\x0bb\x01\x7f\x9f\u202e\ufffe"
)


def pdf_a_faults(pdfs, folder):
    """By name, the clauses of PDF/A-3u that veraPDF finds broken. Java starts once for all."""
    for name, data in pdfs.items():
        (folder / f"{name}.pdf").write_bytes(data)
    quick_start = {"JAVA_OPTS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}
    command = [VERAPDF, "--flavour", "3u", "--format", "json", folder]
    said = subprocess.run(command, capture_output=True, env=os.environ | quick_start).stdout
    return {
        Path(job["itemDetails"]["name"]).stem: [
            rule["clause"] for rule in job["validationResult"][0]["details"]["ruleSummaries"]
        ]
        for job in json.loads(said)["report"]["jobs"]
    }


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


def typed(*lines):
    """A PDF of one page, as another program would write it. With no lines, it stands for a scan."""
    document, page = pydyf.PDF(), pydyf.Stream(compress=True)
    font = {"Type": "/Font", "Subtype": "/Type1", "BaseFont": "/Helvetica"}
    fonts = pydyf.Dictionary({"F": pydyf.Dictionary(font | {"Encoding": "/WinAnsiEncoding"})})
    for place, line in enumerate(lines):
        page.stream.append(f"BT /F 11 Tf 50 {780 - 20 * place} Td ({line}) Tj ET".encode("cp1252"))
    document.add_object(page)
    about = {"Type": "/Page", "Parent": document.pages.reference, "Contents": page.reference}
    about |= {"MediaBox": "[0 0 595 842]", "Resources": pydyf.Dictionary({"Font": fonts})}
    document.add_page(pydyf.Dictionary(about))
    document.write(output := BytesIO())
    return output.getvalue()
