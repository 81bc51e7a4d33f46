"""The recorded book: every product and every source on one made-up day.

Its data is written here and nowhere else, so that only a change in the product moves a result.
"""

from datetime import datetime, time
from types import SimpleNamespace
from unittest import mock

import time_machine
from django.utils import timezone

from mam.core.models import User
from pricing.market.inputs import Inputs
from tests.made_up import price_day
from tests.release.book import (
    credit,
    derivatives,
    equities,
    federal,
    fidcs,
    funds,
    market,
    options,
    policies,
)
from tests.release.book.common import DAY, EVE, check_vendor_prices
from tests.release.book.figures import results

__all__ = ["DAY", "load", "methodologies", "results"]


def load():
    """Store the book, and price the eve so that `DAY` has a previous run."""
    # A test's transaction never commits, so tasks cannot wait for it.
    at_once = SimpleNamespace(on_commit=lambda task: task())
    with _evening(), mock.patch("mam.core.background.transaction", at_once):
        analyst = User.objects.create_user("analista-ficticia", roles=["analyst"])
        for subject in (market, federal, credit, equities, derivatives, options, funds, fidcs):
            subject.store()
        check_vendor_prices(analyst)
        policies.store()
        fidcs.store_legal_moves()
        price_day(EVE)
        funds.move_categories()


def methodologies():
    """By name, the inputs of `DAY`. Each call gives new ones, with nothing worked out yet."""
    with _evening():
        return policies.variants(Inputs.freeze(DAY))


def _evening():
    moment = datetime.combine(DAY, time(21), timezone.get_default_timezone())
    return time_machine.travel(moment.timestamp(), tick=False)
