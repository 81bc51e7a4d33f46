"""The `eventos` template: amortisations, and interest dates that follow no rule."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any

from instruments import amendments, periods
from instruments.layouts.citing import cite_assets, report_twins
from instruments.layouts.columns import APPLIES_FROM, CODE
from instruments.models import AMORTISATIONS, Asset, EventKind, EventRow
from instruments.periods import START, listed_on, period_on
from instruments.registry import IN_LIMIT, schedules_store
from instruments.terms import event_problems, repeated_amortisation
from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated, listed
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.reading import Choice, Column, Day, Number, Table, Template
from mam.core.reading.column_types import warn_of_fractions

TEMPLATE = Template(
    (
        CODE,
        Column(
            "data",
            Day(),
            required=True,
            help=noop("The date in the contract, even if it is not a business day."),
            example="15/01/2028",
        ),
        Column(
            "evento",
            Choice(tuple(EventKind.values)),
            required=True,
            help=noop("Listed interest dates replace those generated from the terms."),
            example="amortizacao",
        ),
        Column(
            "percentual",
            Number((0, 100), percent=True),
            help=noop(
                "For amortizacao, a share of the issue value, or of the balance if the terms say "
                "so. For the other amortisations, a share of the balance. The rest is paid at "
                "maturity."
            ),
            example="50",
            merges=False,
        ),
        APPLIES_FROM,
    ),
    whole=("codigo", "evento", "vigencia"),
)


@register
class Events(Layout):
    key = "eventos"
    label = noop("Asset events")
    description = noop(
        "Amortisations, interest dates and call dates. A file replaces all listed events of its "
        "assets, or those from a date on. Call dates alone replace only the call dates."
    )
    template = TEMPLATE
    order = 20

    def check(self, table: Table) -> None:
        _add_up_amortisations(table)
        table.require_unique("codigo", "data", "evento", *table.present & {"vigencia"})
        by_balance = Asset.objects.filter(terms__amortises_balance=True)
        of_balance = set(by_balance.values_list("code", flat=True))
        for (code, _), indexes in table.groups("codigo", "vigencia").items():
            events = _events(table, indexes)
            for position, cause in event_problems(events, code in of_balance):
                table.refuse(indexes[position], "percentual", cause)
            total = sum(
                (p for _, kind, p in events if p and kind == EventKind.AMORTISATION), Decimal()
            )
            if Decimal("0.99") < total < Decimal("1.01"):
                cause = msg("The amortisations add up to 1, not 100. They are read as percentages.")
                table.warn(indexes[0], "percentual", cause)
            elif 0 < total < 1:
                warn_of_fractions(table, "percentual", ((index, Decimal(1)) for index in indexes))

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        by_code: dict[str, dict[date | None, list[int]]] = defaultdict(dict)
        for (code, since), indexes in table.groups("codigo", "vigencia").items():
            by_code[code][since] = indexes
        ids = cite_assets(batch, table, report)
        report_twins(report, by_code)
        # Beside a code's dated rows, those with no date are its first period.
        lists = {
            code: sorted((since or START, rows) for since, rows in own.items())
            if len(own) > 1
            else list(own.items())
            for code, own in by_code.items()
        }
        replaced = []
        for turn in range(max(map(len, lists.values()))):
            for codes in bulk.chunked((c for c in lists if turn < len(lists[c])), IN_LIMIT):
                histories = periods.histories(CURRENT, [ids[code] for code in codes])
                placed = []
                for code in codes:
                    (asked, indexes), history = lists[code][turn], histories[ids[code]]
                    events = _events(table, indexes)
                    for position, cause in amendments.date_problems(history, events, asked):
                        table.refuse(indexes[position], "data", cause)
                    since = amendments.events_target(history, asked)
                    before, old = period_on(history, since).schedule, listed_on(history, since)
                    if all(kind == EventKind.CALL for _, kind, _ in events):
                        # A list of calls says nothing of the payments.
                        events += [one for one in old if one[1] != EventKind.CALL]
                    if asked and not period_on(history, since).renegotiated:
                        events = list(dict.fromkeys([*(e for e in old if e[0] < since), *events]))
                    if before and before.from_snd:
                        replaced.append(code)
                    elif before or since > START:
                        _compare(report, code, old, events)
                    own = amendments.events_placed(history, events, asked)
                    placed += [(ids[code], *one) for one in own.items()]
                schedules_store(batch, placed)
        if replaced:
            note = msg(
                "These events replace those worked out from SND's files (%(count)s): %(names)s",
                count=len(replaced),
                names=listed(replaced),
            )
            report.changes.add(note)


def _add_up_amortisations(table: Table) -> None:
    """A trustee lists the ordinary and the extraordinary part of one day's payment apart."""
    percents = table["percentual"]
    groups = table.groups("codigo", "vigencia", "data", "evento")
    for (*_, day, kind), (first, *others) in groups.items():
        if not others or kind not in AMORTISATIONS:
            continue
        parts = [percents[index] for index in (first, *others)]
        if any(part is None or part < 0 for part in parts) or len(set(parts)) < len(parts):
            table.refused.update(others)
            table.refuse(others[-1], "percentual", repeated_amortisation(day))
            continue
        percents[first] = sum(parts)
        table.repeats.update(others)
        cause = msg(
            "It was added to that day's amortisation in row %(row)s, which makes %(total)s%%.",
            row=str(table.lines[first]),
            total=percents[first],
        )
        table.warn(others[-1], "percentual", cause)


def _events(table: Table, indexes: list[int]) -> list[EventRow]:
    days, kinds, percents = table["data"], table["evento"], table["percentual"]
    return [(days[i], kinds[i], percents[i]) for i in indexes]


def _compare(report: Report, code: str, old: list[EventRow], new: list[EventRow]) -> None:
    if set(old) == set(new):
        return
    by_day: dict[date, tuple[dict[str, Any], dict[str, Any]]] = {}
    for side, events in enumerate((old, new)):
        for day, kind, percent in events:
            by_day.setdefault(day, ({}, {}))[side][kind] = (
                msg("listed") if percent is None else percent
            )
    for day, (before, after) in sorted(by_day.items()):
        report.compare(dated(code, day), before, after)
