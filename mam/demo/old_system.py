"""The marks of a system that the house is leaving, whose differences are mended day by day."""

from datetime import date

from mam.core.models import User
from mam.demo.files import import_all, template
from mam.demo.world import World
from pricing.models.selectors import run_of

SYSTEM = "Sistema Antigo Fictício"
# It prices one fixed-income asset in this many at par, and one a day late.
_EVERY = 6


def import_marks(world: World, day: date) -> None:
    run, before = run_of(day), run_of(world.calendar.shift(day, -1))
    assert run
    earlier = dict(before.prices.values_list("asset", "pu")) if before else {}
    prices = list(run.prices.exclude(pu=None).select_related("asset").order_by("asset__code"))
    still_wrong = len(prices) * (1 - world.days.index(day) / len(world.days))
    rows = []
    for place, price in enumerate(prices):
        faults = {0: price.pu_par, 1: earlier.get(price.asset_id)}
        wrong = faults.get(place % _EVERY) if price.pu_par and place < still_wrong else None
        if (pu := wrong or price.pu) and pu > 0:
            rows.append((day, SYSTEM, price.asset.code, pu))
    # As if from the inbox folder.
    file = template(f"marcas-sistema-antigo-{day}.csv", "data;sistema;codigo;pu", rows)
    import_all(User.objects.system(), [file])
