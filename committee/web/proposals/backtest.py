"""Putting a back-test on the agenda, as it stands at that moment.

It is with the pages because it attaches the back-test page's own tables.
"""

from datetime import date

from django.db import transaction

from committee.meetings.agenda import agenda_add, attachment_add
from committee.meetings.selectors import ORGANISERS, coming_meetings
from committee.models import Proposal, ProposalStatus
from committee.proposals.proposing import proposal_create
from mam.core import wording
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.roles import require
from mam.core.web.lists import table_export
from pricing.analysis.backtest import compare
from pricing.web.backtest.summary import Group, SummaryTable, TradeTable, summarise

OPENING = msg(
    "The committee is asked to take note of how the marks compared with later trades. "
    "Errors are the mark less the trade, in basis points of the yearly rate or of the PU."
)


def backtest_propose(*, actor: User, first: date, last: date) -> Proposal:
    """In Portuguese, because the ata quotes it. With no meeting called, it waits for one."""
    require(actor, ORGANISERS)
    comparisons = compare(first, last)
    if not (groups := summarise(comparisons)):
        raise Refused(msg("No trade in this period could be compared with a mark."))
    with wording.portuguese():
        title = wording.say(msg("Back-test from %(first)s to %(last)s", first=first, last=last))
        text = "\n".join([wording.say(OPENING), "", *(wording.say(_line(g)) for g in groups)])
        tables = {"resumo": SummaryTable(groups), "negocios": TradeTable(comparisons)}
        files = {name: table_export(table, name, "csv").content for name, table in tables.items()}
    with transaction.atomic():
        meeting = coming_meetings().select_for_update(no_key=True).first()
        if Proposal.objects.filter(title=title, text=text, status=ProposalStatus.PENDING).exists():
            raise Refused(msg("This same back-test is already waiting for the committee."))
        proposal = proposal_create(actor=actor, title=title, text=text)
        for name, data in files.items():
            file_name = f"back-test-{name}-{first}-{last}.csv"
            attachment_add(actor=actor, proposal=proposal, name=file_name, data=data)
        if meeting:
            agenda_add(actor=actor, meeting=meeting, proposal=proposal)
    return proposal


def _line(group: Group) -> Message:
    return msg(
        "%(group)s (%(basis)s). Trades: %(trades)s; median error: %(median)s; "
        "mean error: %(mean)s; median absolute error: %(absolute)s.",
        group=f"{group.grouping}: {group.label}" if group.key else group.label,
        basis=group.basis_label,
        trades=group.trades,
        median=group.median_error,
        mean=group.mean_error,
        absolute=group.median_absolute,
    )
