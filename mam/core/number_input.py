"""The form field for an exact number. Pages import it from `mam.core.web.forms`.

It is apart from the other form fields because the model field needs it too.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from django import forms

from mam.core import parsing, wording
from mam.core.errors import Refused
from mam.core.messages import msg

_LIKE_ENGLISH_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")


@contextmanager
def as_validation_error() -> Iterator[None]:
    try:
        yield
    except Refused as error:
        raise forms.ValidationError(wording.say(error.message)) from None


def typed_number(value: Decimal) -> str:
    """A number as the parser reads it back: the language's decimal mark, and no other."""
    text = format(value, "f")
    if wording.in_portuguese():
        return text.replace(".", ",")
    # The zero keeps 1.234 from reading as a thousand too.
    return f"{text}0" if _LIKE_ENGLISH_THOUSANDS.fullmatch(text.replace(".", ",")) else text


class NumberField(forms.Field):
    """`plausible` is the range that settles whether `1.234` has a thousands mark."""

    def __init__(self, *, plausible: tuple[Decimal, Decimal] | None = None, **kwargs: Any) -> None:
        self.plausible = plausible
        super().__init__(**kwargs)

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"inputmode": "decimal", "autocomplete": "off", "class": "number"}

    def prepare_value(self, value: Any) -> Any:
        return typed_number(value) if isinstance(value, Decimal) else value

    def to_python(self, value: Any) -> Decimal | None:
        if value is None or isinstance(value, Decimal):
            return value
        if not str(value).strip():
            return None
        with as_validation_error():
            text = str(value).strip()
            if not wording.in_portuguese():
                text = self._settle_english(text)
            return parsing.parse_number(text, plausible=self.plausible)

    def _settle_english(self, text: str) -> str:
        """English pages print 7351 as 7,351, which the parser would take for a decimal."""
        padded = text.replace(".", ",")
        if padded.endswith("0") and _LIKE_ENGLISH_THOUSANDS.fullmatch(padded[:-1]):
            return padded[:-1]
        if _LIKE_ENGLISH_THOUSANDS.fullmatch(text):
            whole = Decimal(text.replace(",", ""))
            if not self.plausible or self.plausible[0] <= whole <= self.plausible[1]:
                raise Refused(
                    msg(
                        "%(text)s reads two ways. Type %(whole)s, or %(text)s0 if decimal.",
                        text=text,
                        whole=str(whole),
                    )
                )
        return text
