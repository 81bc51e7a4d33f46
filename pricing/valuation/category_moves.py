"""Moving a holding into or out of the category kept to maturity."""

from datetime import date

from instruments.holdings import standing
from instruments.merges import Merges
from instruments.models import Category, Fund, FundTerms, Portfolio, Position
from mam.core.batches import CURRENT, form_kind, open_batch
from mam.core.errors import Refused, require_reason
from mam.core.messages import msg, noop
from mam.core.models import User
from pricing.models import CategoryMove, Price
from pricing.models.selectors import standing_run

KIND = form_kind("categoria", noop("Change of category"))


def category_move(
    *, actor: User, fund: Fund, code: str, day: date, category: str, reason: str
) -> CategoryMove:
    """Moving in takes the day's market rate. Moving out changes no earlier day."""
    name = f"{fund} · {code}"
    with open_batch(actor=actor, kind=KIND, name=name, day=day, reason=reason) as batch:
        require_reason(reason)
        portfolio = standing(Portfolio, CURRENT, day, [fund.pk]).get(fund.pk)
        merges = Merges.of()
        lots = merges.rows(Position).filter(portfolio=portfolio, asset__code=merges.code(code))
        lot = lots.first() if portfolio else None
        if lot is None:
            raise Refused(msg("The fund did not hold %(code)s on %(day)s.", code=code, day=day))
        rate = None
        if category == Category.TO_MATURITY:
            terms = CURRENT.latest(fund.versions.all(), "fund_id").get(fund.pk, FundTerms())
            if not terms.may_keep_to_maturity:
                raise Refused(
                    msg("First record who the fund's investors are, and their declarations.")
                )
            price = Price.objects.filter(run=standing_run(day), asset=lot.asset).first()
            if (rate := price.rate if price else None) is None:
                raise Refused(msg("Price %(day)s first: the move takes its market rate.", day=day))
        batch.row_count = 1
        return CategoryMove.objects.create(
            batch=batch, fund=fund, asset=lot.asset, day=day, category=category, rate=rate
        )
