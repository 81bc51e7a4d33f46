from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from committee.oversight import documents, packing
from committee.oversight.services import report_seal
from mam.core import commands, wording
from mam.core.messages import msg
from mam.core.models import User
from mam.core.private_files import written_whole


class Command(commands.Command):
    help = "Seal a period's oversight report, and write it as a PDF or its tables as Excel."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--date", type=commands.day_argument, required=True, help="the first day"
        )
        parser.add_argument("--until", type=commands.day_argument, help="default: that one day")
        parser.add_argument(
            "--output", type=Path, required=True, help="a PDF, an .xlsx, or a folder for both"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        first, output = options["date"], Path(options["output"])
        report = report_seal(
            actor=User.objects.system(), first=first, last=options["until"] or first
        )
        contents, paths = packing.summary_in(report.contents.read()), [output]
        if output.is_dir():
            paths = [output / report.file_name, output / f"{report.stem}.xlsx"]
        for path in paths:
            with written_whole(path) as stream, wording.portuguese():
                is_excel = path.suffix.lower() == ".xlsx"
                stream.write(documents.workbook_of(contents) if is_excel else report.file.read())
            self.tell(
                msg("Wrote %(path)s. Verification code: %(code)s", path=str(path), code=report.code)
            )
        for gap in contents["missing"]:
            self.warn(gap)
