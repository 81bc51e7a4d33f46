"""Sending a run's exceptions to the committee."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from committee.models import Proposal
from committee.web.proposals.propose_page import ProposePage
from mam.core.messages import msg
from mam.core.roles import ANALYSTS
from mam.core.wording import number, portuguese, say
from pricing.checks.services import findings_refer, referable
from pricing.checks.sightings import Sighting, State
from pricing.web.checks.choosing import ChosenFindings

# More would not fit a proposal's text.
LISTED = 40


class ReferPage(ChosenFindings, ProposePage):
    roles = ANALYSTS
    title = _("Send to the committee")
    intro = _(
        "Approval accepts these figures while their cause stands and their effect has not grown. "
        "They stay open until then. To change a price, draft a policy instead."
    )

    def takes(self, one: Sighting) -> bool:
        return one.is_open and one.state != State.WAITING

    def get_initial(self) -> dict[str, Any]:
        first, count = self.chosen[0], len(self.chosen)
        day = first.run.day
        title = msg("Exception of %(day)s: %(subject)s", day=day, subject=first.subject)
        if count > 1:
            title = msg("%(count)s exceptions of %(day)s", count=count, day=day)
        text = msg(
            "Accept the figures below, which the checks of %(day)s questioned, for as long as "
            "their cause stands and their effect has not grown.",
            day=day,
        )
        with portuguese():
            return super().get_initial() | {"title": say(title), "text": say(text)}

    def create(self, values: dict[str, Any]) -> Proposal:
        """The exceptions are listed below the analyst's text, so that members always see them."""
        referable(self.chosen)
        with portuguese():
            lines = [
                f"{one.subject} · {one.get_kind_display()} · "
                f"R$ {number(one.effect, 2)}: {say(one.message)}"
                for one in self.chosen[:LISTED]
            ]
            if (more := len(self.chosen) - LISTED) > 0:
                lines.append(say(msg("And %(count)s more, with smaller effects.", count=more)))
        proposal = super().create(values | {"text": "\n\n".join([values["text"], *lines])})
        findings_refer(actor=self.actor, findings=self.chosen, proposal=proposal.pk)
        return proposal
