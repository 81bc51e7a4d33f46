"""How the house's own codes for assets and funds are compared."""

import re

from mam.core.messages import Message, msg
from mam.core.parsing import fold


def code_key(code: str) -> str:
    """Excel drops a number's first zeros, so 0012 and 12 are one code."""
    key = fold(code)
    return (key.lstrip("0") or "0") if key.isdigit() else key


def code_shape(code: str) -> str:
    """What the codes of one series share: F-12 and F-345 are both `f-9`."""
    return re.sub(r"\d+", "9", fold(code))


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
