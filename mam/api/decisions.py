"""What the committee approved or rejected."""

from datetime import date, datetime
from typing import Any, Literal

from django.db.models import Prefetch
from ninja import Query, Router, Schema

from committee.models import Proposal, ProposalStatus
from committee.proposals.record import result_of
from instruments.debtors import CPF_READERS
from mam.api.common import Page, Period, next_address, page_of, route
from mam.core.messages import noop
from mam.core.roles import STAFF
from mam.core.visibility import visible
from mam.core.wording import say
from pricing.models import Policy

router = Router()

OUTCOMES = {ProposalStatus.APPROVED.value: "aprovada", ProposalStatus.REJECTED.value: "rejeitada"}


class DecidedPolicy(Schema):
    id: int
    tipo: str
    motivo: str
    inicio: date
    fim: date | None
    conteudo: dict[str, Any]
    encerra: int | None = None


class Decision(Schema):
    id: int
    titulo: str
    texto: str
    situacao: Literal["aprovada", "rejeitada"]
    decidida_em: datetime
    reuniao: str | None
    urgente_ate: date | None
    resultado: str | None
    efeitos: list[str]
    politica: DecidedPolicy | None
    partes: list[DecidedPolicy] = []


class DecisionPage(Page):
    itens: list[Decision]


@router.get(
    "decisions",
    **route(
        STAFF,
        DecisionPage,
        noop("The committee's decisions"),
        noop("Proposals that were approved or rejected, in the order in which they were made."),
    ),
)
def decisions(request: Any, query: Query[Period]) -> dict[str, Any]:
    rows = Proposal.objects.filter(status__in=OUTCOMES).select_related("policy", "item__meeting")
    rows = visible(request.auth, rows)
    parts = Prefetch("policy__parts", Policy.objects.defer("evidence").order_by("pk"))
    rows = rows.prefetch_related(parts).filter(**query.lookups("closed_at__date"))
    found, last = page_of(rows.defer("presented", "policy__evidence"), "pk", query)
    reveal = request.auth.reads_as(CPF_READERS)
    return {
        "itens": [_decision(one, reveal) for one in found],
        "proxima": next_address(request, last),
    }


def _decision(proposal: Proposal, reveal: bool) -> dict[str, Any]:
    result, policy = result_of(proposal), proposal.policy
    return {
        "id": proposal.pk,
        "titulo": proposal.title,
        "texto": proposal.text,
        "situacao": OUTCOMES[proposal.status],
        "decidida_em": proposal.closed_at,
        "reuniao": proposal.meeting.reference if proposal.meeting else None,
        "urgente_ate": proposal.urgent_until,
        "resultado": say(result.outcome) if result else None,
        "efeitos": [say(effect) for effect in result.effects] if result else [],
        "politica": policy and _policy(policy, reveal),
        "partes": [_policy(part, reveal) for part in policy.parts.all()] if policy else [],
    }


def _policy(policy: Policy, reveal: bool) -> dict[str, Any]:
    return {
        "id": policy.pk,
        "tipo": policy.kind,
        "motivo": policy.reason,
        "inicio": policy.effective_from,
        "fim": policy.expires_on,
        "conteudo": policy.data if reveal else policy.data | policy.content.masks(),
        "encerra": policy.lifts_id,
    }
