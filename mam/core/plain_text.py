"""Taking control characters out of text, where it comes in and where stored text goes out."""

import re

# Word writes a line break as U+000B, so removing one of these would join two words.
_BREAKS = re.compile("[\x0b\x0c\x1c-\x1f\x85\u2028\u2029]")
_CONTROLS = re.compile(
    "[\x00-\x08\x0e-\x1b\x7f-\x9f"
    "\u202a-\u202e\u2066-\u2069"  # They reverse the text after them, figures included.
    "\ud800-\udfff\ufeff\ufffe\uffff]"  # No XML or PDF may hold them.
)


def plain(text: str) -> str:
    """Tabs and ordinary line breaks stay."""
    return text if text.isprintable() else _CONTROLS.sub("", _BREAKS.sub(" ", text))
