"""Changes to the register that come from forms."""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db import transaction

from instruments import amendments, parties, periods, registry
from instruments.codes import (
    internal_code_problems,
    registered_codes,
    spelt_code,
    unknown_internal_codes,
)
from instruments.firms import FirmDirectory
from instruments.fund_details import code_problems, details_store
from instruments.fund_directory import FundDirectory
from instruments.merges import Merges
from instruments.models import (
    Asset,
    AssetTerms,
    Balance,
    Category,
    EventRow,
    Fund,
    FundTerms,
    Issuer,
    Portfolio,
    Position,
    Prices,
    Schedule,
)
from instruments.selectors import fund_terms, in_force
from instruments.terms import TERMS_FIELDS, event_problems, terms_problems
from mam.core import audit, bulk, locks
from mam.core.batches import form_kind, open_batch
from mam.core.errors import Refused, Unchanged, require_reason
from mam.core.messages import msg, noop
from mam.core.models import User
from mam.core.parsing import fold
from mam.core.roles import ANALYSTS, require

ISSUER_ADDED = audit.Action("instruments.issuer.added", noop("Issuer added"))
ISSUER_CHANGED = audit.Action("instruments.issuer.changed", noop("Issuer changed"))
GROUP_CHANGED = form_kind("conglomerado", noop("Economic group"))
FUND_ADDED = audit.Action("instruments.fund.added", noop("Fund added"))
FUND_CHANGED = audit.Action("instruments.fund.changed", noop("Fund changed"))

BALANCE_FIELDS = ("cash", "receivable", "payable", "quotas")


class Lot(NamedTuple):
    code: str
    quantity: Decimal
    purchase_rate: Decimal | None = None
    purchase_day: date | None = None
    category: str = Category.TRADING
    custodian_pu: Decimal | None = None


def lots_of(portfolio: Portfolio) -> list[Lot]:
    rows = portfolio.positions.order_by("asset__code", "pk")
    return [Lot(*row) for row in rows.values_list("asset__code", *Lot._fields[1:])]


@transaction.atomic
def issuer_save(
    *,
    actor: User,
    issuer: Issuer | None = None,
    name: str,
    cnpj: str = "",
    sector: str = "",
    group: str | None = None,
    reason: str = "",
) -> Issuer:
    """A `group` of None leaves the party's as it is."""
    require(actor, ANALYSTS)
    locks.hold("register")
    saved = Issuer.objects.get(pk=issuer.pk) if issuer else Issuer()
    moves = group not in (None, saved.group)
    if issuer:
        same = (saved.name, saved.cnpj, saved.sector) == (name, cnpj, sector)
        _check_edit(same and not moves, reason)
    for other in Issuer.objects.exclude(pk=saved.pk):
        # Two firms may share a name, if their CNPJs tell them apart.
        if other.cnpj == cnpj if other.cnpj and cnpj else fold(other.name) == fold(name):
            raise Refused(msg("%(issuer)s already has this name or CNPJ.", issuer=other.name))
    saved.name, saved.cnpj, saved.sector = name, cnpj, sector
    if moves:
        saved.group = parties.spelled({saved.pk: group or ""})[saved.pk]
    changes = audit.save_version(saved, actor=actor, reason=reason)
    named = Asset.objects.filter(parties.naming([saved.pk], "terms__"))
    registry.refresh_assets(list(named.values_list("pk", flat=True)))
    if moves:
        with open_batch(actor=actor, kind=GROUP_CHANGED, name=name, reason=reason) as batch:
            parties.groups_store(batch, {saved.pk: saved.group})
            batch.row_count = 1
    action = ISSUER_CHANGED if issuer else ISSUER_ADDED
    audit.record(action, actor=actor, subject=saved, reason=reason, changes=changes)
    return saved


def asset_save(
    *,
    actor: User,
    code: str,
    terms: AssetTerms,
    issuer_name: str = "",
    issuer_cnpj: str = "",
    debtor_name: str = "",
    debtor_cnpj: str = "",
    reason: str = "",
    applies_from: date | None = None,
) -> Asset:
    """Register an asset, or add a version of its terms. An unknown party is registered too.

    With `applies_from`, it amends the terms from that day, or corrects that day's amendment.
    """
    code, terms = spelt_code(code), copy(terms)
    terms.applies_from = applies_from
    with open_batch(actor=actor, kind="ativos", name=code, reason=reason) as batch:
        if known := Asset.objects.filter(code=code).first():
            Merges.of().require_unmerged(known)
        # The form may bring nothing new but a party's CNPJ.
        numbers = {issuer_cnpj, debtor_cnpj} - {""}
        new_cnpj = Issuer.objects.filter(cnpj__in=numbers).count() < len(numbers)
        directory, sector = registry.IssuerDirectory(batch), terms.sector
        issuer = directory.get_or_add(issuer_name, issuer_cnpj, "" if debtor_name else sector)
        debtor = directory.debtor(debtor_name, debtor_cnpj, issuer, sector)
        for party, name in ((issuer, issuer_name), (debtor, debtor_name)):
            if party and name and fold(party.name) != fold(name):
                raise Refused(msg("This CNPJ belongs to %(issuer)s.", issuer=party.name))
        terms.issuer, terms.debtor = issuer, debtor
        for _, problem in terms_problems(code, terms):
            raise Refused(problem)
        asset = Asset.objects.filter(code=code).first()
        if asset and (before := registry.replaced_by(terms, periods.history_of(asset))):
            same = _values(before, TERMS_FIELDS) == _values(terms, TERMS_FIELDS)
            _check_edit(same and not new_cnpj, reason)
        registry.terms_store(batch, {code: terms})
        for _, problem in internal_code_problems({code: terms.internal_code}):
            raise Refused(problem)
        batch.row_count = 1
    return Asset.objects.get(code=code)


