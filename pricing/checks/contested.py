"""Paper that is priced on SND's events in place of a person's. Nothing here writes."""

from collections.abc import Iterator

from mam.core.messages import msg, noop
from pricing.checks.findings import FindingDraft, price_check
from pricing.checks.price_range import PriceRange


@price_check("contested", noop("Repaid by its events, and still held"))
def contested_repayment(checked: PriceRange) -> Iterator[FindingDraft]:
    """Its listed events repay it, but a later position and SND show it, so SND's events apply."""
    for pk, contest in sorted(checked.inputs.contested.items()):
        if (price := checked.by_id.get(pk)) and price.pu is not None:
            text = msg(
                "Its listed events repay all of it on %(repaid)s, but a fund held it on %(held)s "
                "and SND shows it as owed on %(owed)s. It is priced on SND's events, so its "
                "balance is an estimate. Correct its events or the position.",
                repaid=contest.repaid_on,
                held=contest.held_on,
                owed=contest.owed_on,
            )
            # If the list is right, it is worth nothing.
            yield FindingDraft(pk, text, price.pu, "events")
