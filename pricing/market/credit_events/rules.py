"""Whether a credit event is complete, and can happen to its paper. Nothing here writes."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.utils import timezone

from instruments.models import CreditEvent
from instruments.models import CreditEventKind as Kind
from instruments.periods import Period, period_on
from instruments.products import PRODUCTS, AssetClass
from instruments.rate_changes import change_from
from instruments.terms import remuneration_problem
from mam.core.batches import CURRENT
from mam.core.calendars import Calendar
from mam.core.messages import Message, msg, noop
from pricing import engine
from pricing.engine.schedule import steps_of
from pricing.engine.validity import EARLIEST, LATEST
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.papers import as_event, contract_through

# A field of `CreditEvent`, and what is wrong with it.
Fault = tuple[str, Message]

# The fields that each kind needs, and those that it may also have.
FIELDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    Kind.REDEMPTION: ((), ("percent", "premium", "amount")),
    Kind.AMORTISATION: (("percent",), ("premium", "amount")),
    Kind.WAIVER_FEE: ((), ("premium", "amount")),
    Kind.REPRICING: (("remuneration",), ()),
    Kind.DEFERRAL: (("until",), ()),
    Kind.EXCHANGE: (("successor", "ratio"), ("amount",)),
}
PARTICULARS = ("percent", "premium", "amount", "remuneration", "until", "successor", "ratio")
# Shown by the form, the template and the API.
HELP = {
    "day": noop("When it is paid or takes effect. For a deferral, the first payment that waits."),
    "announced": noop("Prices take the event into account from this day on."),
    "percent": noop(
        "Of a redemption, the share of the units. Blank means all. Of an amortisation, the share "
        "of the balance."
    ),
    "premium": noop(
        "A flat percentage of what is repaid early, with its interest. For a waiver fee, of the "
        "VNA."
    ),
    "amount": noop("A premium, a fee or an exchange's cash, in reais for one unit."),
    "remuneration": noop("All that it pays from the date, such as CDI + 2,5% or PRE 15%."),
    "until": noop("All that falls due before this day is paid on it, with interest."),
    "successor": noop("The code of the paper received, which must be registered."),
    "ratio": noop("How many units of it are received for one unit of the old paper."),
    "cancelled": noop(
        "If the issuer called it off, the day on which it did. Earlier prices stay as they were."
    ),
    "note": noop("What happened, and who said so."),
}
# As multiples of the face value. More is most likely a total, or the whole payment, typed instead.
_MOST_PREMIUM, _MOST_CASH = Decimal("0.4"), Decimal(3)
# Besides fixed income, what a holder may receive: assets whose lots are a quantity times a PU.
_RECEIVABLE = (AssetClass.SHARE, AssetClass.LISTED_FUND, AssetClass.QUOTA, AssetClass.FIDC_SERIES)


def own_faults(event: CreditEvent) -> Iterator[Fault]:
    """What is wrong whatever the paper."""
    needed, optional = FIELDS[event.kind]
    for name in PARTICULARS:
        is_given = getattr(event, name) not in (None, "")
        if name in needed and not is_given:
            yield name, msg("This kind of event needs it.")
        elif is_given and name not in (*needed, *optional):
            yield name, msg("It does not apply to this kind of event. Leave it blank.")
    if event.kind == Kind.WAIVER_FEE and not (event.premium or event.amount):
        yield "premium", msg("Give the fee as a percentage, or as an amount per unit.")
    if event.percent is not None and not 0 < event.percent <= 100:
        yield "percent", msg("Must be above 0 and up to 100.")
    if event.premium is not None and not 0 <= event.premium <= 100:
        yield "premium", msg("Must be a percentage from 0 to 100.")
    if event.amount is not None and event.amount < 0:
        yield "amount", msg("The amount must be above zero.")
    if event.ratio is not None and event.ratio <= 0:
        yield "ratio", msg("Must be greater than zero.")
    for name in ("day", "announced", "until"):
        if (day := getattr(event, name)) and not EARLIEST <= day <= LATEST:
            yield name, msg("Correct the date %(day)s: it is outside the calendar.", day=day)
    if event.announced > event.day:
        yield "announced", msg("It cannot be later than the event. If unknown, give that date.")
    elif event.announced > timezone.localdate():
        yield "announced", msg("%(day)s is not a day that has already come.", day=event.announced)
    if event.cancelled and not event.announced <= event.cancelled <= event.day:
        yield "cancelled", msg("It must be between the announcement and the event.")
    if event.until and event.until <= event.day:
        yield "until", msg("It must be later than the payment that is deferred.")
    new = change_from(event.day, event.remuneration) if event.remuneration else None
    if new and (cause := remuneration_problem(new)):
        yield "remuneration", cause


def stranded(
    code: str, history: Sequence[Period], events: Sequence[CreditEvent]
) -> Iterator[tuple[CreditEvent, Fault]]:
    """Those of one asset's events that cannot happen after the ones before them."""
    held: list[CreditEvent] = []
    for event in sorted(events, key=lambda one: as_event(one).turn):
        if event.cancelled:
            continue
        calendar = CURRENT.calendar(min(event.day, timezone.localdate()))
        try:
            fault = _misplaced(code, history, held, event, calendar)
        except engine.MissingInput as lack:
            fault = "kind", lack.message
        if fault:
            yield event, fault
        else:
            held.append(event)