def events_save(
    *,
    actor: User,
    asset: Asset,
    rows: list[EventRow],
    reason: str = "",
    applies_from: date | None = None,
) -> Schedule:
    """Replace all of an asset's listed events, or those from a date on."""
    with open_batch(actor=actor, kind="eventos", name=asset.code, reason=reason) as batch:
        Merges.of().require_unmerged(asset)
        history = periods.history_of(asset)
        for _, problem in event_problems(rows, asset.amortises_balance):
            raise Refused(problem)
        for _, problem in amendments.date_problems(history, rows, applies_from):
            raise Refused(problem)
        since = amendments.events_target(history, applies_from)
        if periods.period_on(history, since).schedule or not rows or since > periods.START:
            _check_edit(Counter(periods.listed_on(history, since)) == Counter(rows), reason)
        batch.row_count = len(rows)
        placed = amendments.events_placed(history, rows, applies_from)
        registry.schedules_store(batch, ((asset.pk, *one) for one in placed.items()))
        return asset.schedules.filter(batch=batch).latest("pk")


@transaction.atomic
def fund_save(
    *,
    actor: User,
    fund: Fund | None = None,
    name: str,
    class_name: str = "",
    cnpj: str = "",
    reason: str = "",
    manager: str | None = None,
    custodian: str | None = None,
    internal_code: str | None = None,
    **settings: Any,
) -> Fund:
    """`settings` are those of `FundTerms`. One left out stays as it is, and so does a detail.

    `manager` and `custodian` are names or CNPJs, and an unknown one is registered.
    """
    require(actor, ANALYSTS)
    # Taken before the register's lock, in the order that a file's import takes them.
    locks.hold("batch:fundos")
    directory = FundDirectory(actor, reason)
    saved = Fund.objects.get(pk=fund.pk) if fund else Fund()
    identity = {"name": name, "class_name": class_name, "cnpj": cnpj}
    changes = {k: [getattr(saved, k), v] for k, v in identity.items() if getattr(saved, k) != v}
    terms = fund_terms(saved) if fund else FundTerms()
    before = {setting: getattr(terms, setting) for setting in FundTerms.SETTINGS}
    same_terms = before == before | settings
    firms = FirmDirectory()
    given: dict[str, Any] = {
        field: firms.get_or_add(text, actor=actor, reason=reason)
        for field, text in (("manager", manager), ("custodian", custodian))
        if text is not None
    }
    given |= {} if internal_code is None else {"internal_code": internal_code}
    details = {field: value for field, value in given.items() if value != getattr(saved, field)}
    if fund:
        _check_edit(same_terms and not changes and not details, reason)
    directory.save(saved, name, class_name, cnpj)
    if details or not same_terms:
        with open_batch(actor=actor, kind="fundos", name=str(saved), reason=reason) as batch:
            if not same_terms:
                FundTerms.objects.create(batch=batch, fund=saved, **before | settings)
            details_store(batch, {saved.pk: details})
            for _, problem in code_problems([saved.pk] if "internal_code" in details else ()):
                raise Refused(problem)
            batch.row_count = 1
        saved.refresh_from_db()
    if changes:
        action = FUND_CHANGED if fund else FUND_ADDED
        audit.record(action, actor=actor, subject=saved, reason=reason, changes=changes)
    return saved


def portfolio_save(
    *, actor: User, fund: Fund, day: date, lots: Sequence[Lot], reason: str = ""
) -> Portfolio:
    """Store a fund's whole portfolio for a day. An unknown code is kept, lacking terms."""
    codes = registered_codes([lot.code for lot in lots])
    for cause in unknown_internal_codes(codes).values():
        raise Refused(cause)
    lots = [lot._replace(code=code) for lot, code in zip(lots, codes, strict=True)]
    with open_batch(actor=actor, kind="posicoes", name=str(fund), day=day, reason=reason) as batch:
        if before := in_force(fund.portfolios.filter(day=day)):
            held = lots_of(before)
            if fund_terms(fund).prices == Prices.OURS:
                # Its form does not show the prices that a position file gave.
                held = [lot._replace(custodian_pu=None) for lot in held]
            _check_edit(Counter(held) == Counter(lots), reason)
        ids, _ = registry.assets_ensure(batch, (lot.code for lot in lots))
        portfolio = Portfolio.objects.create(batch=batch, fund=fund, day=day)
        rows = ((portfolio.pk, ids[lot.code], *lot[1:]) for lot in lots)
        bulk.insert(Position, ["portfolio", "asset", *Lot._fields[1:]], rows)
        batch.row_count = len(lots)
    return portfolio


def balance_save(
    *, actor: User, fund: Fund, day: date, reason: str = "", **amounts: Decimal | None
) -> Balance:
    """`amounts` are any of `BALANCE_FIELDS`. A blank is zero, or an unknown number of quotas."""
    given = {name: amount for name, amount in amounts.items() if amount is not None}
    with open_batch(actor=actor, kind="saldos", name=str(fund), day=day, reason=reason) as batch:
        balance = Balance(batch=batch, fund=fund, day=day, **given)
        if balance.quotas is not None and balance.quotas <= 0:
            raise Refused(msg("The number of quotas must be greater than zero."))
        if before := in_force(fund.balances.filter(day=day)):
            _check_edit(_values(before, BALANCE_FIELDS) == _values(balance, BALANCE_FIELDS), reason)
        balance.save()
        batch.row_count = 1
    return balance


def _check_edit(unchanged: bool, reason: str) -> None:
    if unchanged:
        raise Unchanged
    require_reason(reason)


def _values(record: Any, names: Sequence[str]) -> list[Any]:
    return [getattr(record, name) for name in names]
