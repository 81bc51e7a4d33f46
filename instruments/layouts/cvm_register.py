"""CVM's register (`registro_fundo_classe.zip`), for the funds that the house values or holds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from django.utils import timezone

from instruments.cvm import entries, reading
from instruments.cvm.completing import funds_complete
from instruments.cvm.entries import Ours
from instruments.cvm.reading import NamedFirm, Picked, Registered
from instruments.models import AssetTerms, CvmEntry, Fund, Portfolio
from mam.core import wording
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import listed
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch
from mam.core.parsing import fold
from mam.core.reading import Document, Table

_NORMAL = "em funcionamento normal"


@dataclass
class _Register(Table):
    ours: dict[str, Ours] = field(default_factory=dict)
    picked: Picked = field(default_factory=lambda: Picked({}, {}, False))
    day: date = date.min


@register
class CvmRegister(Layout):
    key = "cvm_cadastro"
    label = noop("CVM fund register")
    description = noop(
        "registro_fundo_classe.zip. It names and checks the funds and quotas that are registered "
        "here, and adds none."
    )
    # After the files that register funds and quotas.
    order = 85
    signature = re.compile(rb'(\xef\xbb\xbf)?"?ID_Registro_(Fundo|Classe)"?;')
    file_names = "registro_(fundo|classe|subclasse)"
    outline = reading.ANY_FILE

    def repeats(self, batch: Batch, document: Document) -> bool:
        """A fund or a quota that was registered since may be in it."""
        changes = Fund.history.filter(history_date__gt=batch.created_at)
        return not (
            changes.exclude(history_change_reason=batch.name).exists()
            or AssetTerms.objects.filter(batch__gt=batch.pk).exists()
            or Portfolio.objects.filter(batch__gt=batch.pk).exists()
        )

    def read(self, document: Document) -> Table:
        table = _Register.empty("CNPJ", "Denominacao_Social", "Situacao", published=True)
        table.day = document.day_in_name or document.day or timezone.localdate()
        table.ours = entries.ours_by_cnpj()
        table.picked = reading.pick(document, table.ours)
        for cnpj, one in table.picked.found.items():
            table.append(one.line, wording.cnpj(cnpj), one.name, one.situation)
        return table

    def day(self, table: Table) -> date:
        assert isinstance(table, _Register)
        return table.day

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        assert isinstance(table, _Register)
        found, odd, is_whole = table.picked
        if not table.ours:
            note = msg("No fund or quota here has a CNPJ, so there was nothing to look up.")
            report.additions.add(note)
        earlier = entries.latest()
        same_kind = Batch.objects.filter(kind=self.key, voided_at=None, day__gt=table.day)
        if newer := same_kind.order_by("day").last():
            found = {cnpj: one for cnpj, one in found.items() if cnpj not in earlier}
            note = msg(
                "The register of %(day)s is newer, so only funds that it lacks were taken.",
                day=newer.day,
            )
            report.warnings.add(note)
        _entries_store(batch, found, earlier, report)
        funds_complete(batch, found, report)
        for cnpj, one in found.items():
            for doubt in _doubts(table.ours[cnpj], one):
                report.warnings.add(doubt)
        for cnpj, line in odd.items():
            note = msg(
                "%(name)s: row %(row)s has a separator too many or too few.",
                name=str(table.ours[cnpj]),
                row=str(line),
            )
            report.set_aside.add(note)
        if is_whole and (absent := table.ours.keys() - table.picked.found.keys() - odd.keys()):
            note = msg(
                "CVM has no fund or class with their CNPJ (%(count)s): %(names)s",
                count=len(absent),
                names=listed(sorted(str(table.ours[cnpj]) for cnpj in absent)),
            )
            report.warnings.add(note)


def _entries_store(
    batch: Batch, found: dict[str, Registered], earlier: dict[str, CvmEntry], report: Report
) -> None:
    """Only what changed. One of the three files alone erases nothing that the others said."""
    changed = []
    for cnpj, one in found.items():
        old = earlier.get(cnpj, CvmEntry())
        new = CvmEntry(batch=batch, cnpj=cnpj, name=one.name, situation=one.situation)
        new.manager = _names(one.managers, old.manager)
        new.custodian = _names(one.custodians, old.custodian)
        new.subclasses = old.subclasses if one.subclasses is None else one.subclasses
        if (_facts(new), new.subclasses) != (_facts(old), old.subclasses):
            changed.append(new)
        if old.pk:
            report.compare(f"CVM, {wording.cnpj(cnpj)}", _facts(old), _facts(new))
    CvmEntry.objects.bulk_create(changed, batch_size=500)


def _names(firms: list[NamedFirm] | None, before: str) -> str:
    return before if firms is None else "; ".join(firm.name for firm in firms)


def _facts(entry: CvmEntry) -> dict[str, str]:
    titles = ("Denominacao_Social", "Situacao", "Gestor", "Custodiante")
    return {title: getattr(entry, name) for title, name in zip(titles, entry.FACTS, strict=True)}


def _doubts(ours: Ours, theirs: Registered) -> Iterator[Message]:
    name = str(ours)
    if fold(theirs.situation) != _NORMAL:
        yield msg("%(name)s is “%(status)s” at CVM.", name=name, status=theirs.situation)
    if theirs.classes:
        yield msg(
            "%(name)s has a fund's CNPJ, and CVM gives quotas under those of its classes: "
            "%(classes)s.",
            name=name,
            classes=listed(map(wording.cnpj, theirs.classes)),
        )
    if theirs.subclasses is None:
        return
    known = listed(f"{key} ({title})" for key, title in theirs.subclasses.items()) or "—"
    # A quota of a fund that is valued here may name its subclass by the house's own name.
    cited = [(name, one) for one in ours.subclasses] if ours.fund else ours.quotas.items()
    for subject, subclass in sorted(cited):
        if subclass and subclass not in theirs.subclasses:
            yield msg(
                "%(name)s has the subclass %(subclass)s. CVM lists: %(known)s.",
                name=subject,
                subclass=subclass,
                known=known,
            )
        elif subclass == "" and len(theirs.subclasses) > 1:
            yield msg(
                "%(name)s names no subclass. CVM lists: %(known)s.", name=subject, known=known
            )
