"""The clauses, changes and announcements that a private-credit price lists among its inputs."""

from __future__ import annotations

from mam.core.messages import Message, msg
from pricing.engine.day_counts import BUSINESS
from pricing.engine.indices import FIXED, RISK_FREE
from pricing.engine.market import Market
from pricing.engine.results import Input
from pricing.engine.terms import Remuneration, Terms


def special_inputs(terms: Terms, market: Market) -> list[Input]:
    return _end(terms) + _clauses(terms) + _changes(terms, market) + _announced(terms, market)


def _end(terms: Terms) -> list[Input]:
    if terms.is_to_call:
        return [Input(msg("Assumed to be redeemed at par on its next call"), terms.maturity)]
    if terms.is_endless:
        return [Input(msg("Valued as a perpetuity, with payments counted up to"), terms.maturity)]
    if terms.calls:
        return [Input(msg("No call is assumed: it runs to its maturity"), terms.maturity)]
    return []


def _clauses(terms: Terms) -> list[Input]:
    inputs = []
    if terms.basis != BUSINESS:
        inputs.append(Input(msg("Day count of the contract rate"), terms.basis))
    if terms.compounding:
        regime = msg("Linear") if terms.is_linear else msg("Compound")
        inputs.append(Input(msg("Interest regime"), regime))
    if terms.first_dut:
        inputs.append(Input(msg("dut of the first period"), terms.first_dut))
    if terms.di_lag:
        inputs.append(Input(msg("DI lag (du)"), terms.di_lag))
    if terms.update_month:
        inputs.append(Input(msg("Month of the yearly update"), terms.update_month))
    if terms.substitute_from:
        label = msg("%(index)s is the substitute index from", index=terms.substitute_index)
        inputs.append(Input(label, terms.substitute_from))
    return inputs


def _changes(terms: Terms, market: Market) -> list[Input]:
    if not terms.rate_changes:
        return []
    first, *later = terms.remunerations
    inputs = [Input(msg("Remuneration at issue"), _in_words(first))]
    inputs += [Input(msg("Remuneration from %(day)s", day=c.since), _in_words(c)) for c in later]
    coming = {RISK_FREE[c.index] for c in later if c.since > market.day}
    if others := coming - {RISK_FREE[terms.index]}:
        label = msg("Curve that restates the payments after the change of index")
        names = sorted({*others, RISK_FREE[terms.index]})
        inputs += [Input(label, name, day=market.day, curve=name) for name in names]
    return inputs


def _announced(terms: Terms, market: Market) -> list[Input]:
    inputs = [Input(msg("Last amendment or announcement"), terms.since)] if terms.since else []
    label = msg("A payment includes a premium or a fee on")
    inputs += [Input(label, extra.day) for extra in terms.extras if extra.day > market.day]
    return inputs + [
        Input(msg("Units to be redeemed on %(day)s (%%)", day=part.day), part.percent)
        for part in terms.partial_redemptions
        if part.day > market.day
    ]


def _in_words(remuneration: Remuneration) -> Message:
    _, index, percent, rate = remuneration
    if index == FIXED:
        return msg("%(rate)s%% a year", rate=rate)
    share = msg("%(percent)s%% of %(index)s", percent=percent or 100, index=index)
    if not rate:
        return share
    return msg(
        "%(index)s + %(rate)s%%", index=index if percent in (None, 100) else share, rate=rate
    )
