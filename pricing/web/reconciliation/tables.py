"""A day's causes, assets and funds as tables. Each record is a dictionary."""

from typing import Any

import django_tables2 as tables
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from mam.core.web.columns import MessageColumn, NameColumn, NumberColumn, PuColumn, StatusColumn
from mam.core.wording import say
from pricing.analysis.reconciliation.assets import Line, State
from pricing.analysis.reconciliation.funds import FundLine
from pricing.policies.kinds.going_live import Tolerances


def _status(record: dict[str, Any]) -> tuple[Any, str]:
    return record["status"]


def _link(name: str) -> Any:
    return lambda record: record[name]


class CauseTable(tables.Table):
    rows_are = _("By cause")
    kind = tables.Column(_("Likely cause"), attrs={"td": {"class": "nowrap"}})
    title = NameColumn(_("Differences"), linkify=_link("url"))
    status = StatusColumn(_("Status"), status=_status)
    assets = NumberColumn(_("Assets"), linkify=_link("url"))
    funds = NumberColumn(_("Funds"), linkify=_link("funds_url"))
    effect = NumberColumn(_("Ours less theirs (R$)"), places=2)
    gross = NumberColumn(_("Without signs (R$)"), places=2)
    quota_bp = NumberColumn(_("Most on a quota (bp)"), places=2)
    reason = tables.Column(_("Analyst's explanation"), orderable=False)


class AssetTable(tables.Table):
    rows_are = _("By asset")
    code = tables.Column(_("Asset"), linkify=_link("url"), attrs={"td": {"class": "nowrap"}})
    status = StatusColumn(_("Status"), status=_status)
    ours = PuColumn(_("Our PU"))
    theirs = PuColumn(_("Their PU"))
    bp = NumberColumn(_("Difference (bp)"), places=2)
    effect = NumberColumn(_("Effect (R$)"), places=2, linkify=_link("funds_url"))
    quota_bp = NumberColumn(_("Most on a quota (bp)"), places=2)
    kind = tables.Column(_("Likely cause"), linkify=_link("row_url"))
    evidence = MessageColumn(_("Evidence"), attrs={"td": {"class": "finding"}})


class FundTable(tables.Table):
    rows_are = _("By fund")
    fund = NameColumn(_("Fund"), linkify=_link("url"))
    status = StatusColumn(_("Status"), status=_status)
    share = NumberColumn(_("Effect of these (R$)"), places=2)
    quota = NumberColumn(_("Our quota"), places=8)
    their_quota = NumberColumn(_("Their quota"), places=8)
    bp = NumberColumn(_("Difference (bp)"), places=2)
    difference = NumberColumn(_("Difference (R$)"), places=2, linkify=_link("statement_url"))
    prices = NumberColumn(_("Prices"), places=2, linkify=_link("assets_url"))
    quantidades = NumberColumn(_("Quantities"), places=2)
    contas = NumberColumn(_("Accounts"), places=2)
    outros = NumberColumn(_("Not split"), places=2)
    one_sided = NumberColumn(_("Priced by one side"), linkify=_link("one_sided_url"))


def asset_record(line: Line, tolerances: Tolerances) -> dict[str, Any]:
    status = say(line.state.label), "good" if line.state is State.EQUAL else "neutral"
    if line.state is State.DIFFERENT:
        status = _verdict(line.is_within(tolerances.price))
    url = reverse("instruments:asset", args=[line.asset_id])
    names = ("code", "ours", "theirs", "bp", "effect", "quota_bp")
    return {name: getattr(line, name) for name in names} | {
        "status": status,
        "url": reverse("pricing:price", args=[line.price_id]) if line.price_id else url,
        "kind": say(line.cause.kind.label) if line.cause else None,
        "evidence": line.cause.evidence if line.cause else None,
    }


def fund_record(line: FundLine, tolerances: Tolerances) -> dict[str, Any]:
    status = _verdict(line.is_within(tolerances.quota))
    if line.bp is None:
        status = gettext("Nothing of ours to compare"), "bad"
    elif line.is_estimate and line.one_sided:
        status = gettext("Some prices are missing"), "warn"
    elif line.is_estimate:
        status = gettext("%(status)s (estimate)") % {"status": status[0]}, status[1]
    url = reverse("instruments:fund", args=[line.fund_id])
    file = line.statement_id and reverse("reconciliation:statement", args=[line.statement_id])
    names = ("quota", "their_quota", "bp", "difference", "prices")
    return {name: getattr(line, name) for name in names} | {
        **{part.value: amount for part, amount in line.parts.items()},
        "status": status,
        "one_sided": line.one_sided or None,
        "url": reverse("pricing:fund_value", args=[line.value_id]) if line.value_id else url,
        "statement_url": file,
    }


def _verdict(is_within: bool) -> tuple[str, str]:
    if is_within:
        return gettext("Within tolerance"), "good"
    return gettext("Beyond tolerance"), "warn"
