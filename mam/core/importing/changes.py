"""Where a publisher's file is refused because its layout changed: what was expected, what came."""

from contextlib import suppress

from mam.core.importing.layout import Layout, named_layout
from mam.core.messages import Message, msg
from mam.core.reading import BadFile, Document
from mam.core.reading.outlines import contrast
from mam.core.reading.problems import OverLimit, no_rows


def explain_change(refusal: BadFile, document: Document, layout: Layout | None) -> None:
    """`layout` is the one asked for, or that the file was taken for. Else its name may tell."""
    if isinstance(refusal, OverLimit) or refusal.message == no_rows().message:
        return
    # A file that cannot be looked into has a fault with words of its own.
    with suppress(BadFile):
        layout = layout if layout and layout.expected else named_layout(document)
        if layout and (outline := layout.expected) and not outline.is_met_by(document):
            note = msg(
                "If this is “%(layout)s”, its layout may have changed. %(contrast)s",
                layout=Message(layout.label),
                contrast=contrast(outline, document),
            )
            refusal.explain(note)
