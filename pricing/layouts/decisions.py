"""The `decisoes` template: the decisions in force that a house brings, as one draft."""

from collections.abc import Mapping
from datetime import date

from django.utils import timezone

from instruments.layouts.fractions import check_quoted_rates
from mam.core.errors import Refused
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import NAMES_SHOWN
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch
from mam.core.reading import Document, Table
from pricing.analysis.idle_decisions import why_idle
from pricing.layouts.decision_rows import TEMPLATE, Fault, RowReader, main_column
from pricing.models import Policy, PolicyStatus
from pricing.policies import taking_over
from pricing.policies.content import joined
from pricing.policies.origins import ORIGIN, AtaNumber, Origin
from pricing.policies.services import check_draft
from pricing.policies.taking_over import Earlier
from pricing.policies.timeline import Subject


@register
class Decisions(Layout):
    key = taking_over.BATCH_KIND
    label = noop("Decisions in force")
    description = noop(
        "What the committee decided before MaM: spreads, proxies, prices, haircuts, provisions and "
        "ratings. They become one draft, and price nothing until the committee adopts it."
    )
    template = TEMPLATE
    # After the assets, the parties and the funds that it names.
    order = 90

    def repeats(self, batch: Batch, document: Document) -> bool:
        return taking_over.still_stands(batch)

    def check(self, table: Table) -> None:
        for index, row in table.records():
            if row["data"] > timezone.localdate():
                table.refuse(index, "data", msg("An earlier decision cannot be of a future date."))
            try:
                table["ata"][index] = str(AtaNumber.parse(row["ata"], row["data"]))
            except Refused as refusal:
                table.refuse(index, "ata", refusal.message)
            if row["validade"] and row["validade"] < row["data"]:
                table.refuse(index, "validade", msg("It would expire before it was decided."))
        check_quoted_rates(table, "taxa")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        draft = taking_over.open_draft()
        rows = _not_yet_decided(table, _latest(table, _read(batch, table)), draft)
        table.raise_problems()
        if not rows:
            report.additions.add(msg("It brings no decision that is left to adopt."))
            return
        before = taking_over.rows_of(draft)
        saved = taking_over.adoption_save(
            actor=batch.actor, draft=draft, rows=[*before, *rows.values()]
        )
        drafted = {(part.kind, part.key) for part in saved.pieces()} if saved else set()
        for index in (index for index, row in rows.items() if row.subject not in drafted):
            cause = msg("It expires before the first day that it could apply, and was left out.")
            table.warn(index, "validade", cause)
        if saved:
            idle = why_idle([row.content for row in rows.values()], saved.effective_from)
            for index, warning in zip(rows, idle, strict=True):
                if warning:
                    table.warn(index, "decisao", warning)
            if any(idle):
                report.warnings.add(msg("The draft's page leads to that change of methodology."))
            _report(report, saved, taking_over.standing(before), rows, drafted)


def _read(batch: Batch, table: Table) -> dict[int, Earlier]:
    reader, rows = RowReader(), {}
    for index, row in table.records():
        origin = Origin(AtaNumber.parse(row["ata"]), row["data"])
        try:
            content = reader.content(row)
            one = Earlier(content, origin, row["validade"], row["motivo"] or "", batch.pk)
            check_draft(content, one.as_part().reason, origin.day, one.until)
            rows[index] = one
        except Fault as fault:
            table.refuse(index, fault.column, fault.cause)
        except Refused as refusal:
            table.refuse(index, main_column(row), refusal.message)
    return rows


def _latest(table: Table, rows: Mapping[int, Earlier]) -> dict[int, Earlier]:
    """A house's list may hold a subject's whole history, of which only the last is in force."""
    last: dict[Subject, int] = {}
    for index in sorted(rows, key=lambda index: (-rows[index].origin.day.toordinal(), index)):
        if (later := last.setdefault(rows[index].subject, index)) == index:
            continue
        line = str(table.lines[later])
        if rows[later].origin.day > rows[index].origin.day:
            cause = msg(
                "Row %(row)s decides the same matter later, so this was left out.", row=line
            )
            table.warn(index, "", cause)
        elif rows[later] == rows[index]:
            table.warn(index, "", msg("It repeats row %(row)s and was counted once.", row=line))
        else:
            cause = msg("Row %(row)s decides the same matter on that day. Keep one.", row=line)
            table.refuse(index, "decisao", cause)
    return {index: rows[index] for index in sorted(last.values())}


def _not_yet_decided(
    table: Table, rows: Mapping[int, Earlier], draft: Policy | None
) -> dict[int, Earlier]:
    """An old decision must neither be adopted twice nor undo one that the committee took here."""
    others, left = taking_over.elsewhere(draft), {}
    own = Policy.objects.filter(status=PolicyStatus.APPROVED).exclude(evidence__has_key=ORIGIN)
    decided: dict[Subject, tuple[date, str]] = {
        (kind, key): (day, label)
        for kind, key, day, label in own.order_by("effective_from").values_list(
            "kind", "key", "effective_from", "decision_label"
        )
    }
    for index, row in rows.items():
        policy, taken = others.get(row.subject, (None, None))
        since, label = decided.get(row.subject, (date.min, ""))
        if policy and taken and row.repeats(taken):
            cause = msg("It is already adopted or proposed, and was left out.")
            table.warn(index, "", cause)
        elif policy and policy.status == PolicyStatus.SUBMITTED:
            cause = msg(
                "Another version of it is with the committee in “%(policy)s”. Withdraw that "
                "proposal, and send this file again.",
                policy=(policy.whole or policy).name,
            )
            table.refuse(index, "decisao", cause)
        elif since >= row.origin.day:
            cause = msg(
                "The committee has since decided this matter (%(decision)s), so it was left out.",
                decision=label,
            )
            table.warn(index, "", cause)
        else:
            left[index] = row
    return left


def _report(
    report: Report,
    draft: Policy,
    before: Mapping[Subject, Earlier],
    rows: Mapping[int, Earlier],
    drafted: set[Subject],
) -> None:
    own = {row.subject: row for row in rows.values() if row.subject in drafted}
    report.additions.add(
        msg(
            "Decisions put in the draft “%(draft)s”: %(count)s. They price nothing until the "
            "committee approves it, and would apply from %(day)s. Send it from Policies.",
            draft=draft.name,
            count=len(own),
            day=draft.effective_from,
        )
    )
    for subject, row in own.items():
        if (old := before.get(subject)) and not old.repeats(row):
            said = {"subject": row.content.title(), "old": _in_words(old), "new": _in_words(row)}
            report.changes.add(msg("%(subject)s: %(old)s → %(new)s", **said))
    others = [row for subject, row in before.items() if subject not in own]
    kept = [row for row in others if row.subject in drafted]
    if kept:
        report.warnings.add(
            msg(
                "The draft also keeps these, from earlier files: %(names)s. If this file replaces "
                "those, void them.",
                names=_titles(kept),
            )
        )
    if expired := [row for row in others if row.until and row.until < draft.effective_from]:
        cause = msg(
            "These expire before the draft's first day, and are left out: %(names)s.",
            names=_titles(expired),
        )
        report.warnings.add(cause)


def _titles(rows: list[Earlier]) -> Message:
    titles = [row.content.title() for row in rows[:NAMES_SHOWN]]
    return joined([*titles, *(["…"] if rows[NAMES_SHOWN:] else [])], "; ")


def _in_words(row: Earlier) -> Message:
    figures = [fact.value for fact in row.content.facts() if fact.value not in (None, "")]
    return joined([*figures, row.origin.in_words(), *filter(None, [row.until, row.reason])], "; ")
