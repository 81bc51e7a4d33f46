"""Drafting one policy that moves chosen marks to their estimates."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction

from mam.core import locks
from mam.core.errors import Refused
from mam.core.importing.report import listed
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.wording import portuguese, say
from pricing.analysis.opinions.ranking import Ranked
from pricing.checks.opinions import in_words
from pricing.models import Policy, PolicyStatus, Run
from pricing.models.selectors import run_of
from pricing.policies.content import Content
from pricing.policies.kinds.bundle import Bundle
from pricing.policies.kinds.overrides import AdoptedEstimate, ManualPrice
from pricing.policies.parts import Part
from pricing.policies.services import policy_draft
from pricing.sources import all_sources


def with_the_committee() -> dict[str, Policy]:
    """By code, the proposed policies that would price an asset ahead of its sources."""
    kinds = (AdoptedEstimate.kind, ManualPrice.kind)
    rows = Policy.objects.filter(kind__in=kinds, status=PolicyStatus.SUBMITTED, lifts=None)
    return {row.key: row.whole or row for row in rows.select_related("whole").defer("evidence")}


@transaction.atomic
def estimates_adopt(
    *,
    actor: User,
    run: Run,
    lines: Sequence[Ranked],
    follows: bool,
    name: str,
    reason: str,
    effective_from: date,
    expires_on: date,
) -> Policy:
    """A draft with a part for each paper. It `follows` each day's estimate, or fixes the run's.

    Propose it in the same transaction, so that a second click finds it with the committee.
    """
    locks.hold("policies")
    if run != run_of(run.day):
        raise Refused(msg("The day was priced again. Choose the papers from its latest run."))
    if sent := sorted(with_the_committee().keys() & {line.code for line in lines}):
        raise Refused(msg("%(subject)s is already with the committee.", subject=listed(sent)))
    return policy_draft(
        actor=actor,
        content=Bundle(name=name),
        reason=reason,
        effective_from=effective_from,
        expires_on=expires_on,
        parts=[Part(_content(line, follows), reason=_reason(line, run.day)) for line in lines],
    )


def _content(line: Ranked, follows: bool) -> Content:
    if follows:
        return AdoptedEstimate(asset=line.code)
    return ManualPrice(asset=line.code, rate=Decimal(f"{line.opinion.estimate:.4f}"))


def _reason(line: Ranked, day: date) -> str:
    text = msg(
        "%(code)s on %(day)s, priced by “%(source)s”. %(figures)s",
        code=line.code,
        day=day,
        source=Message(all_sources()[line.source].label),
        figures=in_words(line.opinion),
    )
    with portuguese():
        return say(text)
