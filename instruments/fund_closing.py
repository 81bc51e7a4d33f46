"""Closing a fund that ended or never existed, and reopening one."""

from datetime import date

from instruments.holdings import fund_closures
from instruments.models import Fund, FundClosure
from mam.core.batches import CURRENT, form_kind, open_batch
from mam.core.errors import Refused, require_reason
from mam.core.messages import msg, noop
from mam.core.models import User

CLOSURES = form_kind("encerramentos", noop("Funds closed or reopened"))


def closure_of(fund: Fund) -> FundClosure | None:
    """The one that stands, even if its day has not come."""
    return fund_closures(CURRENT, date.max).filter(fund=fund).select_related("batch__actor").first()


def fund_close(*, actor: User, fund: Fund, day: date, reason: str) -> FundClosure:
    """`day` is the first on which it is not valued. Its records stay."""
    return _store(actor, fund, day, reason, closed=True)


def fund_reopen(*, actor: User, fund: Fund, day: date, reason: str) -> FundClosure:
    """Given the day of its closing, it is as if it had never been closed."""
    return _store(actor, fund, day, reason, closed=False)


def _store(actor: User, fund: Fund, day: date, reason: str, *, closed: bool) -> FundClosure:
    with open_batch(actor=actor, kind=CLOSURES, name=str(fund), day=day, reason=reason) as batch:
        require_reason(reason)
        before = closure_of(fund)
        if closed and before:
            raise Refused(msg("%(fund)s is closed from %(day)s.", fund=str(fund), day=before.day))
        if not (closed or before):
            raise Refused(msg("%(fund)s is not closed.", fund=str(fund)))
        batch.row_count = 1
        return FundClosure.objects.create(batch=batch, fund=fund, day=day, closed=closed)
