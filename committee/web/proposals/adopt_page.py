"""Proposing that chosen papers take their estimates."""

from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from committee.models import Proposal
from committee.proposals import services
from committee.web.proposals.propose_page import ProposalForm, ProposePage
from committee.web.proposals.referral_page import LISTED
from mam.core.messages import msg
from mam.core.roles import ANALYSTS
from mam.core.web.forms import DayField
from mam.core.wording import portuguese, say
from pricing.analysis.opinions.adopting import estimates_adopt
from pricing.checks.opinions import LEVEL_CHECKS
from pricing.checks.review import review_of
from pricing.checks.sightings import State
from pricing.web.opinions.choosing import ChosenMarks

USUAL_LIFE = timedelta(days=90)


class AdoptForm(ProposalForm):
    method = forms.ChoiceField(
        label=_("Each paper takes"),
        choices=[
            ("follow", _("Each day's estimate")),
            ("fix", _("The rate above, fixed")),
        ],
    )
    effective_from = DayField(label=_("In force from"))
    expires_on = DayField(label=_("Last day in force"))

    field_order = ["method", "effective_from", "expires_on"]


class AdoptPage(ChosenMarks, ProposePage):
    roles = ANALYSTS
    form_class = AdoptForm
    title = _("Propose the estimates")
    intro = _(
        "One proposal, with a part for each paper and its effect on every fund. No price changes "
        "until the committee approves it, and you can withdraw it until the first vote."
    )

    @property
    def keep_url(self) -> str:
        """The page that refers these papers' open exceptions, if they have any."""
        assets = {line.opinion.asset_id for line in self.chosen}
        ids = [
            ("finding", one.pk)
            for one in review_of(self.run).sightings
            if one.asset_id in assets and one.kind in LEVEL_CHECKS
            if one.is_open and one.state != State.WAITING
        ]
        return f"{reverse('proposals:refer')}?{urlencode(ids)}" if ids else ""

    def get_initial(self) -> dict[str, Any]:
        day, today, lines = self.run.day, timezone.localdate(), self.chosen
        title = msg("Estimate for %(code)s", code=lines[0].code)
        if len(lines) > 1:
            title = msg("Estimates for %(count)s papers", count=len(lines))
        text = msg(
            "Price these papers by their estimates, which differed from their marks on %(day)s.",
            day=day,
        )
        dates = {"effective_from": today, "expires_on": today + USUAL_LIFE}
        with portuguese():
            return super().get_initial() | dates | {"title": say(title), "text": say(text)}

    def create(self, values: dict[str, Any]) -> Proposal:
        draft = estimates_adopt(
            actor=self.actor,
            run=self.run,
            lines=self.chosen,
            follows=values["method"] == "follow",
            name=values["title"],
            reason=values["text"],
            effective_from=values["effective_from"],
            expires_on=values["expires_on"],
        )
        # The parts' own reasons have the figures, which members and the ata must see.
        reasons = [part.reason for part in draft.parts.order_by("pk")[:LISTED]]
        if (more := len(self.chosen) - LISTED) > 0:
            with portuguese():
                reasons.append(say(msg("And %(count)s more, with smaller effects.", count=more)))
        text, until = "\n".join(reasons), values["urgent_until"]
        return services.proposal_create(
            actor=self.actor, policy=draft, text=text, urgent_until=until
        )
