"""Numbers, dates and stored messages in the reader's language."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.utils import timezone, translation
from django.utils.translation import get_language, gettext

from mam.core.messages import Message
from mam.core.rounding import round_half_up

NOTHING = "—"
_BRAZILIAN = str.maketrans(",.", ".,")


def in_portuguese() -> bool:
    return (get_language() or "pt").startswith("pt")


def portuguese() -> translation.override:
    """For documents that are in Portuguese whoever asks for them."""
    return translation.override("pt-br")


def number(value: Decimal | float | None, places: int | None = None) -> str:
    """With thousands marks. Without `places`, every stored digit is shown."""
    if value is None:
        return NOTHING
    exact = value if isinstance(value, Decimal) else Decimal(str(value))
    if places is not None:
        exact = round_half_up(exact, places)
    text = format(exact if exact else abs(exact), ",f")
    return text.translate(_BRAZILIAN) if in_portuguese() else text


def pu(value: Decimal | None) -> str:
    """Six decimals, and any further ones that are not zero."""
    if not isinstance(value, Decimal):
        return number(value, 6)
    return number(value, max(6, len(f"{value:f}".partition(".")[2].rstrip("0"))))


def day(value: date | None) -> str:
    """Day first in Portuguese and ISO in English, so that no date reads two ways."""
    if value is None:
        return NOTHING
    pattern = "%d/%m/%Y" if in_portuguese() else "%Y-%m-%d"
    if isinstance(value, datetime):
        return timezone.localtime(value).strftime(f"{pattern} %H:%M")
    return value.strftime(pattern)


def cnpj(value: str | None) -> str:
    if not value:
        return NOTHING
    return f"{value[:2]}.{value[2:5]}.{value[5:8]}/{value[8:12]}-{value[12:]}"


def say(value: Any) -> str:
    """Any value as text: a `Message` or its JSON, a number, a date, or text as it is."""
    if isinstance(value, dict):
        value = Message.from_json(value)
    if isinstance(value, Message):
        text = gettext(value.text)
        return text % {k: _slot(v) for k, v in value.values.items()} if value.values else text
    if value is None or value == "":
        return NOTHING
    if isinstance(value, bool):
        return gettext("Yes") if value else gettext("No")
    if isinstance(value, Decimal | int | float):
        return number(value)
    return day(value) if isinstance(value, date) else str(value)


def _slot(value: Any) -> str:
    # An int in a sentence may be a year or a row number, which takes no thousands mark.
    return str(value) if isinstance(value, int | str) else say(value)
