"""What goes into the pack of a period. Anything found altered stops it from being signed."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from typing import IO, Any

from django.core.files.storage import default_storage
from django.db.models import Min, Q, QuerySet

from committee.atas import earlier
from committee.atas.selectors import file_name
from committee.manual.document import as_pdf
from committee.manual.versions import Stretch, Version, stretches
from committee.models import Ata, AtaStatus, Attachment, Meeting, Proposal, Retraction
from mam.core import audit, digests, integrity
from mam.core.errors import Refused
from mam.core.exporting import to_csv
from mam.core.messages import Message, msg
from mam.core.models import AuditEvent, AuditHead, Batch, StoredFile
from mam.evidence import gaps, readme
from mam.evidence.archive import Archive, records, safe_name
from mam.trail.details import action_label
from marketdata.models import Quote
from pricing.analysis.exports import EXPORTS
from pricing.models import DailyReport, FundValue, Policy, PolicyStatus, Price, Run, RunFit
from pricing.models.selectors import standing_runs
from pricing.policies.origins import AtaNumber, atas_cited
from pricing.policies.timeline import ids_in_force
from pricing.publishing import integrity as pricing_integrity

Step = Callable[[], Any]
WHOLE_LOG = "log/events.jsonl"


def attachment_path(attachment: Attachment) -> str:
    return f"attachments/{attachment.pk}-{safe_name(attachment.name)}"


class Pack:
    def __init__(self, output: IO[bytes], first: date, last: date) -> None:
        self.archive = Archive(output)
        self.period = (first, last)
        self.runs = list(standing_runs().filter(day__range=self.period).order_by("day"))
        self.index: list[tuple[Any, ...]] = []
        self.unfiled: list[AtaNumber] = []
        self.notes: list[Message] = []

    def write(self, progress: Callable[[int], Any]) -> None:
        """`progress` is told each new percentage."""
        with self.archive.zip:
            steps, told = [*self._committee(), *self._pricing(), *self._sources()], 0
            steps += [self._manual, self._log, self._close]
            for done, step in enumerate(steps, 1):
                step()
                if (percent := 100 * done // len(steps)) > told:
                    progress(told := percent)

    def _committee(self) -> Iterator[Step]:
        meetings = Meeting.objects.filter(starts_at__date__range=self.period)
        atas = Ata.objects.filter(
            Q(meeting__in=meetings) | Q(sealed_at__date__range=self.period), status=AtaStatus.SEALED
        )
        for ata in atas.order_by("pk"):
            assert ata.file
            yield partial(self._file, f"atas/{file_name(ata)}", str(ata), ata.file)
        covered = Meeting.objects.filter(Q(pk__in=meetings) | Q(pk__in=atas.values("meeting")))
        proposals = Proposal.objects.filter(
            Q(item__meeting__in=covered) | Q(closed_at__date__range=self.period)
        )
        for pk in proposals.order_by("pk").values_list("pk", flat=True):
            yield partial(self._proposal, pk)
        attachments = Attachment.objects.filter(Q(meeting__in=covered) | Q(proposal__in=proposals))
        for one in attachments.select_related("file").order_by("pk"):
            yield partial(self._file, attachment_path(one), one.name, one.file)

    def _pricing(self) -> Iterator[Step]:
        yield pricing_integrity.policies
        days = {*self.period, *(run.day for run in self.runs)}
        policies = Policy.objects.filter(
            Q(pk__in={pk for day in days for pk in ids_in_force(day)})
            | Q(pk__in=Price.objects.filter(run__in=self.runs).values("policy"))
            | Q(effective_from__range=self.period)
            | Q(approved_at__date__range=self.period),
            status=PolicyStatus.APPROVED,
        )
        # A part comes with its whole, and a ratification with its measure.
        related = Q(pk__in=policies.values("whole")) | Q(pk__in=policies.values("ratifies"))
        policies = Policy.objects.filter(Q(pk__in=policies) | related)
        for policy in policies.order_by("pk"):
            content = records(policies.filter(pk=policy.pk))[0] | {"title": str(policy)}
            yield partial(
                self.archive.add_json, f"policies/{policy.pk}-{policy.kind}.json", content
            )
        yield from self._earlier_atas(policies)
        for run in self.runs:
            yield partial(self._day, run)
        reports = DailyReport.objects.filter(publication__day__range=self.period)
        for report in reports.select_related("publication", "file").order_by("pk"):
            if report.file:
                path = f"days/{report.publication.day}/{report.file_name}"
                yield partial(self._file, path, str(report), report.file)

    def _earlier_atas(self, policies: QuerySet[Policy]) -> Iterator[Step]:
        """Those of the period, and those that its policies cite."""
        found = earlier.by_number(cited := atas_cited(policies))
        self.unfiled = sorted(cited - found.keys())
        found |= {ata.ata_number: ata for ata in earlier.filed().filter(day__range=self.period)}
        for _, ata in sorted(found.items()):
            yield partial(self._file, f"earlier/{ata.file_name}", ata.name, ata.file)

    def _sources(self) -> Iterator[Step]:
        """Those of the period, and the older terms, portfolios, balances and quotes it used."""
        prices = Price.objects.filter(run__in=self.runs)
        values = FundValue.objects.filter(run__in=self.runs)
        first, last = self.period
        oldest = prices.filter(evidence__has_key="quotes").aggregate(day=Min("as_of"))["day"]
        quotes = Quote.objects.filter(
            Q(day__range=(min(oldest or first, first), last))
            | Q(batch__created_at__date__range=self.period)
        )
        batches = Batch.objects.filter(
            Q(day__range=self.period)
            | Q(created_at__date__range=self.period)
            | Q(pk__in=quotes.values("batch"))
            | Q(pk__in=prices.values("terms__batch"))
            | Q(pk__in=values.values("portfolio__batch"))
            | Q(pk__in=values.values("balance__batch"))
        )
        for batch in batches.select_related("file").defer("report").order_by("pk"):
            if batch.file:
                path = f"sources/files/{batch.pk}-{safe_name(batch.name)}"
                yield partial(self._file, path, batch.name, batch.file, batch.voided_at)
            else:
                yield partial(self._entry, batch)
        cited = quotes.exclude(evidence=None).select_related("evidence").order_by("pk")
        for file, name in {quote.evidence: quote.evidence_name for quote in cited}.items():
            assert file
            yield partial(self._file, f"sources/quotes/{file.pk}-{safe_name(name)}", name, file)

    def _file(self, path: str, name: str, file: StoredFile, voided_at: Any = None) -> None:
        kept = None if file.disposed_at else path
        self.index.append((kept, name, file.sha256, file.retain_until, voided_at, file.disposed_at))
        if not kept:
            self.notes.append(msg("%(name)s was disposed of.", name=name))
            return
        if not default_storage.exists(file.path):
            raise integrity.file_altered(file)
        with default_storage.open(file.path) as stream:
            if self.archive.add(path, stream.chunks()) != file.sha256:
                raise integrity.file_altered(file)

    def _proposal(self, pk: int) -> None:
        own = Proposal.objects.filter(pk=pk)
        proposal = own.get()
        parts = {
            "votes": records(proposal.votes.all()),
            "recusals": records(proposal.recusals.all()),
        }
        parts["retractions"] = records(Retraction.objects.filter(recusal__proposal=proposal))
        parts["revisions"] = records(proposal.revisions.all())
        self.archive.add_json(f"proposals/{pk}.json", records(own)[0] | parts)

    def _entry(self, batch: Batch) -> None:
        content = records(Batch.objects.filter(pk=batch.pk))[0]
        for table in digests.tables_of(batch.pk):
            content[table.model._meta.model_name] = records(table.rows(batch.pk))
        self.archive.add_json(f"sources/entries/{batch.pk}.json", content)

    def _day(self, run: Run) -> None:
        pricing_integrity.check_results(run)
        for name in ("prices", "funds", "subclasses", "positions", "provisions", "exceptions"):
            export = EXPORTS[name]
            self.archive.add(
                f"days/{run.day}/{name}.csv", [to_csv(export.keys, export.rows(run.day))]
            )
        for data in RunFit.objects.filter(run=run).values_list("data", flat=True):
            self.archive.add(f"days/{run.day}/fit.json", [data.encode()])

    def _manual(self) -> None:
        """Each stretch is drawn too, as its rules or ladder may not be the registered ones."""
        rows, copies = [], {}
        for one in stretches(*self.period):
            if (label := one.version.label) not in copies:
                copies[label] = self._registered(one.version)
            rows.append((one.first, one.last, label, self._manual_of(one), copies[label]))
        header = ("de", "ate", "versao", "caminho", "copia_registrada")
        self.archive.add("manual/versions.csv", [to_csv(header, rows)])

    def _registered(self, version: Version) -> str | None:
        """Add the copy of each of its registrations, and give the path of the one that stands."""
        path = None
        for one in version.registrations:
            if one.file:
                self._file(path := f"manual/{one.file_name}", one.protocol, one.file)
        return path if version.stored_copy else None

    def _manual_of(self, stretch: Stretch) -> str | None:
        """Its path. A machine that cannot make PDFs still makes the rest of the pack."""
        try:
            content = as_pdf(stretch.version, stretch.history)
        except Refused as refusal:
            self.notes.append(msg("The manual is left out: %(cause)s", cause=refusal.message))
            return None
        self.archive.add(path := f"manual/{stretch.first}-v{stretch.version.label}.pdf", [content])
        return path

    def _log(self) -> None:
        head = AuditHead.objects.get()
        integrity.chain()
        events = AuditEvent.objects.filter(pk__lte=head.number).order_by("pk")
        lines = (f"{audit.event_text(event)}\n".encode() for event in events.iterator())
        self.archive.add(WHOLE_LOG, lines)
        self.archive.add("log/head.txt", [f"{head.number} {head.hash}\n".encode()])
        rows = (
            (e.pk, e.at, e.actor_name, action_label(e.action), e.subject_label, e.reason, e.hash)
            for e in events.filter(at__date__range=self.period).iterator()
        )
        header = ("numero", "quando", "quem", "acao", "objeto", "motivo", "hash")
        self.archive.add("log/events.csv", [to_csv(header, rows)])

    def _close(self) -> None:
        header = ("caminho", "nome", "sha256", "guardar_ate", "anulado_em", "descartado_em")
        self.archive.add("files.csv", [to_csv(header, self.index)])
        self.archive.add("days.csv", [to_csv(gaps.DAY_HEADER, gaps.day_rows(self.period))])
        notes = [*gaps.notes(self.period), *self.notes]
        notes += [msg("Ata %(ata)s is cited, and is not filed.", ata=str(n)) for n in self.unfiled]
        readme.add_to(self.archive, *self.period, notes)
        self.archive.seal()
