"""Market data as it stands today, for pages."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Count, Exists, Max, Min, OuterRef, Q, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce

from instruments.models import Asset
from mam.core import calendars
from mam.core.batches import CURRENT, Snapshot
from mam.core.messages import noop
from mam.core.models import Holiday, User
from mam.core.visibility import visible
from marketdata.models import CorporateAction, Curve, IndexValue, PublishedPrice

# A value with no release date counts as the earliest, and never as null.
_RELEASE = Coalesce("released", Value(date.min))
_FIXED_NAMES = {
    (1, 1): noop("New Year's Day"),
    (4, 21): noop("Tiradentes"),
    (5, 1): noop("Labour Day"),
    (9, 7): noop("Independence Day"),
    (10, 12): noop("Our Lady of Aparecida"),
    (11, 2): noop("All Souls' Day"),
    (11, 15): noop("Proclamation of the Republic"),
    (11, 20): noop("Black Consciousness Day"),
    (12, 25): noop("Christmas"),
}
_SHUT_NAMES = {
    (1, 25): noop("Anniversary of São Paulo"),
    (6, 12): noop("Opening of the World Cup"),
    (7, 9): noop("Constitutionalist Revolution"),
    (11, 20): noop("Black Consciousness Day"),
    (12, 24): noop("Christmas Eve"),
}
_YEAR_END = noop("Last business day of the year")
_NAMES_FROM_EASTER = {
    timedelta(-48): noop("Carnival"),
    timedelta(-47): noop("Carnival"),
    timedelta(-2): noop("Good Friday"),
    timedelta(60): noop("Corpus Christi"),
}


def last_published_day(viewer: User | None = None) -> date | None:
    days = visible(viewer, CURRENT.filter(PublishedPrice.objects.all())).values_list(
        "day", flat=True
    )
    return days.order_by("-day").first()


def published_prices() -> QuerySet[PublishedPrice]:
    """With `asset_id` where the code is in the register."""
    asset = Subquery(Asset.objects.filter(code=OuterRef("code")).values("pk"))
    rows = CURRENT.winning(PublishedPrice.objects.all(), "publisher", "day", "code")
    return rows.annotate(asset_id=asset).select_related("batch").defer("batch__report")


def index_values(series: str) -> QuerySet[IndexValue]:
    """Oldest first; a day's values in the order of their release."""
    dated = IndexValue.objects.filter(series=series).annotate(release=_RELEASE)
    return CURRENT.winning(dated, "series", "day", "release").order_by("day", _RELEASE.asc())


def index_coverage(viewer: User | None = None) -> QuerySet[IndexValue]:
    """Each series' last value, with its `first_day` and how many `days` have a value."""
    live = visible(viewer, CURRENT.filter(IndexValue.objects.all()))
    same = live.filter(series=OuterRef("series"))
    newest = Subquery(same.order_by("-day", _RELEASE.desc(), "-batch_id", "-pk").values("pk")[:1])
    # One row stands for each series, so that the subquery runs once a series.
    samples = IndexValue.objects.values("series").annotate(sample=Max("pk")).values("sample")
    last = IndexValue.objects.filter(pk__in=samples).annotate(newest=newest).values("newest")
    spans = same.values("series").annotate(first=Min("day"), days=Count("day", distinct=True))
    return (
        IndexValue.objects.filter(pk__in=last)
        .annotate(first_day=Subquery(spans.values("first")), days=Subquery(spans.values("days")))
        .order_by("series")
    )


def curves(snapshot: Snapshot = CURRENT) -> QuerySet[Curve]:
    """The latest curve of each name and day.

    B3's web export counts only without TaxaSwap, and a curve built from DI1 futures only without
    any other.
    """
    origin = Curve.Origin
    rivals = snapshot.filter(Curve.objects.filter(name=OuterRef("name"), day=OuterRef("day")))
    eligible = Curve.objects.filter(
        # The web export is TaxaSwap cut to two decimals.
        ~Q(origin=origin.WEB) | ~Exists(rivals.filter(origin=origin.TAXA_SWAP)),
        ~Q(origin=origin.DI1) | ~Exists(rivals.exclude(origin=origin.DI1)),
    )
    return snapshot.winning(eligible, "name", "day").order_by("-day", "name")


def previous_curve(curve: Curve, viewer: User | None = None) -> Curve | None:
    return visible(viewer, curves()).filter(name=curve.name, day__lt=curve.day).first()


@dataclass(frozen=True)
class NationalHoliday:
    """`name` is a label to translate, or blank where `decreed` has the name that was typed."""

    day: date
    name: str
    decreed: Holiday | None = None


def holidays(year: int) -> list[NationalHoliday]:
    decreed = CURRENT.latest(Holiday.objects.filter(day__year=year, exchange_only=False), "day")
    easter = calendars.easter(year)
    return [
        NationalHoliday(
            day,
            _FIXED_NAMES.get((day.month, day.day)) or _NAMES_FROM_EASTER.get(day - easter, ""),
            decreed.get(day),
        )
        for day in CURRENT.calendar(calendars.LAST_DAY).holidays(year)
    ]


def exchange_closures(year: int) -> list[NationalHoliday]:
    """The business days with no session at B3. `decreed` is the row of one that was recorded."""
    rows = Holiday.objects.filter(day__year=year, exchange_only=True)
    calendar = CURRENT.calendar(calendars.LAST_DAY)
    by_rule = calendars.Calendar.national(calendars.LAST_DAY, calendar.decreed)
    recorded = {
        d: row for d, row in CURRENT.latest(rows, "day").items() if by_rule.is_trading_day(d)
    }
    return [
        NationalHoliday(day, _SHUT_NAMES.get((day.month, day.day), _YEAR_END), recorded.get(day))
        for day in calendar.business_days(date(year, 1, 1), date(year, 12, 31))
        if not calendar.is_trading_day(day)
    ]


def corporate_actions() -> QuerySet[CorporateAction]:
    """Those that stand, the latest first."""
    rows = CURRENT.winning(CorporateAction.objects.all(), *CorporateAction.KEY)
    rows = rows.filter(withdrawn=False).select_related("batch").defer("batch__report")
    return rows.order_by("-day", "code", "kind")
