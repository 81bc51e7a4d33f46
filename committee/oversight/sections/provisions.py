"""The provisions, rolled forward from before the period to its end."""

from collections.abc import Sequence
from typing import Any

from committee.oversight.period import Period
from committee.oversight.tables import TOTAL, Link, Section, Stat, Table
from mam.core.messages import msg
from pricing.analysis.provisions import roll_forwards_by_item

_AMOUNTS = {
    "opening": msg("Opening balance"),
    "added": msg("Added"),
    "reversed": msg("Reversed"),
    "written_off": msg("Written off"),
    "closing": msg("Closing balance"),
}


def section(period: Period) -> Section:
    rows: list[Sequence[Any]] = [
        [
            str(one.fund),
            Link(code or msg("Receivables"), one.value.get_absolute_url()),
            *(getattr(one, name) for name in _AMOUNTS),
            one.difference,
        ]
        for code, one in roll_forwards_by_item(*period.span)
    ]
    amounts = _AMOUNTS | {"difference": msg("Unexplained")}
    columns = {"fund": msg("Fund"), "item": msg("Asset")} | amounts
    items = Table("provisions", msg("Provisions by asset (R$)"), columns, rows)
    shown = amounts if any(items.where().values("difference")) else _AMOUNTS
    funds: list[Sequence[Any]] = [
        [fund, *map(own.total, shown)]
        for fund, own in [*items.where().by("fund"), (TOTAL, items.where())]
    ]
    title, columns = msg("Provisions by fund (R$)"), {"fund": msg("Fund")} | shown
    made = Section(
        "provisions",
        msg("Provisions (PDD)"),
        msg(
            "From each fund's last complete value before the period to its last one in it. A fund "
            "that has none before opens at zero."
        ),
        [Table("roll_forward", title, columns, funds if rows else [], has_total=True)],
        [items],
    )
    opening, closing = (items.where().total(name) for name in ("opening", "closing"))
    if period.runs:
        made.stats.append(Stat(msg("Provisions (R$)"), closing))
    if rows:
        made.tell(
            items.where(),
            msg(
                "Provisions went from R$ %(opening)s to R$ %(closing)s.",
                opening=opening.value,
                closing=closing.value,
            ),
        )
    return made
