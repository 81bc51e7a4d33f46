"""Edits that come along with a signature, each of which must be refused."""

import re

import pytest
from django.utils import timezone
from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.generic import ArrayObject, DictionaryObject, NameObject, NumberObject

from mam.core.errors import Refused
from mam.core.signing import add_fields, authority, pades, spaces, validation
from tests.mam.core.signing import outside

PAGE, OTHER = "the content of page 1", "a comment, a field"
BOX = ArrayObject(map(NumberObject, (0, 0, 90, 90)))


def page(writer):
    return next(spaces.pages(writer.root))


def first_field(writer):
    return writer.root["/AcroForm"]["/Fields"][0]


def put(find, key, value):
    def edit(writer):
        find(writer)[key] = value
        writer.update_container(find(writer))

    return edit


def new_text(writer):
    ref = page(writer).raw_get("/Contents")
    writer.objects[0, ref.idnum] = generic.StreamObject(stream_data=b"0 0 9 9 re f")


def comment(writer):
    note = DictionaryObject(
        {NameObject("/Subtype"): NameObject("/FreeText"), NameObject("/Rect"): BOX}
    )
    writer.register_annotation(writer.find_page_for_modification(0)[0], writer.add_object(note))


def font(writer):
    return next(iter(page(writer)["/Resources"]["/Font"].values())).get_object()


def second_page(writer):
    copy = DictionaryObject({key: value for key, value in page(writer).items() if key != "/Parent"})
    writer.insert_page(copy)


EDITS = {
    "text replaced": (new_text, PAGE),
    "font swapped": (put(font, "/Encoding", NameObject("/Identity-V")), PAGE),
    "page cropped": (put(page, "/CropBox", BOX), PAGE),
    "pages cropped from above": (put(lambda w: w.root["/Pages"], "/CropBox", BOX), OTHER),
    "page added": (second_page, "the number of pages"),
    "comment": (comment, OTHER),
    "earlier stamp moved": (put(first_field, "/Rect", BOX), OTHER),
    "earlier stamp dropped": (put(page, "/Annots", ArrayObject()), OTHER),
    "action on opening": (put(lambda w: w.root, "/OpenAction", DictionaryObject()), OTHER),
    "form replaced": (put(lambda w: w.root["/AcroForm"], "/XFA", BOX), OTHER),
}


@pytest.fixture
def half_signed(db):
    return pades.sign_pdf(add_fields(outside.blank_pdf(), ["Um", "Dois"]), "Um", authority.seal())


def require_refused(before, edited, cause):
    after = pades.sign_pdf(edited, "Tres", authority.seal())
    with pytest.raises(Refused, match=f"changes more than the signature: {cause}"):
        validation.added_signature(before, after, timezone.now())


@pytest.mark.parametrize("case", EDITS)
def test_an_edit_is_refused_and_named(case, half_signed):
    edit, cause = EDITS[case]
    require_refused(half_signed, outside.updated(half_signed, edit), cause)


def test_pages_in_a_loop_are_unreadable(half_signed):
    def loop(writer):
        put(lambda w: w.root["/Pages"], "/Kids", ArrayObject([writer.root.raw_get("/Pages")]))(
            writer
        )

    after = pades.sign_pdf(outside.updated(half_signed, loop), "Dois", authority.seal())
    with pytest.raises(validation.Unreadable):
        validation.added_signature(half_signed, after, timezone.now())


def test_an_object_may_be_freed_only_if_nothing_uses_it(half_signed):
    reader = validation.signatures_in(half_signed)[0].reader
    text = page(reader).raw_get("/Contents").idnum
    previous = int(re.findall(rb"startxref\s+(\d+)", half_signed)[-1])
    size = reader.trailer["/Size"]
    rows = b"\0\0\0\0\0\1" + b"\1" + len(half_signed).to_bytes(4) + b"\0"
    freeing = (
        (
            f"{size} 0 obj\n<</Type/XRef/W[1 4 1]/Index[{text} 1 {size} 1]/Size {size + 1}"
            f"/Root {reader.root_ref.idnum} 0 R/Prev {previous}/Length {len(rows)}>>\nstream\n"
        ).encode()
        + rows
        + f"\nendstream\nendobj\nstartxref\n{len(half_signed)}\n%%EOF\n".encode()
    )
    require_refused(half_signed, half_signed + freeing, PAGE)
