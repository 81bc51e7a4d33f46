"""A run's summary of a FIDC, in the shape that its page shows."""

from datetime import date
from decimal import Decimal
from typing import Any

from instruments.debtors import document_in_words, masked
from instruments.models import Projection, QuotaSeries, Stock
from mam.core.messages import Message, msg
from pricing.analysis.fidc.subordination import measured
from pricing.market.inputs import Inputs
from pricing.models import FundValue, Policy
from pricing.valuation.fidc.stock import reais
from pricing.valuation.provisions.ladders import ladder_for


def percent(part: Any, whole: Any) -> Decimal | None:
    return Decimal(100) * part / whole if whole and whole > 0 else None


def overview(value: FundValue, reveal: bool) -> dict[str, Any]:
    summary = value.fidc or {}
    (today,) = measured([value])
    return {
        "stock": _stock(value, summary["stock"], reveal) if "stock" in summary else None,
        "series": series_of(value),
        "subordination": today.found.total.percent,
        "junior_share": today.found.junior.percent,
        "measured": today,
        "portfolios": [_portfolio(one) for one in summary.get("portfolios", ())],
        "legal": [
            {"policy": Policy.objects.get(pk=one["policy"])}
            | {name: reais(one[name]) for name in ("reimbursed", "paid", "balance")}
            for one in summary.get("legal", ())
        ],
    }


def series_of(value: FundValue) -> list[dict[str, Any]]:
    rows = (value.fidc or {}).get("series", ())
    stored = QuotaSeries.objects.select_related("series_set").in_bulk([row[0] for row in rows])
    return [
        {
            "series": stored[pk],
            "rate": target_in_words(stored[pk]),
            "target": target and Decimal(target),
            "amount": reais(cents),
            "share": percent(reais(cents), value.net_assets),
            "quota": Decimal(quota),
            "short": target is not None and Decimal(quota) < Decimal(target),
        }
        for pk, target, cents, quota in rows
    ]


def target_in_words(series: QuotaSeries) -> Message | None:
    if series.index == "PRE":
        return msg("%(rate)s%% a year", rate=series.rate)
    if not series.index:
        return None
    base = Message(series.index)
    if series.index_percent:
        base = msg("%(percent)s%% of %(index)s", percent=series.index_percent, index=series.index)
    return msg("%(base)s + %(rate)s%%", base=base, rate=series.rate) if series.rate else base


def _totals(count: int, value: int, provision: int) -> dict[str, Any]:
    return {"count": count, "value": reais(value), "provision": reais(provision)}


def _stock(value: FundValue, summary: dict[str, Any], reveal: bool) -> dict[str, Any]:
    stock = Stock.objects.select_related("batch").get(pk=summary["id"])
    ladder = ladder_for(Inputs.from_json(value.run.inputs), value.fund_id)
    largest = []
    for number, *totals in summary["largest"]:
        one = stock.receivables.filter(debtor=number)[:1].get()
        largest.append(
            _totals(*totals)
            | {
                "number": number,
                "name": one.name if reveal else masked(one.name),
                "document": document_in_words(one.document, reveal),
                "of_stock": percent(totals[1], summary["value"]),
                "of_fund": percent(reais(totals[1] - totals[2]), value.net_assets),
            }
        )
    compared = (
        (msg("Present value"), summary["custodian_value"]),
        (msg("Provision (PDD)"), summary["custodian_provision"]),
    )
    return {
        "row": stock,
        "ladder": ladder,
        "debtors": summary["debtors"],
        "total": _totals(stock.size, summary["value"], summary["provision"]),
        "steps": [
            _totals(*totals) | {"days": days, "percent": step}
            for (days, step), totals in zip(ladder.bands(), summary["steps"], strict=True)
        ],
        "overridden": _totals(*summary["overridden"]),
        "written_off": _totals(*summary["written_off"]),
        "largest": largest,
        "concentration": percent(sum(row[2] for row in summary["largest"]), summary["value"]),
        "custodian": [
            (label, reais(row[0]), reais(row[1]), reais(row[0] - row[1]), row[2])
            for label, row in compared
            if row
        ],
    }


def _portfolio(summary: dict[str, Any]) -> dict[str, Any]:
    amounts = ("recoveries", "legal_costs", "value", "amortisation")
    return (
        summary
        | {name: reais(summary[name]) for name in amounts}
        | {
            "projection": Projection.objects.get(pk=summary["projection"]),
            "rate": Decimal(summary["rate"]),
            "floored_on": summary["floored_on"] and date.fromisoformat(summary["floored_on"]),
        }
    )