def _misplaced(
    code: str,
    history: Sequence[Period],
    earlier: list[CreditEvent],
    event: CreditEvent,
    calendar: Calendar,
) -> Fault | None:
    terms = period_on(history, event.day).terms
    if terms is None:
        return "asset", msg("%(code)s has no terms yet. Register them first.", code=code)
    contract = contract_through(code, history, earlier, event.day, calendar)
    if contract is None or PRODUCTS[terms.product].family is None:
        return "asset", msg("%(code)s is not private credit.", code=code)
    steps, rank = steps_of(contract, calendar), calendar.rank(event.day)
    if rank <= steps[0].start:
        day = steps[0].opens
        return "day", msg("It must be after %(day)s, when interest starts.", day=day)
    on_the_last_day = event.kind in (Kind.WAIVER_FEE, Kind.DEFERRAL, Kind.EXCHANGE)
    if rank > steps[-1].end - (0 if on_the_last_day else 1):
        day = calendar.day_at(steps[-1].end)
        return "day", msg("By its terms and other events, the paper ends on %(day)s.", day=day)
    most = _MOST_CASH if event.kind == Kind.EXCHANGE else _MOST_PREMIUM
    if event.amount and terms.face and event.amount > terms.face * most:
        cause = msg(
            "It is too much for a face value of %(face)s. Give the amount per unit, without the "
            "principal and interest that the terms give.",
            face=terms.face,
        )
        return "amount", cause
    if event.until:
        ranks = range(rank, calendar.rank(event.until))
        if not any(step.pays and step.end in ranks for step in steps):
            return "day", msg("By its terms, nothing falls due from this date to the new one.")
    if event.remuneration and (
        new := contract_through(code, history, [*earlier, event], event.day, calendar)
    ):
        steps_of(new, calendar)
    return None


def exchange_fault(event: CreditEvent) -> Fault | None:
    """Call it once the batch is stored, so that the batch's other events count."""
    if event.successor_id is None or event.cancelled:
        return None
    inputs = Inputs.current(event.day)
    (new,) = inputs.papers([event.successor_id])
    if new.terms is None or new.product is None:
        return "successor", msg("%(code)s has no terms yet. Register them first.", code=new.code)
    if new.product.shape and new.product.asset_class not in _RECEIVABLE:
        return "successor", msg("Only fixed income, a share or a fund's quota can be received.")
    if new.id == event.asset_id or not _exists_on(new.contract, new.terms.issue, inputs):
        cause = msg("%(code)s must be other paper that is live on that day.", code=new.code)
        return "successor", cause
    case = cases_on(inputs).get(event.asset_id)
    if case and (case.unpaid or case.ended_on):
        return "day", msg("It is in arrears on that day. Record the renegotiation first.")
    return None


def _exists_on(contract: engine.Terms | None, issue: date | None, inputs: Inputs) -> bool:
    return (
        engine.is_live(contract, inputs.market) if contract else (issue or date.min) <= inputs.day
    )
