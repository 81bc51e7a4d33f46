"""Market data that is entered by form."""

from datetime import date
from decimal import Decimal

from mam.core.batches import CURRENT, open_batch
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.errors import Refused, require_reason
from mam.core.messages import msg
from mam.core.models import Holiday, User
from marketdata.models import ElectricityPrice


def holiday_add(*, actor: User, day: date, name: str, known_from: date, reason: str) -> Holiday:
    """Add a newly decreed national holiday. Voiding its batch withdraws it."""
    with open_batch(actor=actor, kind="feriados", name=name, day=day, reason=reason) as batch:
        require_reason(reason)
        if not FIRST_DAY <= day <= LAST_DAY:
            raise Refused(msg("Correct the date %(day)s: it is outside the calendar.", day=day))
        if not CURRENT.calendar(LAST_DAY).is_business_day(day):
            raise Refused(msg("%(day)s is already a holiday or a weekend.", day=day))
        if known_from > day:
            raise Refused(msg("A holiday must count in prices from its own date or earlier."))
        batch.row_count = 1
        return Holiday.objects.create(batch=batch, day=day, name=name, known_from=known_from)


def electricity_price_add(
    *, actor: User, day: date, region: str, month: date | None, price: Decimal, reason: str
) -> ElectricityPrice:
    """The forward price for a month of supply, or the PLD if there is no month."""
    name = f"{region} {month:%m/%Y}" if month else f"PLD {region}"
    with open_batch(actor=actor, kind="energia", name=name, day=day, reason=reason) as batch:
        require_reason(reason)
        if price <= 0:
            raise Refused(msg("%(value)s must be above zero.", value=price))
        batch.row_count = 1
        return ElectricityPrice.objects.create(
            batch=batch, day=day, region=region, month=month and month.replace(day=1), price=price
        )
