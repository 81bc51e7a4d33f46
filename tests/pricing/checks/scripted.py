"""A book whose only check says what a test tells it to, so that the rules can be tried alone.

Every PU is 1,000. Grande has R$ 10 million, so 1 bp of it is R$ 1,000. Pequeno has R$ 100,000.
"""

from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Asset, Fund
from mam.core.messages import Message
from pricing.analysis.exports import EXPORTS
from pricing.checks import table
from pricing.checks.findings import FindingDraft
from pricing.checks.selectors import open_findings
from pricing.checks.services import findings_justify
from tests.books import shared
from tests.made_up import load, price_day, publish

MON, TUE, WED, THU, FRI, NEXT_MON = DAYS = [date(2025, 2, n) for n in (10, 11, 12, 13, 14, 17)]
CODES = ("AAAA11", "BBBB11", "CCCC11", "NONE11")


def hold(day, small=100):
    load(f"""
        fundo;data;codigo;quantidade
        Grande;{day};AAAA11;100
        Grande;{day};BBBB11;100
        Grande;{day};CCCC11;9800
        Grande;{day};NONE11;0
        Pequeno;{day};AAAA11;{small}
    """)


@pytest.fixture
@shared
def book(db, tasks_run):
    for day in DAYS:
        hold(day)
        publish(day, dict.fromkeys(CODES, ("12", "1000")))


@pytest.fixture
def price(book, monkeypatch):
    """`price(day, draft, ...)` prices a day that raises those drafts."""

    def priced(day, *drafts):
        def check_of(kind):
            return lambda *_: (draft for of, draft in drafts if of == kind)

        monkeypatch.setattr(
            table, "OF_PRICES", {k: check_of(k) for k in ("move", "stale", "no_price")}
        )
        monkeypatch.setattr(table, "OF_FUNDS", {"benchmark": check_of("benchmark")})
        return price_day(day)

    return priced


def state(code, amount, kind="stale", **options):
    subject = Asset.objects.get(code=code).pk
    amount = None if amount is None else Decimal(amount)
    return kind, FindingDraft(subject, Message(f"{code} is off by {amount}."), amount, **options)


def jump(code, amount, **options):
    return state(code, amount, "move", event=True, **options)


def of_fund(name, amount, **options):
    subject = Fund.objects.get(name=name).pk
    return "benchmark", FindingDraft(subject, Message("Odd."), Decimal(amount), **options)


def exported(day, *keys):
    export = EXPORTS["exceptions"]
    rows = (dict(zip(export.keys, row, strict=True)) for row in export.rows(day))
    return sorted((tuple(row[key] for key in keys) for row in rows), key=str)


def holds(day):
    rows = exported(day, "codigo", "fundo", "retem")
    return [(code, fund) for code, fund, is_held in rows if is_held]


def justify(actor, run, reason="Conferido"):
    return findings_justify(actor=actor, findings=open_findings(run), reason=reason)
