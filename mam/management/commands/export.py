from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from committee.atas.exporting import EARLIER_FOLDER, disposed, write_earlier, write_sealed
from mam.core import commands, wording
from mam.core.errors import Refused
from mam.core.exporting import FORMATS
from mam.core.messages import msg
from pricing.analysis.exports import EXPORTS, STANDING, Export, Rows, run_to_export
from pricing.analysis.fair_value.statements import Statement, statements
from pricing.analysis.fair_value.tables import TABLES
from pricing.analysis.fixes.files import export_fixes
from pricing.analysis.position_xml.writing import LAYOUTS, write_all
from pricing.models.standing import Standing

KINDS = [*EXPORTS, *TABLES, "minutes", *LAYOUTS, "fixes"]
PUBLISHED = [name for name, export in EXPORTS.items() if STANDING[0] in export.keys]
PUBLISHED += [*TABLES, *LAYOUTS]


def _unpublished(days: Sequence[date]) -> Refused:
    listed = ", ".join(map(wording.day, days))
    return Refused(msg("Nothing in this export is published for %(days)s.", days=listed))


def _nothing(first: date, last: date) -> Refused:
    return Refused(
        msg("There is nothing to export from %(first)s to %(last)s.", first=first, last=last)
    )


class Command(commands.Command):
    help = "Write a day's results as CSV, Excel, JSON or position XML, or the sealed atas as PDFs."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("what", choices=KINDS)
        parser.add_argument("--date", type=commands.day_argument, help="default: last day priced")
        parser.add_argument(
            "--until", type=commands.day_argument, help="also each business day up to this one"
        )
        parser.add_argument(
            "--format", choices=list(FORMATS), help="default: the output's extension, else csv"
        )
        parser.add_argument(
            "--output",
            type=Path,
            help="default: standard output; for minutes, xml, xml5 and fixes, a folder",
        )
        parser.add_argument(
            "--published",
            action="store_true",
            help="only what is published and still stands; exit with 1 if nothing is",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        if options["until"] and not options["date"]:
            raise Refused(msg("--until needs the period's first day in --date."))
        if options["until"] and options["until"] < options["date"]:
            period = {"first": options["date"], "last": options["until"]}
            raise Refused(msg("There is no business day from %(first)s to %(last)s.", **period))
        if options["published"] and options["what"] not in PUBLISHED:
            raise Refused(msg("--published is only for: %(names)s.", names=", ".join(PUBLISHED)))
        if options["what"] == "minutes":
            self.minutes(options)
            return
        if options["what"] in LAYOUTS:
            self.xml(options)
            return
        if options["what"] == "fixes":
            self.fixes(options)
            return
        output = options["output"]
        suffix = output.suffix.lower().lstrip(".") if output else ""
        kind = options["format"] or (suffix if suffix in FORMATS else "csv")
        if kind == "xlsx" and not output and self.stdout.isatty():
            raise Refused(msg("An Excel file cannot be shown in a terminal. Use --output."))
        data = FORMATS[kind].write(*self.table(options))
        if output:
            output.parent.mkdir(parents=True, exist_ok=True)
            output.write_bytes(data)
        elif hasattr(self.stdout, "buffer"):
            self.stdout.buffer.write(data)
        else:
            self.stdout.write(data.decode(), ending="")

    def table(self, options: dict[str, Any]) -> tuple[Sequence[str], Rows]:
        if table := TABLES.get(options["what"]):
            return table.keys, table.rows(self.statements(options))
        export = EXPORTS[options["what"]]
        days = self.days(export, options["date"], options["until"])
        every = chain.from_iterable(map(export.rows, days))
        return export.keys, self.published(export, days) if options["published"] else every

    def statements(self, options: dict[str, Any]) -> Iterator[Statement]:
        """Each fund's. What qualifies one is said on standard error."""
        first = options["date"] or run_to_export(None).day
        last, one = options["until"] or first, None
        for one in statements(first, last, published=options["published"]):
            for note in one.notes():
                self.warn(msg("%(fund)s: %(note)s", fund=str(one.fund), note=note))
            yield one
        if one is None:
            raise _nothing(first, last)

    def days(self, export: Export, first: date | None, last: date | None) -> Sequence[date | None]:
        """Of a period, the days that have the table. The others are named on standard error."""
        if first is None or last is None:
            return [first]
        asked = commands.days_between(first, last)
        if not (days := list(filter(export.has_day, asked))):
            raise _nothing(first, last)
        if lacking := sorted(set(asked) - set(days)):
            listed = ", ".join(map(wording.day, lacking))
            self.warn(msg("Left out, with nothing to export: %(days)s.", days=listed))
        return days

    def published(self, export: Export, days: Sequence[date | None]) -> Rows:
        """Refuses if no day has a row that is out, and else names the days that have none."""
        priced, lacking = [day or run_to_export(None).day for day in days], []
        for day in priced:
            rows = export.published(day)
            if first := next(rows, None):
                yield first
                yield from rows
            else:
                lacking.append(day)
        if lacking == priced:
            raise _unpublished(lacking)
        if lacking:
            self.warn(_unpublished(lacking).message)

    def xml(self, options: dict[str, Any]) -> None:
        if not (folder := options["output"]):
            raise Refused(msg("Name a folder for the position files with --output."))
        days = self.days(EXPORTS["positions"], options["date"], options["until"])
        runs = [run_to_export(day) for day in days]
        drafts = [run for run in runs if options["published"] and not Standing.of_run(run).stands]
        if drafts == runs:
            raise _unpublished([run.day for run in drafts])
        if drafts:
            self.warn(_unpublished([run.day for run in drafts]).message)
        layout = LAYOUTS[options["what"]]
        written = [write_all(run, folder, layout) for run in runs if run not in drafts]
        count = sum(files for files, _ in written)
        refusals = [refusal for _, own in written for refusal in own]
        self.tell(
            msg("Position files written to %(folder)s: %(count)s.", folder=str(folder), count=count)
        )
        for refusal in refusals:
            self.warn(refusal)
        if refusals:
            raise Refused(msg("Funds that were not written: %(count)s.", count=len(refusals)))

    def fixes(self, options: dict[str, Any]) -> None:
        if not (folder := options["output"]):
            raise Refused(msg("Name a folder for the fixes with --output."))
        if options["format"] not in (None, "csv"):
            self.warn(msg("Fixes are written as CSV templates: --format is ignored."))
        for line in export_fixes(options["until"] or options["date"], folder):
            self.tell(" ".join(map(wording.say, line)))

    def minutes(self, options: dict[str, Any]) -> None:
        if not (folder := options["output"]):
            raise Refused(msg("Name a folder for the atas with --output."))
        period = (options["date"], options["until"]) if options["until"] else None
        if not period and (options["date"] or options["format"]):
            self.warn(msg("Every sealed ata is written as a PDF: --date and --format are ignored."))
        count = write_sealed(folder, period)
        self.tell(
            msg("Sealed atas written to %(folder)s: %(count)s.", folder=str(folder), count=count)
        )
        if count := write_earlier(apart := folder / EARLIER_FOLDER, period):
            said = {"folder": str(apart), "count": count}
            self.tell(msg("Earlier atas written to %(folder)s: %(count)s.", **said))
        for ata in disposed(period):
            self.warn(msg("%(ata)s is left out: compliance disposed of its file.", ata=str(ata)))
