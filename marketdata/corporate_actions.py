"""Recording a corporate action and taking one back, and the rules that forms and files share."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from instruments.models import Asset
from instruments.products import PRODUCTS, AssetClass, Product
from mam.core.batches import open_batch
from mam.core.calendars import FIRST_DAY, LAST_DAY
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.withdrawals import row_withdraw, standing_row
from marketdata.models import CorporateAction
from marketdata.models.corporate_actions import BONUS, KIND_LABELS, REVERSE_SPLIT, SPLIT

KIND = "proventos"
_CLASSES = (
    *(AssetClass.SHARE, AssetClass.LISTED_FUND, AssetClass.BDR),
    *(AssetClass.QUOTA, AssetClass.APPRAISED, AssetClass.OTHER),
)
_PRODUCTS = ("RECIBO", "ACAO_EXTERIOR", "FUNDO_EXTERIOR")


def takes_actions(product: Product) -> bool:
    return product.asset_class in _CLASSES or product.code in _PRODUCTS


def faults_of(action: CorporateAction, product: str | None) -> Iterator[tuple[str, Message]]:
    """Each faulty field with its cause. `product` is None for an asset that has no terms yet."""
    if product and not takes_actions(PRODUCTS[product]):
        cause = msg(
            "%(code)s is not a share, a fund's quota or a stake. Fixed income has its own events.",
            code=action.code,
        )
        yield "code", cause
    if not FIRST_DAY.year < action.day.year < LAST_DAY.year:
        yield "day", msg("%(day)s is outside the calendar.", day=action.day)
    for name in ("amount", "before", "after"):
        if (value := getattr(action, name)) is not None and value <= 0:
            yield name, msg("%(value)s must be above zero.", value=value)
    if action.kind not in KIND_LABELS:
        yield "kind", msg("Must be one of %(indexes)s.", indexes=", ".join(KIND_LABELS))
    elif action.kind in (SPLIT, REVERSE_SPLIT, BONUS):
        yield from _faults_of_units(action)
    elif action.amount is None:
        yield "amount", msg("Give the cash paid for each unit.")
    elif action.before is not None or action.after is not None:
        yield "before", msg("A payment in cash changes no quantity. Leave the units blank.")


def _faults_of_units(action: CorporateAction) -> Iterator[tuple[str, Message]]:
    if action.amount is not None:
        yield "amount", msg("It pays no cash. Record any payment as an action of its own.")
    if action.before is None or action.after is None:
        cause = msg("Give the units before and after, such as 100 and 110 for a bonus of 10%.")
        yield "before" if action.before is None else "after", cause
    elif action.kind == REVERSE_SPLIT and action.after >= action.before:
        yield "after", msg("A reverse split leaves fewer units than before.")
    elif action.kind != REVERSE_SPLIT and action.after <= action.before:
        yield "after", msg("A split or a bonus leaves more units than before.")


def action_save(
    *,
    actor: User,
    asset: Asset,
    day: date,
    kind: str,
    amount: Decimal | None = None,
    before: Decimal | None = None,
    after: Decimal | None = None,
    reason: str = "",
) -> CorporateAction:
    """`day` is the ex date. One of the same asset, day and kind is replaced, given a reason."""
    action = CorporateAction(
        code=asset.code, day=day, kind=kind, amount=amount, before=before, after=after
    )
    with open_batch(actor=actor, kind=KIND, name=asset.code, day=day, reason=reason) as batch:
        for _, cause in faults_of(action, asset.terms.product if asset.terms else None):
            raise Refused(cause)
        if standing_row(action) and not reason.strip():
            raise Refused(msg("This replaces a value of the same date. Give a reason."))
        action.batch, batch.row_count = batch, 1
        action.save()
    return action


def action_withdraw(*, actor: User, action: CorporateAction, reason: str) -> CorporateAction:
    """It no longer counts in new prices. Any other row of its file stays."""
    return row_withdraw(actor=actor, row=action, label=action.code, reason=reason)
