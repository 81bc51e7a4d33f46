"""Why a price is what it is, under the keys that the API and an evidence pack give."""

from decimal import Decimal
from typing import Any

from mam.core.messages import Message
from mam.core.wording import say
from pricing.analysis.explanation import Why
from pricing.models import Price

FLOW_KEYS = (
    *("data", "dias_uteis", "juros", "amortizacao", "pagamento"),
    *("taxa_curva", "fator_desconto", "valor_presente"),
)


def explanation_keys(price: Price, why: Why) -> dict[str, Any]:
    working = why.working
    return {
        "nome_fonte": say(Message(why.source.label)) if why.source else "",
        "spread": price.spread,
        "duracao": price.duration,
        "politica_id": price.policy_id,
        "decisao": price.policy.decision_label if price.policy else None,
        "fontes_preteridas": [
            {"fonte": source.fonte, "nome": say(Message(source.label)), "motivo": say(cause)}
            for source, cause, _need in why.passed_over
        ],
        "insumos": [
            {"nome": say(used.label), "valor": _plain(used.value), "lote": batch and batch.pk}
            for used, batch in why.inputs
        ],
        "formula": working and say(working.formula),
        "unidade_fluxos": working and say(working.flow_unit),
        "fluxos": [dict(zip(FLOW_KEYS, f, strict=True)) for f in working.flows] if working else [],
    }


def _plain(value: Any) -> str:
    if isinstance(value, Message):
        return say(value)
    return format(value, "f") if isinstance(value, Decimal) else str(value)
