"""The comparison as `export` and the API give it, less the keys that say what is published."""

from collections.abc import Iterator
from typing import Any

from instruments.models import Fund
from mam.core.wording import say
from pricing.analysis.reconciliation.days import FUND_PARTS, comparisons_of
from pricing.analysis.reconciliation.explanations import Explanations
from pricing.models import Run
from pricing.models.published import value_is_out, withheld_ids

ASSET_KEYS = (
    *("data", "sistema", "codigo", "pu", "pu_outro", "diferenca", "causa", "situacao"),
    *("diferenca_bp", "efeito", "efeito_cota_bp", "taxa", "taxa_outro", "evidencia", "grupo"),
    "explicacao",
)
FUND_KEYS = (
    *("data", "sistema", "fundo", "patrimonio", "patrimonio_outro", "cota", "cota_outro"),
    *("diferenca", "diferenca_bp", "precos", *(part.value for part in FUND_PARTS)),
    *("estimada", "ativos_sem_par"),
)

# A row, and whether the run's publication, if it has one, sent our figure out.
Rows = Iterator[tuple[tuple[Any, ...], bool]]


def asset_rows(run: Run) -> Rows:
    """Each asset that they priced."""
    kept = withheld_ids(run) | set(run.prices.filter(outside=True).values_list("asset", flat=True))
    for day in comparisons_of(run):
        explanations = Explanations(day.system)
        statuses = {row.key: explanations.status(day, row) for row in day.rows}
        reasons = {key: one.reason for key, (one, stands) in statuses.items() if one and stands}
        for line in day.lines:
            if line.theirs is None:
                continue
            kind, evidence, key = None, None, None
            if cause := line.cause:
                kind, evidence, key = cause.kind.value, say(cause.evidence), cause.key
            row = (
                *(day.day, day.system, line.code, line.ours, line.theirs, line.difference, kind),
                *(line.state.value, line.bp, line.effect, line.quota_bp, line.our_rate),
                *(line.their_rate, evidence, key, reasons.get(key or "")),
            )
            yield row, line.ours is not None and line.asset_id not in kept


def fund_rows(run: Run) -> Rows:
    out = set(run.fund_values.filter(value_is_out()).values_list("fund", flat=True))
    funds = Fund.objects.in_bulk()
    for day in comparisons_of(run):
        for one in sorted(day.funds, key=lambda line: funds[line.fund_id].key):
            row = (
                *(day.day, day.system, str(funds[one.fund_id]), one.net_assets),
                *(one.their_net_assets, one.quota, one.their_quota, one.difference, one.bp),
                *(one.prices, *map(one.parts.get, FUND_PARTS), one.is_estimate, one.one_sided),
            )
            yield row, one.fund_id in out
