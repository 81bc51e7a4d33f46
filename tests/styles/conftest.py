import json
from datetime import date
from io import StringIO

import pytest
from django.core.management import call_command
from django.db import transaction

from pricing.policies.kinds.methodology import house_style
from tests.made_up import DAY, approve, price_day

# Each export's rows are found by these keys.
KEYS = {
    "prices": ("codigo",),
    "funds": ("fundo",),
    "positions": ("fundo", "codigo"),
    "provisions": ("fundo", "id"),
    "exceptions": ("verificacao", "codigo", "fundo"),
}
_exported = {}


@pytest.fixture
def exported(db, tasks_run):
    """Import a book, price it under a style, and give its exports.

    `book(style)` imports files and approves policies. It may return the days to price, in order.
    `exported(book, "pic")["prices"]["ZZZZ11"]` is a row of the last day, or of `day`.
    Each book is priced once for each style, and leaves nothing in the database.
    """

    def under(book, style, day=None):
        if (book, style) not in _exported:
            with transaction.atomic():
                approve(house_style(style), since=date(2010, 1, 4))
                days = {one: _priced(one) for one in book(style) or [DAY]}
                transaction.set_rollback(True)
            _exported[book, style] = days
        days = _exported[book, style]
        return days[day or max(days)]

    return under


def _priced(day):
    price_day(day)
    return {what: dict(_rows(what, day)) for what in KEYS}


def _rows(what, day):
    call_command("export", what, "--date", str(day), format="json", stdout=(out := StringIO()))
    for found in json.loads(out.getvalue()):
        key = tuple(found[name] for name in KEYS[what])
        yield key if len(key) > 1 else key[0], found
