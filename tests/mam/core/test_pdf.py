import subprocess

import pytest

from mam.core import pdf
from mam.core.errors import Refused
from tests.pdfs import AWKWARD, needs_poppler, text_of

PAGE = '<html lang="pt"><title>T</title><link rel="stylesheet" href="mam:print.css"><body>{}'


@needs_poppler
def test_a_pdf_declares_pdf_a_and_embeds_only_our_fonts():
    data = pdf.from_html(PAGE.format("<h1>Ação</h1><p>Σ÷→</p><code>ab</code>"))

    assert "Ação Σ÷→ ab" in text_of(data)
    metadata = subprocess.check_output(["pdfinfo", "-meta", "-"], input=data).decode()
    assert 'part="3"' in metadata and 'conformance="U"' in metadata
    fonts = subprocess.check_output(["pdffonts", "-"], input=data).decode().splitlines()[2:]
    assert len(fonts) == 3
    assert all("+MaM-" in font and "yes yes yes" in font for font in fonts)


@needs_poppler
def test_any_name_is_printed_in_our_fonts_and_leaves_its_figures_on_the_page():
    rows = f'<tr><th>{"W" * 200}<td class="num">76.059.123,45<tr><th>{AWKWARD} &#x1F4A9;'
    data = pdf.from_html(PAGE.replace(">T<", f">{AWKWARD}<").format(f"<table>{rows}</table>"))

    text = text_of(data)
    assert text.count("W") == 200
    for expected in ("76.059.123,45", "[U+1F600]", "[U+4E2D][U+6587]", "é", "a b", "[U+1F4A9]"):
        assert expected in text
    fonts = subprocess.check_output(["pdffonts", "-"], input=data).decode().splitlines()[2:]
    assert all("+MaM-" in font for font in fonts)


@pytest.mark.parametrize(
    "markup",
    [
        '<img src="{file}">',
        '<link rel="attachment" href="{file}">',
        '<link rel="stylesheet" href="{file}">',
        '<link rel="stylesheet" href="mam:mam.css">',
        '<link rel="stylesheet" href="mam:../print.css">',
    ],
)
def test_only_named_files_can_be_loaded(markup, tmp_path):
    (tmp_path / "note.txt").write_text("Not for the PDF")

    with pytest.raises(Refused, match="A PDF may not load"):
        pdf.from_html(markup.format(file=(tmp_path / "note.txt").as_uri()))


def test_the_system_check_names_the_packages_when_pango_is_missing(monkeypatch):
    assert pdf.check_pango() == []
    monkeypatch.setattr(pdf, "find_library", lambda name: None)

    [warning] = pdf.check_pango()

    assert "libpango-1.0-0" in warning.hint
