"""The day that the house is working on, for the pages that are opened with no date."""

from datetime import date

from django.db.models import F, Max, Q

from mam.core.batches import CURRENT
from marketdata.models import PublishedPrice
from pricing.models import RunStatus
from pricing.models.horizon import horizon
from pricing.models.published import publication_of
from pricing.models.selectors import kept_runs
from pricing.runs.day_files import files_of


def day_at_hand() -> date | None:
    """The last day up to the horizon that has a publisher's prices, or a run that means work.

    A day that was priced without its files counts only until another run is started. So a
    newcomer who prices today, and then the past day of their files, is taken to the past day.
    """
    until = horizon()
    quoted = CURRENT.filter(PublishedPrice.objects.filter(day__lte=until)).order_by("-day")
    floor = quoted.values_list("day", flat=True).first()
    runs = kept_runs().filter(day__lte=until)
    later = runs.filter(day__gt=floor or date.min)
    has_prices = Q(asset_count__gt=F("unpriced_count") + F("outside_count"))
    has_funds = Q(fund_count__gt=F("incomplete_count"))
    later = later.filter(has_prices | has_funds | ~Q(status=RunStatus.DONE))
    if not (last_run := dict(later.values_list("day").annotate(Max("pk")))):
        return floor
    newest, files = runs.aggregate(last=Max("pk"))["last"], files_of(sorted(last_run))
    days = [day for day, pk in last_run.items() if pk == newest or files[day].are_enough]
    if (publication := publication_of()) and publication.day > (floor or date.min):
        days.append(publication.day)
    return max(days, default=floor or max(last_run))
