"""Rates and terms that are unlikely whatever the day before said. Nothing here writes.

They need no earlier price, so they check a first one, and they last as long as the fault.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from instruments.products import DAILY_INDEXES, PRODUCTS
from mam.core.bulk import among
from mam.core.messages import Message, msg, noop
from pricing import engine
from pricing.checks import causes
from pricing.checks.findings import FindingDraft, fund_check, price_check
from pricing.checks.market_moves import curve_of
from pricing.checks.price_range import ZERO, Checked, PriceRange
from pricing.engine import QuoteForm
from pricing.engine.indices import DI_CURVE, FIXED, INDEXED
from pricing.market.inputs import Inputs
from pricing.market.purchases import bare_rate, purchases_of, rates_paid
from pricing.models import FundValue, Price
from pricing.sources import all_sources
from pricing.sources.base import CREDIT

# Below these, in %, a contract's rate was most likely typed as a fraction or on another index.
_LOWEST = {QuoteForm.SPREAD: 0.05, QuoteForm.REAL_YIELD: 0.5, QuoteForm.YIELD: 2}
# A purchase up to this many dc after the issue was made at about the contract's rate.
_AT_ISSUE = 15
# No purchase is at this many times the contract's rate, or that part of it. Nor any price at these.
_PURCHASE_TIMES, _PRICE_TIMES = 5, 50
# Turns a percentage of the CDI into a spread, where there is no curve.
_USUAL_CDI = 10.0


class Contract(NamedTuple):
    """The stored terms that say what a paper pays. The engine's contract is costly to build."""

    index_name: str
    percent: Decimal | None
    rate: Decimal | None
    over_curve: bool
    issue: date | None
    accrual_start: date | None
    # Not blank where its rate or index changes on some date.
    rate_changes: str

    @property
    def form(self) -> QuoteForm:
        if self.index_name in DAILY_INDEXES:
            return QuoteForm.SPREAD if self.rate else QuoteForm.PERCENT
        return QuoteForm.REAL_YIELD if self.index_name in INDEXED else QuoteForm.YIELD

    @property
    def pays(self) -> Decimal:
        """In the form in which it is quoted."""
        if self.form is QuoteForm.PERCENT:
            return Decimal(100) if self.percent is None else self.percent
        return self.rate or ZERO


_CONTRACT = (
    "index",
    "index_percent",
    "rate",
    "over_curve",
    "issue",
    "accrual_start",
    "rate_changes",
)


@price_check("terms", noop("Unlikely terms"))
def unlikely_terms(checked: PriceRange) -> Iterator[FindingDraft]:
    """Paper that we price ourselves pays a rate that hardly any contract has."""
    method, cdi, found = checked.inputs.methodology, yearly_cdi(checked.inputs), {}
    lowest, highest = float(method.lowest_spread), float(method.highest_spread)
    for price, contract in _ours(checked):
        form, pays = contract.form, float(contract.pays)
        if form is QuoteForm.PERCENT:
            is_odd = not 2 * lowest <= _points(form, pays - 100, cdi) <= highest
        else:
            # Paper in another currency, or on the TR, may pay next to nothing.
            least = _LOWEST[form] if curve_of(price) not in ("", "TR") else 0
            most = highest + (max(cdi, highest) if form is QuoteForm.YIELD else 0)
            is_odd = 0 < pays < least or pays > most
        if is_odd:
            found[price.asset_id] = price, contract
    for pk in sorted(checked.held(found)):
        price, contract = found[pk]
        text = msg("By its terms it pays %(rate)s, which is unlikely.", rate=_in_words(contract))
        likely = msg("A slipped decimal point, a fraction for a percentage, or the wrong index.")
        yield FindingDraft(pk, text, price.pu, "terms", causes.of_issuer(price), likely)


