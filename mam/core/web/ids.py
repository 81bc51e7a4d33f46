"""Records' ids, as an address or a form sends them."""

from collections.abc import Iterable
from typing import Any

from django import forms

# SQLite fails on a number that 64 bits do not hold.
_MOST_DIGITS = 18


def ids_among(texts: Iterable[str]) -> list[int]:
    return [int(text) for text in texts if text.isdecimal() and len(text) <= _MOST_DIGITS]


def id_from(text: str) -> int:
    """Zero, which no record has, for a text that can be no id."""
    return next(iter(ids_among([text])), 0)


class RecordsField(forms.ModelMultipleChoiceField):
    """Django's own field hands the database an id of any size."""

    def clean(self, value: Any) -> Any:
        if isinstance(value, list) and any(len(str(one)) > _MOST_DIGITS for one in value):
            raise forms.ValidationError(self.error_messages["invalid_list"], "invalid_list")
        return super().clean(value)
