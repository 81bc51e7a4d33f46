"""A day on which the calendar and B3's files disagree. Nothing here writes."""

from collections.abc import Iterator

from mam.core.messages import msg, noop
from marketdata.closures import had_session
from pricing.checks.findings import FindingDraft, fund_check
from pricing.market.inputs import Inputs


@fund_check("session", noop("A session on a day recorded as shut"))
def session_while_shut(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """B3's files have closes or settlements of a day that someone recorded as having none."""
    if inputs.day in inputs.calendar.shut and had_session(inputs.snapshot, inputs.day):
        text = msg(
            "The exchange is recorded as shut on %(day)s, yet B3's files have that session. "
            "Futures would lose its adjustment.",
            day=inputs.day,
        )
        likely = msg("The wrong day was recorded as shut.")
        yield FindingDraft(None, text, None, "calendar", "calendar", likely)
