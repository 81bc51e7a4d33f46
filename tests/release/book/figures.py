"""A day's figures as text that holds no row id and no message."""

import json
from decimal import Context, Decimal

from instruments.models import Asset, Fund, Position, QuotaSeries
from pricing.publishing.replay import FUND_FIGURES, PRICE_FIGURES
from pricing.runs.recompute import Recomputation

# GARCH's coefficients come from an optimiser, whose stopping point can move their last decimal
# on another processor. Monte Carlo keeps every digit: its draws are fixed, and rounding errors
# in their mean are far below the PU's six decimals.
SIGNIFICANT_DIGITS = {"option_garch": 3}


def results(inputs):
    """By "asset CODE" and "fund NAME", the figures that a replay compares. Blanks are left out."""
    again = Recomputation(inputs)
    prices = list(again.prices())
    papers = {paper.id: paper for paper in inputs.papers([price.asset_id for price in prices])}
    found = {}
    for price in prices:
        paper = papers[price.asset_id]
        figures = {name: getattr(price, name) for name in PRICE_FIGURES}
        if paper.terms:
            index = paper.contract.index if paper.contract else ""
            figures = {"product": paper.terms.product, "index": index} | figures
        found[f"asset {paper.code}"] = _texts(figures, SIGNIFICANT_DIGITS.get(price.source))
    names = _Names()
    for value in again.funds():
        figures = {name: getattr(value, name) for name in FUND_FIGURES}
        found[f"fund {names.funds[value.fund_id]}"] = _texts(figures | names.in_json(value))
    return dict(sorted(found.items()))


class _Names:
    def __init__(self):
        self.funds = dict(Fund.objects.values_list("pk", "name"))
        self.assets = dict(Asset.objects.values_list("pk", "code"))
        self.series = dict(QuotaSeries.objects.values_list("pk", "name"))
        self.lots = dict(Position.objects.values_list("pk", "asset__code"))

    def in_json(self, value):
        """A fund's JSON figures. Their rows are sorted, as they come in the order of ids."""
        income = [[self.assets[pk], *rest] for pk, *rest in value.income]
        own = [[self.lots[pk], *rest] for pk, *rest in value.own_prices or ()]
        provisions = [
            [self.assets[pk], "lot" if lot else "claim", *rest]
            for pk, lot, *rest, _policy in value.provisions or ()
        ]
        rows = {"income": income, "own_prices": own, "provisions": provisions}
        return {name: sorted(rows[name]) for name in rows} | {"fidc": self._fidc(value.fidc or {})}

    def _fidc(self, summary):
        found = dict(summary)
        if "stock" in found:
            found["stock"] = _without(found["stock"], "id")
        if "series" in found:
            found["series"] = sorted([self.series[pk], *rest] for pk, *rest in found["series"])
        for part, row_id in (("portfolios", "projection"), ("legal", "policy")):
            if part in found:
                found[part] = [_without(one, row_id) for one in found[part]]
        return found


def _without(mapping, key):
    return {name: value for name, value in mapping.items() if name != key}


def _texts(figures, digits=None):
    given = {name: value for name, value in figures.items() if value not in (None, "", [], {})}
    return {name: _text(value, digits) for name, value in given.items()}


def _text(value, digits):
    if isinstance(value, Decimal):
        # A replay compares values, so trailing zeros and the sign of zero are no difference.
        return f"{value.normalize(Context(prec=digits or 100)):f}" if value else "0"
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, sort_keys=True)
    return str(value)