@price_check("level", noop("Unlikely rate"))
def unlikely_rate(checked: PriceRange) -> Iterator[FindingDraft]:
    """A rate that no publisher gave is far from the curve, or a fraction of the contract's."""
    inputs, method, found = checked.inputs, checked.inputs.methodology, {}
    lowest, highest, cdi = (
        float(method.lowest_spread),
        float(method.highest_spread),
        yearly_cdi(inputs),
    )
    risk_free = cache(lambda name, months: _risk_free(inputs, name, months))
    for price, contract in _ours(checked):
        source = all_sources()[price.source]
        if price.rate is None or source.is_publisher or source.follows_quote:
            continue
        form, rate, years = contract.form, float(price.rate), checked.years(price)
        base: float | None = 100 if form is QuoteForm.PERCENT else 0
        if form in (QuoteForm.YIELD, QuoteForm.REAL_YIELD) and not contract.over_curve:
            # Close to its maturity, a small difference in the PU is a large one in the rate.
            base = risk_free(curve_of(price), round(years * 12)) if years > 0.5 else None
        spread = None if base is None else _points(form, rate - base, cdi)
        if spread is not None and not lowest <= spread <= highest:
            text = msg(
                "Its rate of %(rate)s%% is %(spread)s percentage points from the risk-free curve. "
                "A spread is likely from %(lowest)s to %(highest)s.",
                rate=price.rate,
                spread=Decimal(f"{spread:.2f}"),
                lowest=method.lowest_spread,
                highest=method.highest_spread,
            )
            found[price.asset_id] = price, contract, text, spread
        elif not contract.over_curve and 0 < rate * _PRICE_TIMES < contract.pays:
            text = msg(
                "Its rate is %(rate)s%%, and by its terms it pays %(pays)s.",
                rate=price.rate,
                pays=_in_words(contract),
            )
            found[price.asset_id] = (
                price,
                contract,
                text,
                _points(form, rate - float(contract.pays), cdi),
            )
    for pk in sorted(checked.held(found)):
        price, contract, text, points = found[pk]
        source = all_sources()[price.source]
        likely = causes.slip(price.rate or ZERO, contract.pays) or msg(
            "A mistyped rate or the wrong index, unless the issuer is in distress."
        )
        need = "purchase" if source.rests_on_purchase else source.remedy
        amount = _excess(price.pu, points, checked.years(price))
        yield FindingDraft(pk, text, amount, need, causes.of_issuer(price), likely)


@price_check("purchase", noop("Unlikely purchase rate"))
def unlikely_purchase(checked: PriceRange) -> Iterator[FindingDraft]:
    """A purchase rate that sets a price is far from the rate of the contract."""
    resting = {key for key, source in all_sources().items() if source.rests_on_purchase}
    bought = {p.asset_id: (p, contract) for p, contract in _ours(checked) if p.source in resting}
    odd = {
        (pk, rate, day): points
        for pk, rate, day in rates_paid(checked.inputs, bought)
        if (points := _off_contract(checked.inputs, bought[pk][1], rate, day))
    }
    for pk, lots in sorted(purchases_of(checked.inputs, {pk for pk, *_ in odd}).items()):
        (price, contract), total = bought[pk], sum(lot.quantity for lot in lots)
        parts = [
            (odd.get((pk, lot.rate, lot.day), 0) * float(lot.quantity / total), lot.rate)
            for lot in lots
        ]
        largest, rate = max(parts, key=lambda part: abs(part[0]))
        if not largest:
            continue
        text, likely = _about_purchase(price.code, rate, contract)
        if all_sources()[price.source].completes_purchases:
            bare = bare_rate(contract.index_name, contract.percent)
            parts = [part for part in parts if part[1] != bare]
            if rate == bare:
                likely = msg("A purchase rate gives only the index, so the contract's stands in.")
        if points := sum(points for points, _ in parts):
            amount = _excess(price.pu, points, checked.years(price))
        else:
            amount = checked.tolerated(price)
        yield FindingDraft(pk, text, amount, "purchase", causes.of_issuer(price), likely)


@fund_check("kept_rate", noop("Unlikely rate of a lot kept to maturity"))
def unlikely_kept_rate(inputs: Inputs, run_id: int) -> Iterator[FindingDraft]:
    """A lot that its fund values at the purchase rate has one far from the contract's."""
    values = FundValue.objects.filter(run=run_id, own_prices__isnull=False)
    kept = {
        lot: Decimal(pu)
        for own in values.values_list("own_prices", flat=True)
        for lot, pu, basis, *_ in own or ()
        if basis == "maturity"
    }
    lots = inputs.lots.filter(pk__in=among(kept), purchase_rate__isnull=False)
    prices = Price.objects.filter(run=run_id, asset__in=lots.values("asset"))
    rows = prices.filter(terms__product__in=_credit_products()).values_list(
        "asset", "duration", *(f"terms__{name}" for name in _CONTRACT)
    )
    papers = {pk: (duration, Contract(*terms)) for pk, duration, *terms in rows} if kept else {}
    for lot in (
        lots.filter(asset__in=among(papers)).select_related("asset", "portfolio").order_by("pk")
    ):
        (duration, contract), rate = papers[lot.asset_id], lot.purchase_rate
        if points := _off_contract(inputs, contract, rate, lot.purchase_day):
            fund_id, years = lot.portfolio.fund_id, float(duration or 252) / 252
            amount = _excess(kept[lot.pk] * lot.quantity, points, years)
            text, likely = _about_purchase(lot.asset.code, rate, contract)
            yield FindingDraft(fund_id, text, amount, "purchase", causes.of_fund(fund_id), likely)


