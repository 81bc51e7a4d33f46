"""Tags that let pricing's templates show the committee's records without importing them."""

from typing import Any

from django import template
from django.template.context import Context
from django.urls import Resolver404, resolve
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext

from committee.atas.earlier import by_number
from committee.atas.selectors import latest_of
from committee.models import Ata, Proposal
from committee.proposals.selectors import badge_of, last_ratification
from mam.core import wording
from mam.core.templatetags.mam import badge, link
from pricing.models import Policy
from pricing.policies.origins import origin_of

register = template.Library()


@register.simple_tag
def proposal_for(policy: Policy) -> Proposal | None:
    proposals = Proposal.objects.filter(policy=policy.whole_id or policy.pk)
    return proposals.defer("presented").order_by("pk").last()


@register.simple_tag
def proposal_badge(proposal: Proposal) -> str:
    return badge(*badge_of(proposal))


@register.simple_tag
def ata_of(proposal: Proposal) -> Ata | None:
    """An urgent measure is recorded in the ata of the meeting that considers it."""
    meeting = (last_ratification(proposal) or proposal).meeting
    return latest_of(meeting) if meeting else None


@register.simple_tag(takes_context=True)
def decision(context: Context, policy: Policy) -> Any:
    """Links to the decision that approved a policy and, once there is one, to its ata."""
    decided = link(context, policy.decision_url, policy.decision_label)
    proposal = _proposal_at(policy.decision_url)
    ata = ata_of(proposal) if proposal else None
    links = [decided, ata and link(context, ata), original_ata(context, policy)]
    return format_html_join(" · ", "{}", ([one] for one in links if one))


@register.simple_tag(takes_context=True)
def original_ata(context: Context, policy: Policy) -> str:
    """Of a decision from before MaM: a link to its ata, or that this is not filed."""
    if (origin := origin_of(policy)) is None:
        return ""
    filed = by_number([origin.ata]).get(origin.ata)
    words = gettext("first decided in ata %(ata)s, of %(day)s")
    cited = link(context, filed, words % {"ata": str(origin.ata), "day": wording.day(origin.day)})
    return cited if filed else format_html("{} ({})", cited, gettext("not filed"))


def _proposal_at(url: str) -> Proposal | None:
    try:
        route = resolve(url)
    except Resolver404:
        return None
    if route.view_name != "proposals:proposal":
        return None
    proposals = Proposal.objects.select_related("item__meeting").defer("presented")
    return proposals.filter(pk=route.kwargs["pk"]).first()
