"""Released names that nothing here uses any more. `mam.core.aliases` leads old programs to them."""

import zipfile
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from instruments.models import Tier
from mam.core.reading.archives import PackedFile
from pricing.analysis.fidc.overview import percent
from pricing.checks.findings import FindingDraft, FindingRow, finding_row
from pricing.models import Policy
from pricing.policies.selectors import policy_badge
from pricing.policies.timeline import fates_on, versions_beside

# Only templates say this now, and their sentences are not kept once they are reworded.
CALIBRATE = _("Calibrate a curve")


class FindingKind(models.TextChoices):
    NO_PRICE = "no_price", _("No price")
    MOVE = "move", _("Move beyond tolerance")
    FROZEN = "frozen", _("Frozen price or quote")
    STALE = "stale", _("Stale evidence")
    LOWER_SOURCE = "lower_source", _("Fall to a lower source")
    PU_GAP = "pu_gap", _("Our PU against the published PU")
    BENCHMARK = "benchmark", _("Return against the benchmark")
    TEST_PORTFOLIO = "test_portfolio", _("Test portfolio")
    CUT_STOCK = "cut_stock", _("Possibly cut stock")


class Member(PackedFile):
    def __init__(self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> None:
        super().__init__(entry.filename, entry.file_size, partial(archive.open, entry))
        self.archive, self.entry = archive, entry


def found(
    day: date,
    kind: str,
    doubt: FindingDraft,
    effect: Decimal | None,
    asset_id: int | None = None,
    fund_id: int | None = None,
    figures: Any = None,
) -> FindingRow:
    return finding_row(day, kind, doubt, effect, asset_id, fund_id, figures)


def subordination(series: list[dict[str, Any]], tiers: tuple[Tier, ...]) -> Decimal | None:
    """The share of net assets, in %, that these tiers hold."""
    below = sum(one["amount"] for one in series if one["series"].tier in tiers)
    return percent(below, sum(one["amount"] for one in series))


def badge_of(policy: Policy, day: date, current: set[int]) -> tuple[str, str]:
    return policy_badge(policy, fates_on(day, versions_beside(policy)))