def _ours(checked: PriceRange) -> list[tuple[Checked, Contract]]:
    """The private credit whose PU no publisher gave."""
    return checked.derived(_load_ours)


def _load_ours(checked: PriceRange) -> list[tuple[Checked, Contract]]:
    sources, credit = all_sources(), set(_credit_products())
    prices = {
        price.asset_id: price
        for price in checked.prices
        if price.pu
        and price.product in credit
        and price.index_name
        and not sources[price.source].is_unpaid_amount
        and (price.pu == price.computed_pu or not sources[price.source].is_publisher)
    }
    terms = checked.rows.order_by("asset").values_list("asset", *(f"terms__{n}" for n in _CONTRACT))
    contracts = {r[0]: Contract._make(r[1:]) for r in (terms if prices else ()) if r[0] in prices}
    for paper in checked.inputs.papers([pk for pk, one in contracts.items() if one.rate_changes]):
        if paper.contract:
            now = paper.contract.on(checked.inputs.day)
            contracts[paper.id] = contracts[paper.id]._replace(
                index_name=now.index, percent=now.index_percent, rate=now.rate
            )
    return [(prices[pk], contract) for pk, contract in contracts.items()]


def _credit_products() -> list[str]:
    return [code for code, one in PRODUCTS.items() if one.asset_class in CREDIT and not one.shape]


def _off_contract(inputs: Inputs, contract: Contract, rate: Decimal, day: date | None) -> float:
    """The percentage points by which an unlikely purchase rate is above the contract's, else 0."""
    pays, method = contract.pays, inputs.methodology
    if rate == pays or not pays or contract.over_curve or contract.rate_changes:
        return 0
    points = _points(contract.form, float(rate - pays), inputs.derived(yearly_cdi))
    start = contract.accrual_start or contract.issue
    at_issue = day and start and (day - start).days <= _AT_ISSUE
    is_multiple = rate > 0 and not pays / _PURCHASE_TIMES < rate < pays * _PURCHASE_TIMES
    return (
        points
        if is_multiple or abs(points) > (method.issue_gap if at_issue else method.rate_gap)
        else 0
    )


def _about_purchase(code: str, rate: Decimal, contract: Contract) -> tuple[Message, Message]:
    text = msg(
        "A lot of %(code)s was bought at %(rate)s%%, and by its terms it pays %(pays)s.",
        code=code,
        rate=rate,
        pays=_in_words(contract),
    )
    likely = msg("The purchase rate or the contract's rate is mistyped.")
    return text, causes.slip(rate, contract.pays) or likely


def _in_words(contract: Contract) -> Message:
    if contract.form is QuoteForm.PERCENT:
        return msg("%(rate)s%% of %(index)s", rate=contract.pays, index=contract.index_name)
    if contract.index_name == FIXED:
        return msg("%(rate)s%% a year", rate=contract.pays)
    return msg("%(index)s + %(rate)s%%", rate=contract.pays, index=contract.index_name)


def _points(form: QuoteForm, difference: float, cdi: float) -> float:
    """A difference of two rates, in percentage points a year."""
    return difference * cdi / 100 if form is QuoteForm.PERCENT else difference


def _excess(value: Decimal | None, points: float, years: float) -> Decimal:
    """About how much of a value is there because its rate is so many points too high."""
    factor = max(1 + min(points, 100) / 100, 0.5) ** min(years, 30)
    return (value or ZERO) * Decimal(f"{1 - factor:.6f}")


def yearly_cdi(inputs: Inputs) -> float:
    return _risk_free(inputs, DI_CURVE, 12) or _USUAL_CDI


def _risk_free(inputs: Inputs, name: str, months: int) -> float | None:
    try:
        return float(inputs.market.curve(name).rates_at(21 * months)) if name else None
    except engine.MissingInput:
        return None
