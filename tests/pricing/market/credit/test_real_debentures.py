"""Curves calibrated on half of ANBIMA's debentures price the other half. `-s` prints the table."""

from statistics import median

from instruments.models import Asset
from mam.core.importing import import_file
from pricing.analysis.drafting.calibration import Calibration
from pricing.analysis.drafting.groups import issue_spreads, quantile_cutoffs
from pricing.market.credit.curves import Scope
from pricing.market.credit.samples import sample_of
from pricing.market.inputs import Inputs
from pricing.policies.curve_evidence import ANBIMA
from pricing.policies.kinds.ratings import GROUPS, Buckets
from pricing.valuation.valuer import price_papers
from tests.made_up import DAY, approve, publish, use_sources


def test_group_curves_price_the_unseen_half(shared_data, analyst):
    folder = shared_data / "2025-02-11"

    def bring(*paths):
        for path in paths:
            import_file(actor=analyst, name=path.name, data=path.read_bytes())

    bring(*(folder / name for name in ("ativos.csv", "eventos.csv", "curvas.csv", "ms250211.txt")))
    bring(*sorted((shared_data / "indices").glob("*.csv")))
    means = {pk: found.mean for pk, found in issue_spreads(Inputs.freeze(DAY)).items()}
    approve(Buckets(scheme="groups", cutoffs=quantile_cutoffs(means.values()), issue_spreads=means))
    use_sources(debenture=["spread_curve"])
    bring(folder / "db250211.txt")
    sample = sample_of(Inputs.freeze(DAY), DAY, [ANBIMA])
    quoted = sorted(sample.points, key=lambda point: point.deal.paper.code)
    unseen = quoted[1::2]
    # Superseding a rate with none hides it from the calibration.
    publish(DAY, {point.deal.paper.code: ("--", "1000,0") for point in unseen})

    inputs = Inputs.freeze(DAY)
    seen = set()
    for bucket in (*GROUPS, ""):
        calibration = Calibration(inputs, Scope("corporate", bucket=bucket), DAY, [ANBIMA])
        seen |= {point.deal.paper.code for point in calibration.sample.points}
        approve(calibration.curve(calibration.vertices))
    assert seen == {point.deal.paper.code for point in quoted[::2]}

    inputs = Inputs.freeze(DAY)
    papers = inputs.papers(
        Asset.objects.filter(terms__product="DEBENTURE").values_list("pk", flat=True)
    )
    prices = {price.asset_id: price for price in price_papers(inputs, papers)}
    assert all(prices[point.deal.paper.id].pu for point in unseen)
    # The single spread with the least absolute error in the half that was seen.
    flat = median(point.spread for point in quoted[::2])

    by_index = {
        index: median(p.spread for p in quoted[::2] if p.deal.paper.terms.index == index)
        for index in {point.deal.paper.terms.index for point in quoted[::2]}
    }
    guesses = [
        lambda paper: prices[paper.id].spread,
        lambda paper: flat,
        lambda paper: by_index.get(paper.terms.index, flat),
    ]

    def errors(points):
        misses = ([abs(guess(p.deal.paper) - p.spread) for p in points] for guess in guesses)
        return [round(median(missed) * 100, 1) for missed in misses]

    print(f"\n{len(quoted)} quoted. Median errors: curves, {flat} flat, flat for each index.")
    for index in ("", "CDI", "IPCA"):
        points = [p for p in unseen if index in ("", p.deal.paper.terms.index)]
        print(index or "All", len(points), *errors(points))
    by_curves, by_flat, _ = errors(unseen)
    assert len(unseen) > 400
    assert by_curves < by_flat
