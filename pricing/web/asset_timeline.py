"""One timeline of an asset's terms and of all that happened to it, for its page."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import pairwise

from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from instruments import periods
from instruments.models import Asset, CreditEvent, EventKind
from instruments.periods import START, Period
from instruments.products import PRODUCTS
from instruments.rate_changes import paid_on, read_changes, write_changes
from instruments.terms import TERMS_FIELDS
from instruments.web.assets import terms_facts
from instruments.web.snd import event_facts
from instruments.web.tables import remuneration
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.models import Batch, User
from mam.core.roles import ANALYSTS, STAFF
from mam.core.visibility import if_visible, period_of
from mam.core.web import history
from marketdata.corporate_actions import takes_actions
from marketdata.selectors import corporate_actions
from pricing.analysis.cash_flows import Preview
from pricing.market.credit_events.rules import PARTICULARS
from pricing.market.defaults.events import standing_events

# Each listed event's day, label and percentage.
Listed = Iterable[tuple[date, str, Decimal | None]]


@dataclass
class Moment:
    day: date
    label: str
    details: list[str] = field(default_factory=list)
    changes: list[history.Change] = field(default_factory=list)
    batch: Batch | None = None
    # Each action's label and address.
    actions: list[tuple[str, str]] = field(default_factory=list)
    badge: str = ""
    pays: bool = False
    # For one unit. Where it `pays`, all that falls due on that business day, on its last row.
    cash: Decimal | None = None


def moments_of(asset: Asset, viewer: User, events: Listed, flows: Preview | None) -> list[Moment]:
    """In order of date. Ordinary coupons are left to the cash flows."""
    own = periods.history_of(asset)
    found = [*_of_terms(asset, own), *_listed(events)]
    found += map(_of_event, periods.credit_events(CURRENT, [asset.pk])[asset.pk])
    if takes_corporate_actions(asset):
        found += _of_corporate_actions(asset)
    if viewer.reads_as(STAFF):
        found += _of_defaults(asset)
    # The contract's own dates have no batch, and stay.
    found = [one for one in found if not one.batch or one.day <= period_of(viewer)[1]]
    found += _end(own, flows)
    found.sort(key=lambda moment: moment.day)
    if flows:
        _add_cash(found, flows)
    for moment in found:
        moment.actions = moment.actions if viewer.has_role(ANALYSTS) else []
        moment.batch = if_visible(viewer, moment.batch) if viewer.reads_as(STAFF) else None
    return found


def _of_terms(asset: Asset, own: list[Period]) -> Iterator[Moment]:
    first = own[0].terms
    if first and first.issue:
        paid = [remuneration(first, paid_on(first, START))] if first.index else []
        yield Moment(
            first.issue, pgettext("of a paper", "Issue"), paid, actions=_edits(asset, own, own[0])
        )
    for before, period in pairwise(own):
        changes = history.differences(*(_facts(own, one) for one in (before, period)))
        row = period.schedule if period.terms is before.terms else period.terms
        yield Moment(
            period.since,
            _("Renegotiated terms") if period.renegotiated else _("Amendment to the terms"),
            [] if changes else [_("The same as before")],
            changes,
            row.batch if row else None,
            _edits(asset, own, period),
        )
    if (last := own[-1].terms) and last.call_date:
        yield Moment(last.call_date, _("First call date"))
    for period, until in zip(own, [*(one.since for one in own[1:]), date.max], strict=True):
        for change in read_changes(period.terms.rate_changes) if period.terms else ():
            if period.since <= change.day < until:
                words = write_changes([change]).partition(": ")[2]
                yield Moment(change.day, _("Scheduled change of remuneration"), [words])


def _facts(own: list[Period], period: Period) -> dict[str, str]:
    terms = terms_facts(period.terms, TERMS_FIELDS) if period.terms else {}
    return terms | event_facts(periods.listed_on(own, period.since))


def _edits(asset: Asset, own: list[Period], period: Period) -> list[tuple[str, str]]:
    if len(own) == 1:
        return []
    routes = [(_("Correct the terms"), "instruments:asset_edit")]
    if any(one.schedule for one in own):
        routes.append((_("Correct the events"), "instruments:events_edit"))
    return [
        (label, f"{reverse(route, args=[asset.pk])}?from={period.since.isoformat()}")
        for label, route in routes
    ]


def _listed(events: Listed) -> Iterator[Moment]:
    for day, label, percent in events:
        if label == EventKind.CALL.label:
            # That day's coupon beside it would read as the price of a call.
            yield Moment(day, label)
            continue
        share = [] if percent is None else [f"{wording.number(percent)}%"]
        yield Moment(day, str(label), share, pays=True)


def _of_event(event: CreditEvent) -> Moment:
    given = [name for name in PARTICULARS if getattr(event, name) not in (None, "")]
    facts = history.facts(event, [*given, "announced"])
    details = [f"{label}: {value}" for label, value in facts.items()]
    moment = Moment(event.day, event.get_kind_display(), details, batch=event.batch)
    moment.details += filter(None, [event.note])
    if event.is_withdrawn:
        moment.badge = _("Undone")
        return moment
    if event.cancelled:
        moment.badge = _("Called off on %(day)s") % {"day": wording.day(event.cancelled)}
    moment.pays = not (event.cancelled or event.remuneration or event.until)
    edit = reverse("pricing:credit_event_edit", args=[event.pk])
    moment.actions = [
        (pgettext("verb", "Correct"), edit),
        *([] if event.cancelled else [(_("Call off"), f"{edit}#id_cancelled")]),
        (_("Undo"), reverse("pricing:credit_event_withdraw", args=[event.pk])),
    ]
    return moment


def takes_corporate_actions(asset: Asset) -> bool:
    return bool(asset.terms and takes_actions(PRODUCTS[asset.terms.product]))


def _of_corporate_actions(asset: Asset) -> Iterator[Moment]:
    for action in corporate_actions().filter(code=asset.code):
        withdraw = reverse("marketdata:action_withdraw", args=[action.pk])
        yield Moment(
            action.day,
            action.summary,
            [capfirst(_("ex date"))],
            batch=action.batch,
            actions=[(_("Withdraw"), withdraw)],
            cash=action.amount,
        )


def _of_defaults(asset: Asset) -> Iterator[Moment]:
    for event in standing_events(CURRENT, [asset.pk]):
        yield Moment(
            event.day,
            event.get_kind_display(),
            [event.note],
            batch=event.batch,
            actions=[(_("Open the case"), event.get_absolute_url())],
            cash=event.amount,
        )


def _end(own: list[Period], flows: Preview | None) -> list[Moment]:
    """The maturity, unless a credit event ends the paper before."""
    terms = own[-1].terms
    if not (terms and terms.maturity):
        return []
    day = flows.contract.maturity if flows and flows.contract else terms.maturity
    is_exchanged = flows and flows.contract and flows.contract.exchanged
    return [] if day < terms.maturity or is_exchanged else [Moment(day, _("Maturity"), pays=True)]


def _add_cash(found: list[Moment], flows: Preview) -> None:
    cash: dict[date, Decimal] = defaultdict(Decimal)
    for stage in flows.outline.stages:
        if stage.payment:
            cash[stage.day] += stage.payment.amount
    for day, percent, amount in flows.units_redeemed:
        cash[day] += amount * percent / 100
    calendar = CURRENT.calendar(flows.day)
    for moment in reversed(found):
        if moment.pays and FIRST_DAY < moment.day < LAST_DAY:
            moment.cash = cash.pop(calendar.following(moment.day), None)
