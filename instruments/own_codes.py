"""How the house's own codes for assets and funds are compared."""

import re

from mam.core.messages import Message, msg
from mam.core.parsing import fold

_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[., ]\d{3})+")


def code_key(code: str) -> str:
    """Excel drops a number's first zeros and groups its digits, so 01234 and 1.234 are one code."""
    key = fold(code)
    if _GROUPED.fullmatch(key):
        key = re.sub(r"\D", "", key)
    return (key.lstrip("0") or "0") if key.isdigit() else key


def code_shape(code: str) -> str:
    """What the codes of one series share: F-12 and F-345 are both `f-9`."""
    return re.sub(r"\d+", "9", code_key(code))


def ambiguous(code: str, one: str, other: str) -> Message:
    return msg(
        "%(code)s names both %(one)s and %(other)s. Write another of its codes, or correct the "
        "register.",
        code=code,
        one=one,
        other=other,
    )


def repeated(code: str, other: str) -> Message:
    return msg("The code %(code)s already names %(other)s.", code=code, other=other)
