"""Why a parameter was refused, in words that can be translated. Pydantic's are English only."""

from typing import Any

from mam.core.messages import Message, msg, noop

_NUMBER = noop("Send a number, with a point for decimals.")
_WHOLE = noop("Send a whole number.")
_DATE = noop("Send a date, as yyyy-mm-dd.")
_OBJECT = noop("Send a JSON object.")

# By Pydantic's type of error. The slots are the keys of that error's context.
CAUSES = {
    "missing": noop("It is required."),
    "extra_forbidden": noop("The API has no such key."),
    "enum": noop("Send one of these: %(expected)s."),
    "greater_than_equal": noop("The least allowed is %(ge)s."),
    "less_than_equal": noop("The most allowed is %(le)s."),
    "less_than": noop("It must be less than %(lt)s."),
    "string_type": noop("Send text."),
    "string_too_short": noop("It cannot be blank."),
    "string_too_long": noop("Send at most %(max_length)s characters."),
    "string_pattern_mismatch": noop("It has a character that is not allowed."),
    "list_type": noop("Send a list."),
    "too_short": noop("The list cannot be empty."),
    "too_long": noop("Send at most %(max_length)s items."),
    "decimal_max_digits": noop("Send at most %(max_digits)s digits."),
    "decimal_max_places": noop("Send at most %(decimal_places)s decimal places."),
    "decimal_whole_digits": noop("Send at most %(whole_digits)s digits before the point."),
    "finite_number": _NUMBER,
}
# By the first word of any other type.
_FAMILIES = {"decimal": _NUMBER, "int": _WHOLE, "date": _DATE, "model": _OBJECT, "dict": _OBJECT}


def why_invalid(error: dict[str, Any]) -> Message:
    kind = error["type"]
    if not (text := CAUSES.get(kind) or _FAMILIES.get(kind.partition("_")[0])):
        return msg("This value is not valid here.")
    # As text, so that a limit is written the way it would be sent, in either language.
    limits = {name: str(value) for name, value in error.get("ctx", {}).items()}
    if kind == "enum":
        limits["expected"] = limits["expected"].replace(" or ", ", ")
    return Message(text, limits)
