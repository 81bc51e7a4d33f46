"""Noting what some code reads of a day's inputs."""

import re
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from unittest import mock

from django.db import connection

from instruments.models import (
    AssetTerms,
    CreditEvent,
    Listing,
    Merge,
    Schedule,
    SndEntry,
    TermsDate,
)
from mam.core import digests
from mam.core.models import Holiday, OddRow
from marketdata.models import CorporateAction
from pricing import engine
from pricing.market import fund_quotas
from pricing.market import inputs as inputs_module
from pricing.market.inputs import Inputs
from pricing.market.reads import CONVENTIONS, FUND_VALUES, OTHER_PRICES
from pricing.policies.kinds.methodology import Methodology
from pricing.sources import waterfall

# Every source may read these.
FREE = (
    *(AssetTerms, CreditEvent, TermsDate, Schedule, SndEntry, Listing),
    *(Holiday, OddRow, Merge, CorporateAction),
)


@dataclass
class Trace:
    things: set = field(default_factory=set)
    # Each kind of policy and key that was looked up. The key is None where all were gone over.
    policies: set = field(default_factory=set)


@contextmanager
def traced(inputs):
    """Yields a copy of the inputs with nothing worked out yet, and what is then read of it."""
    trace, market, rules = Trace(), Inputs.market.func, inputs_module._rules

    class Watched(Methodology):
        def __getattribute__(self, name):
            if name in Methodology.model_fields and name != "style":
                trace.things.add(name)
            return super().__getattribute__(name)

    def unnoted_market(self):
        """Building it reads the conventions, but only the engine's use of them counts."""
        unread = set(CONVENTIONS) - trace.things
        built = market(self)
        trace.things -= unread
        return built

    def noting(*things, result):
        def call(*args):
            trace.things.update(things)
            return result(*args)

        return call

    conventions = property(
        noting(*CONVENTIONS, result=lambda self: vars(self)["conventions"]),
        lambda self, value: vars(self).update(conventions=value),
    )

    def query(execute, sql, *rest):
        trace.things.update(_tables()[name] for name in _named(sql) & _tables().keys())
        return execute(sql, *rest)

    with (
        mock.patch.object(Inputs.market, "func", unnoted_market),
        mock.patch.object(inputs_module, "_rules", lambda *args: _Rules(trace, *args, rules)),
        mock.patch.object(engine.Market, "conventions", conventions, create=True),
        mock.patch.object(waterfall, "_cases", noting(OTHER_PRICES, result=waterfall._cases)),
        mock.patch.object(
            fund_quotas, "_none_yet", noting(FUND_VALUES, result=fund_quotas._none_yet)
        ),
        connection.execute_wrapper(query),
    ):
        yield (
            replace(inputs, methodology=Watched.model_construct(**dict(inputs.methodology))),
            trace,
        )


class _Rules(dict):
    def __init__(self, trace, inputs, kind, rules):
        super().__init__(rules(inputs, kind))
        trace.things.add(kind)
        self.note = lambda key: trace.policies.add((kind, key))

    def __getitem__(self, key):
        self.note(key)
        return super().__getitem__(key)

    def __contains__(self, key):
        self.note(key)
        return super().__contains__(key)

    def get(self, key, default=None):
        self.note(key)
        return super().get(key, default)

    def values(self):
        self.note(None)
        return super().values()

    def items(self):
        self.note(None)
        return super().items()


@cache
def _tables():
    return {
        table.model._meta.db_table: table.model
        for table in digests.tables()
        if table.via == "batch" and table.model not in FREE
    }


def _named(sql):
    return set(re.findall(r'(?:FROM|JOIN) "(\w+)"', sql))
