"""The held marks, by how many reais they lie outside their estimates' ranges."""

from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet

from instruments.models import Fund
from mam.core.bulk import among, chunked
from mam.core.memo import Memo
from pricing.checks.holders import lots_by_fund
from pricing.checks.opinions import Opinion, opinions_of
from pricing.checks.price_range import ZERO
from pricing.checks.review import net_assets_in
from pricing.market.inputs import Inputs
from pricing.models import Price, Run

# A large book's lots would not fit in memory together.
_AT_ONCE = 10_000
_rankings: "Memo[list[Ranked]]" = Memo(kept=2)


class Ranked(NamedTuple):
    """Amounts are in reais, and positive where the funds' value may be too high."""

    opinion: Opinion
    code: str
    payer: str
    source: str
    confidence: int | None
    # Of the mark's evidence, in dc.
    age: int | None
    exposure: Decimal
    beyond: Decimal
    gap: Decimal

    @property
    def distance(self) -> tuple[Decimal, Decimal]:
        return abs(self.beyond), abs(self.gap)


class FundEffect(NamedTuple):
    fund: Fund
    gap: Decimal
    basis_points: Decimal | None


def ranking_of(run: Run, fund_id: int | None = None) -> list[Ranked]:
    """Over all funds, or in one. It is shared between callers, so leave it unchanged."""
    state = [run.pk, run.started_at, fund_id]
    return _rankings.get(state, lambda: _ranked(run, run.prices.all(), fund_id))


def ranked_among(run: Run, price_ids: Collection[int]) -> list[Ranked]:
    return _ranked(run, run.prices.filter(pk__in=among(price_ids)))


def effects_by_fund(run: Run, lines: Sequence[Ranked]) -> dict[int, list[FundEffect]]:
    """By asset id, the gap to its estimate in each fund that holds it, the largest in bp first."""
    opinions = {line.opinion.asset_id: line.opinion for line in lines}
    net_assets = net_assets_in(run.pk)
    funds, found = Fund.objects.in_bulk(net_assets), {}
    for pk, holders in lots_by_fund(Inputs.of_run(run), run.pk, opinions).items():
        gaps = {fund_id: _reais(opinions[pk].gap, sum(lots)) for fund_id, lots in holders.items()}
        effects = (
            FundEffect(funds[key], gap, gap * 10_000 / abs(net_assets[key]))
            if net_assets[key]
            else FundEffect(funds[key], gap, None)
            for key, gap in gaps.items()
        )
        found[pk] = sorted(effects, key=lambda one: (-abs(one.basis_points or ZERO), one.fund.key))
    return found


def _ranked(run: Run, prices: QuerySet[Price], fund_id: int | None = None) -> list[Ranked]:
    inputs, lines = Inputs.of_run(run), []
    for part in chunked(opinions_of(inputs, prices), _AT_ONCE):
        opinions = {one.asset_id: one for one in part}
        holders = lots_by_fund(inputs, run.pk, opinions, fund_id)
        rows = prices.filter(asset__in=among(holders)).values_list(
            *("asset", "asset__code", "terms__debtor__name", "terms__issuer__name"),
            *("source", "confidence", "as_of"),
        )
        for pk, code, debtor, issuer, source, confidence, as_of in rows:
            one, units = opinions[pk], sum(sum(lots) for lots in holders[pk].values())
            amounts = (_reais(amount, units) for amount in (one.pu, one.beyond(), one.gap))
            age = (run.day - as_of).days if as_of else None
            lines.append(Ranked(one, code, debtor or issuer, source, confidence, age, *amounts))
    return sorted(sorted(lines, key=lambda one: one.code), key=lambda o: o.distance, reverse=True)


def _reais(amount: float, units: Decimal | int) -> Decimal:
    """Whole reais, since an estimate knows nothing of cents."""
    return Decimal(round(amount * float(units)))
