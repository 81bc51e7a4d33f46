"""Over the recorded book, nothing reads more than it declares. A preview relies on that."""

from collections import defaultdict

import pytest

from pricing.market.answers import Answer
from pricing.market.defaults.cases import cases_on
from pricing.market.reads import EVERYTHING, OTHER_PRICES, Reads
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.spread_curve import SpreadCurve, key_of_asset
from pricing.policies.subjects import issuer_key
from pricing.runs.recompute import Recomputation
from pricing.sources import Source, all_sources, distress, unit_values, waterfall
from pricing.valuation import valuer
from tests.release.book.tracing import traced

pytestmark = pytest.mark.django_db


@pytest.fixture(scope="module")
def days(recorded_book):
    """Under each methodology, the day worked out, and each paper with its price."""
    found = []
    for inputs in recorded_book.methodologies().values():
        day = Recomputation(inputs)
        prices = {price.asset_id: price for price in day.prices()}
        found.append((day, [(paper, prices[paper.id]) for paper in inputs.papers(prices)]))
    return found


def undeclared(source, inputs, papers, gives_spreads=True):
    """What the source reads to answer for these papers, and does not say so."""
    reads, beyond = source.reads, set()
    with traced(inputs) as (watched, trace):
        for paper in papers:
            trace.policies.clear()
            source.claims(paper, watched)
            source.answers([paper], watched)
            beyond |= {
                f"{kind.__name__} of other assets"
                for kind, key in trace.policies
                if is_of_another(kind, key, paper) and kind not in reads.of_other_assets
            }
    if OTHER_PRICES in reads:
        # It is asked again whatever changes.
        return set()
    allowed = reads.things if gives_spreads else reads.for_any_answer
    return beyond | {getattr(thing, "__name__", thing) for thing in trace.things - allowed}


def is_of_another(kind, key, paper):
    if kind is SpreadCurve and not str(key).startswith(key_of_asset("")):
        # Only an asset's own curve narrows a preview. Any other may reach any paper.
        return False
    is_about_one = {"asset", "issuer"} & kind.model_fields.keys() and "concerns" in vars(kind)
    return is_about_one and not (key == issuer_key(paper.terms) or str(key).endswith(paper.code))


def test_every_source_declares_what_it_reads():
    assert [key for key, source in all_sources().items() if source.reads is EVERYTHING] == []


def test_no_source_reads_what_it_does_not_declare(days):
    faults = defaultdict(set)
    for day, priced in days:
        asked = defaultdict(list)
        for paper, price in priced:
            for key, *_ in price.passed_over or ():
                asked[key, True].append(paper)
            if price.source:
                asked[price.source, price.spread is not None].append(paper)
        for (key, gives_spreads), papers in asked.items():
            faults[key] |= undeclared(all_sources()[key], day.inputs, papers, gives_spreads)
    assert all_sources().keys() == faults.keys(), "Give the recorded book an asset that asks it."
    assert {key: found for key, found in faults.items() if found} == {}, "Add them to `reads`."


def test_a_source_that_needs_a_policy_reads_nothing_else_without_one(days):
    day, priced = days[0]
    for source in (one for one in all_sources().values() if one.reads.only_with and one.classes):
        kind = source.reads.only_with
        without = [paper for paper, _ in priced if paper.code not in day.inputs.policies(kind)]
        with traced(day.inputs) as (watched, trace):
            answers = source.answers(without, watched)
        assert len({str(answer.why) for answer in answers}) == 1
        assert {one for one, _ in trace.policies} == {kind}


def test_the_waterfall_and_the_valuation_read_only_what_they_declare(days, monkeypatch):
    for day, priced in days:
        # Arrears rest on the asset's own prices, whose sources declare what they read.
        arrears = {pk: distress.arrears_worth(day.inputs, pk) for pk in cases_on(day.inputs)}
        monkeypatch.setattr(distress, "_arrears_worth", lambda _, pk, known=arrears: known[pk])
        with traced(day.inputs) as (watched, trace):
            valuer.value_funds(watched, day.fund_ids, day.marks())
        monkeypatch.undo()
        assert trace.things <= valuer.READS.things
        with traced(day.inputs) as (watched, trace):
            for paper, price in priced:
                if price.unit_value is not None:
                    unit_values.RULES[paper.product.asset_class](paper, price.pu, watched)
        assert trace.things <= unit_values.READS.things
    published = [paper for paper, price in days[0][1] if price.source == "anbima"]
    with traced(days[0][0].inputs) as (watched, trace):
        waterfall.prices_from_sources(watched, published)
    ahead = [source.reads for source in all_sources().values() if source.priority is not None]
    assert trace.things - {OTHER_PRICES} <= Reads(waterfall.READS, *ahead).things


def test_a_read_that_is_not_declared_is_caught(days):
    class Sly(Source):
        reads = Reads(Haircut)

        def answer(self, paper, inputs):
            inputs.policies(Haircut).get("ANOTHER11")
            return Answer(inputs.window_start, inputs.published and inputs.methodology.quota_move)

    day, priced = days[0]
    assert undeclared(Sly(), day.inputs, [priced[0][0]]) == {
        *("window", "window_unit", "quota_move", "PublishedPrice", "Haircut of other assets")
    }


def test_a_subclass_reads_everything_until_it_declares():
    class Wider(type(all_sources()["anbima"])):
        pass

    assert "window" in Wider.reads and Wider().reads_prices
    assert "window" not in all_sources()["anbima"].reads
