"""Why a fund's quota moved."""

from collections.abc import Iterator
from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from mam.core.roles import EVERYONE, STAFF
from mam.core.web.access import actor_of
from mam.core.web.downloads import Stamp
from mam.core.web.lists import Exported
from pricing.analysis.fund_changes import Holding, account_of, fund_changes
from pricing.analysis.price_changes import PART_LABELS
from pricing.checks import benchmarks
from pricing.checks.price_range import ZERO
from pricing.market.inputs import Inputs
from pricing.models import FundValue
from pricing.models.published import withheld_ids
from pricing.models.selectors import values_for, values_of
from pricing.models.standing import Standing
from pricing.web.parts.standing import stamp_of


class FundChangePage(Exported, DetailView):
    roles = EVERYONE
    title = _("What moved")
    export_header = [
        *(_("Asset"), _("Quantity"), *PART_LABELS.values(), _("Total")),
        *(_("Bought less sold"), _("Provision"), _("Change in value")),
    ]
    template_name = "checks/fund.html"
    context_object_name = "value"

    def get_queryset(self) -> QuerySet[FundValue]:
        return values_for(actor_of(self.request)).select_related("run", "fund")

    def stamp(self) -> Stamp:
        stamp = stamp_of(Standing.of_row(self.object))
        return Stamp(f"-{slugify(str(self.object.fund))}{stamp.suffix}", stamp.cells)

    def eve(self, inputs: Inputs) -> FundValue | None:
        """For staff, the value that the run started from. For a reader, the one that is out."""
        viewer, fund = actor_of(self.request), self.object.fund
        if viewer.reads_as(STAFF):
            return values_for(viewer).filter(run=inputs.previous_run or 0, fund=fund).first()
        return values_of(fund, viewer).filter(run__day=inputs.eve).first()

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        value, run = self.object, self.object.run
        inputs, is_staff = Inputs.stored_by(run), actor_of(self.request).reads_as(STAFF)
        (comparison,) = benchmarks.compare(inputs, run.pk, value.fund_id)
        kwargs |= {"is_staff": is_staff, "comparison": comparison}
        if (eve := self.eve(inputs)) is None:
            # A change would give away the figures that it starts from.
            return super().get_context_data(page=Paginator([], 1).page(1), no_eve=True, **kwargs)
        hidden = () if is_staff else withheld_ids(run) | withheld_ids(eve.run)
        holdings, total = fund_changes(value, hidden, eve)
        known = [holding for holding in holdings if holding.change]
        trades = sum((holding.trades for holding in known), ZERO)
        provision = sum((holding.provision for holding in known), ZERO)
        whole = Holding("", 0, ZERO, total, trades, provision)
        # The table is wide, so a cause that no asset has gives up its room.
        causes = {
            place: label
            for place, label in enumerate(PART_LABELS.values())
            if any(one.change and one.change[place] for one in known)
        }
        return super().get_context_data(
            eve=eve,
            account=account_of(value, eve, holdings, total),
            page=Paginator(holdings, 100).get_page(self.request.GET.get("page")),
            causes=causes,
            whole=whole,
            any_trades=any(holding.trades for holding in known),
            any_provision=any(holding.provision for holding in known),
            any_rate=any(one.change and one.change.rate for one in holdings),
            any_price=any(one.change and one.change.price for one in holdings),
            **kwargs,
        )

    def export_rows(self, context: dict[str, Any]) -> Iterator[list[Any]]:
        for one in context["page"].paginator.object_list:
            amounts = [None] * (len(self.export_header) - 2)
            if one.change:
                amounts = [*one.change, one.change.total, one.trades, one.provision, one.total]
            yield [one.code, one.quantity, *amounts]
