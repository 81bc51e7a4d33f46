"""Whether a later revision of a PDF says anything new, apart from one signature.

Signing tools renumber, rewrite and free objects as they save. So the two revisions are compared
by value, through everything that can be reached from their catalogues.
"""

import math
from collections.abc import Iterator
from typing import Any

from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.fields import enumerate_sig_fields

from mam.core.messages import Message, msg
from mam.core.signing import spaces

# The entries that a tool may set as it signs. None of them draws on a page.
_FREE_IN_CATALOGUE = {"/Version", "/Extensions", "/Metadata", "/DSS"}
_FREE_IN_FORM = {"/SigFlags", "/DA", "/DR"}
_FREE_IN_PAGE = {"/Tabs"}
_ACTIONS = {"/A", "/AA"}
# Some tools keep numbers in single precision.
_PRECISION = 1e-6
_NUMBERS = (generic.NumberObject, generic.FloatObject)
_STRINGS = (generic.TextStringObject, generic.ByteStringObject)


def first_change(old: PdfFileReader, new: PdfFileReader, signature: Any = None) -> Message | None:
    """What `new` changes, other than by adding `signature`. Each reader has its own bytes."""
    comparison = _Comparison(old, new, signature)
    if signature and not _is_plain(signature.sig_field):
        return msg("the signature's field is more than a stamp")
    if comparison.rewrites_containers():
        return msg("the document's structure")
    # The pages one by one, so that the answer can name one.
    before = list(spaces.pages(old.root))
    if new.root["/Pages"]["/Count"] != len(before):
        return msg("the number of pages")
    for number, (page, later) in enumerate(zip(before, spaces.pages(new.root), strict=False), 1):
        if not comparison.same(page, later, apart=("/Parent", "/Annots")):
            return msg("the content of page %(number)s", number=number)
    if not comparison.same(old.root, new.root):
        return msg("a comment, a field, an attachment or a setting of the document")
    return None


def _is_plain(field: Any) -> bool:
    return all(
        not _ACTIONS & widget.keys() and ("/Rect" not in widget or widget["/Subtype"] == "/Widget")
        for widget in spaces.widgets(field)
    )


class _Comparison:
    def __init__(self, old: PdfFileReader, new: PdfFileReader, signature: Any) -> None:
        self.old = old
        self.seen: set[tuple[int, int]] = set()
        # The generation that each object written since then has, or None if it was freed.
        self.written: dict[int, int | None] = {}
        for revision in range(old.xrefs.total_revisions, new.xrefs.total_revisions):
            refs = new.xrefs.explicit_refs_in_revision(revision)
            self.written |= {ref.idnum: ref.generation for ref in refs}
            self.written |= {ref.idnum: None for ref in new.xrefs.refs_freed_in_revision(revision)}
        # The signature's own objects, which are left out: as an empty field, and as signed.
        self.empty: set[int] = set()
        self.signed: set[int] = set()
        self.free_in_catalogue = _FREE_IN_CATALOGUE
        if signature:
            empty = enumerate_sig_fields(old, filled_status=False, with_name=signature.field_name)
            self.empty = {ref.idnum for _, _, ref in empty}
            self.signed = {one.container_ref.idnum for one in spaces.widgets(signature.sig_field)}
            if _certifies(new.root, signature) and "/Perms" not in old.root:
                self.free_in_catalogue = _FREE_IN_CATALOGUE | {"/Perms"}

    def rewrites_containers(self) -> bool:
        """Readers disagree on what an object stream holds once it is replaced or freed."""
        xrefs = self.old.xrefs
        used = (xrefs.object_streams_used_in(one) for one in range(xrefs.total_revisions))
        return any(ref.idnum in self.written for refs in used for ref in refs)

    def same(self, old: Any, new: Any, apart: tuple[str, ...] = ()) -> bool:
        waiting = list(self._pairs(old, new, apart))
        while waiting:
            old, new = waiting.pop()
            if isinstance(new, generic.IndirectObject):
                if self.written.get(new.idnum, new.generation) != new.generation:
                    return False
                if isinstance(old, generic.IndirectObject):
                    if (old.idnum, new.idnum) in self.seen:
                        continue
                    self.seen.add((old.idnum, new.idnum))
            old, new = _resolved(old), _resolved(new)
            if not _alike(old, new):
                return False
            if isinstance(old, dict):
                waiting.extend(self._pairs(old, new))
            elif isinstance(old, list):
                waiting.extend(zip(list.__iter__(old), list.__iter__(new), strict=True))
        return True

    def _pairs(self, old: Any, new: Any, apart: tuple[str, ...] = ()) -> Iterator[tuple[Any, Any]]:
        """The entries of two dictionaries that must agree."""
        free, listing = {"/Length"}, None
        if old.get("/Type") == "/Catalog":
            free = self.free_in_catalogue
        elif old.get("/Type") == "/Page":
            free, listing = _FREE_IN_PAGE, "/Annots"
        elif "/Fields" in old and "/SigFlags" in old:
            free, listing = _FREE_IN_FORM, "/Fields"
        for key in (old.keys() | new.keys()) - free - set(apart):
            one, other = dict.get(old, key), dict.get(new, key)
            if key == listing:
                yield _without(one, self.empty), _without(other, self.signed)
            elif key != "/NeedAppearances" or _resolved(other):
                yield one, other


def _certifies(root: Any, signature: Any) -> bool:
    if "/Perms" not in root or root["/Perms"].keys() != {"/DocMDP"}:
        return False
    return bool(root["/Perms"]["/DocMDP"].container_ref == signature.sig_object.container_ref)


def _without(array: Any, left_out: set[int]) -> list[Any]:
    listed = list.__iter__(_resolved(array) or [])
    return [one for one in listed if getattr(one, "idnum", None) not in left_out]


def _resolved(value: Any) -> Any:
    value = value.get_object() if isinstance(value, generic.IndirectObject) else value
    return None if isinstance(value, generic.NullObject) else value


def _alike(old: Any, new: Any) -> bool:
    """Equal, leaving aside the members of a dictionary or an array."""
    if isinstance(old, _NUMBERS) and isinstance(new, _NUMBERS):
        return math.isclose(old, new, rel_tol=_PRECISION)
    if isinstance(old, _STRINGS) and isinstance(new, _STRINGS):
        return old.original_bytes == new.original_bytes
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new)
    if type(old) is not type(new):
        return False
    if isinstance(old, generic.StreamObject):
        return bool(old.encoded_data == new.encoded_data)
    return isinstance(old, dict) or bool(old == new)
