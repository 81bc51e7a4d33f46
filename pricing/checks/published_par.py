"""MaM's PU par beside SND's, which comes from another reading of the same deed."""

from collections.abc import Iterator
from decimal import Decimal

from mam.core.messages import msg, noop
from marketdata.models import PublishedPar
from pricing.checks.findings import FindingDraft, price_check
from pricing.checks.price_range import PriceRange
from pricing.sources import all_sources

# One basis point. A day's interest is about five.
_TOLERANCE = Decimal("0.0001")
# Paper on a price index is left out, since MaM's PU par takes ANBIMA's projections.
_COMPARABLE = ("CDI", "SELIC", "PRE")


@price_check("published_par", noop("PU par that is not SND's"))
def published_par(checked: PriceRange) -> Iterator[FindingDraft]:
    """A held debenture on the CDI, Selic or a fixed rate is priced from a PU par 1 bp off SND's."""
    if not (theirs := checked.derived(_of_the_day)):
        return
    publishers = [key for key, source in all_sources().items() if source.is_publisher]
    rows = checked.rows.filter(terms__index__in=_COMPARABLE, pu__isnull=False, pu_par__isnull=False)
    figures = rows.exclude(source__in=publishers).values_list(
        "asset", "asset__code", "pu", "pu_par"
    )
    apart = {
        pk: (pu, ours, theirs[code])
        for pk, code, pu, ours in figures
        if ours and code in theirs and abs(ours - theirs[code]) > _TOLERANCE * ours
    }
    for pk in sorted(checked.held(apart)):
        pu, ours, snd = apart[pk]
        text = msg(
            "Its terms give a PU par of %(ours)s, and SND publishes %(snd)s.", ours=ours, snd=snd
        )
        yield FindingDraft(pk, text, pu * (1 - snd / ours), "events")


def _of_the_day(checked: PriceRange) -> dict[str, Decimal]:
    inputs = checked.inputs
    rows = inputs.snapshot.filter(PublishedPar.objects.filter(day=inputs.day))
    return dict(rows.order_by("batch_id").values_list("code", "pu"))
