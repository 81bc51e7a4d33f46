"""A quota of a fund that the same run values."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from instruments.holdings import fund_closures, standing
from instruments.models import Balance, Fund, QuotaSeries, SeriesSet, Subclass, SubclassSet
from instruments.products import AssetClass
from mam.core.bulk import among
from mam.core.messages import msg, noop
from mam.core.parsing import fold
from pricing.market.answers import Answer, NoAnswer, NoPrice
from pricing.market.fidc_series import standing_series
from pricing.market.fund_quotas import FundFigures, fund_quotas
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.market.reads import FUND_VALUES, Reads
from pricing.market.stated import quotas
from pricing.market.subclasses import subclasses_of
from pricing.models import FundValue, Price
from pricing.sources.base import Basis, Source, register

Part = Subclass | QuotaSeries
NOT_OURS = NoAnswer(msg("No fund that is valued here on this day has its CNPJ."))


@register
class MasterQuota(Source):
    key = quotas.MASTER
    fonte = "master"
    label = noop("Master fund's quota")
    description = noop(
        "The quota that the same run gives the fund with this CNPJ, or the subclass or series that "
        "the terms name. It has no price while that fund is incomplete, or holds its own holders."
    )
    # It is asked ahead of the waterfall. With a class, the committee can set it aside.
    classes = (AssetClass.QUOTA,)
    priority = 15
    reads = Reads(Balance, SeriesSet, SubclassSet, FUND_VALUES)

    def claims(self, paper: Paper, inputs: Inputs) -> bool:
        return paper.id in inputs.masters

    def only_for(self, inputs: Inputs) -> Collection[int]:
        return inputs.masters.keys()

    def answer(self, paper: Paper, inputs: Inputs) -> Answer | NoAnswer:
        if (fund := inputs.derived(_masters).get(inputs.masters.get(paper.id, 0))) is None:
            return NOT_OURS
        if day := inputs.derived(_closed).get(fund.pk):
            return NoAnswer(msg("%(fund)s is closed from %(day)s.", fund=str(fund), day=day))
        part = _part_held(paper, fund, inputs)
        if isinstance(part, NoAnswer):
            return part
        known = fund_quotas(inputs)
        figures = known.ask(fund.pk)
        if fund.pk in known.cycles:
            return NoPrice(known.cycle_in_words(fund.pk), "file")
        if figures is None:
            # Until the fund is valued, no later source need be asked.
            return NOT_OURS if fund.pk in known.known else NoPrice(NOT_OURS.why)
        if not figures.is_complete:
            return NoPrice(msg("Its master, %(fund)s, is incomplete.", fund=str(fund)), "master")
        quota = _quota_of(part, figures)
        # A series may be worth nothing, since it is paid after others.
        if quota is None or (quota <= 0 and not isinstance(part, QuotaSeries)):
            cause = msg("Its master, %(fund)s, has no quota above zero.", fund=str(fund))
            return NoPrice(cause, "master")
        evidence: dict[str, Any] = {"fund": fund.pk}
        if part:
            evidence["subclass" if isinstance(part, Subclass) else "series"] = part.name
        return Answer(inputs.day, pu=quota, evidence=evidence)

    def priced_from(self, paper: Paper, inputs: Inputs) -> Basis:
        return Basis(funds=[inputs.masters[paper.id]] if paper.id in inputs.masters else [])

    def details(self, price: Price, paper: Paper, inputs: Inputs) -> dict[str, Any]:
        evidence = price.evidence or {}
        values = FundValue.objects.filter(run=price.run_id, fund=evidence["fund"])
        return evidence | {"value": values.select_related("fund", "balance").first()}


def _part_held(paper: Paper, fund: Fund, inputs: Inputs) -> Part | NoAnswer | None:
    """The subclass or the series that the asset is a quota of. None is the whole fund."""
    named = quotas.subclass_of(paper)
    parts: Sequence[Part] = subclasses_of(inputs, fund.pk) or inputs.derived(_series)[fund.pk]
    if parts:
        found = [one for one in parts if fold(one.name) == fold(named) or _is(one, paper, inputs)]
        if len(found) == 1 or (len(parts) == 1 and not named):
            return (found or parts)[0]
        why = quotas.which_subclass(paper, str(fund), [one.name for one in parts])
        return NoAnswer(why, "more_terms")
    balance = inputs.derived(_balances).get(fund.pk)
    if not (balance and balance.quotas):
        cause = msg("%(fund)s has no balance with its number of quotas.", fund=str(fund))
        return NoAnswer(cause, "file")
    if named:
        cause = msg("Its terms name a subclass, and %(fund)s has none here.", fund=str(fund))
        return NoAnswer(cause, "file")
    return None


def _is(part: Part, paper: Paper, inputs: Inputs) -> bool:
    if isinstance(part, QuotaSeries):
        return inputs.merges.code(part.code) == paper.code
    named = quotas.subclass_of(paper)
    has_its_isin = part.isin and paper.terms and paper.terms.isin == part.isin
    return bool(has_its_isin or (named and named == part.cvm_id))


def _quota_of(part: Part | None, figures: FundFigures) -> Decimal | None:
    if isinstance(part, Subclass):
        return figures.subclasses.get(part.name)
    return figures.series.get(part.pk) if part else figures.quota


def _masters(inputs: Inputs) -> dict[int, Fund]:
    return {one.pk: one for one in Fund.objects.filter(pk__in=among(set(inputs.masters.values())))}


def _closed(inputs: Inputs) -> dict[int, date]:
    return dict(fund_closures(inputs.snapshot, inputs.day).values_list("fund", "day"))


def _balances(inputs: Inputs) -> dict[int, Balance]:
    return standing(Balance, inputs.snapshot, inputs.day, set(inputs.masters.values()))


def _series(inputs: Inputs) -> defaultdict[int, list[QuotaSeries]]:
    funds = {one.pk: fund_id for fund_id, one in inputs.derived(standing_series).items()}
    found = defaultdict(list)
    for series in QuotaSeries.objects.filter(series_set__in=among(funds)).order_by("pk"):
        found[funds[series.series_set_id]].append(series)
    return found
