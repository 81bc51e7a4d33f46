"""A new default case goes before the committee."""

from typing import Any

from django.dispatch import receiver

from committee.meetings.agenda import agenda_add
from committee.meetings.selectors import coming_meetings
from committee.proposals.proposing import proposal_create
from mam.core.messages import msg
from mam.core.models import User
from mam.core.wording import portuguese, say
from pricing.market.defaults.services import case_opened
from pricing.models import CaseEvent


@receiver(case_opened)
def put_on_the_agenda(event: CaseEvent, actor: User, **_: Any) -> None:
    """Add the case to the next meeting. If none is called, it waits like any other proposal."""
    meeting = coming_meetings().select_for_update(no_key=True).first()
    # In Portuguese, because the ata prints it.
    with portuguese():
        title = say(msg("Default case of %(code)s", code=event.asset.code))
        asked = msg(
            "%(event)s on %(day)s. The committee is asked to take note, and to weigh the "
            "provision, the guarantees and whether any fund should close to subscriptions and "
            "redemptions.",
            event=event.get_kind_display(),
            day=event.day,
        )
        text = f"{say(asked)}\n\n{event.note}"
    proposal = proposal_create(actor=actor, title=title, text=text, asset=event.asset)
    if meeting:
        agenda_add(actor=actor, meeting=meeting, proposal=proposal)
