"""Bring the Portuguese catalogue up to date with the source: `make messages`."""

import os
import re
from pathlib import Path

import django
from django.core.management import call_command
from django.core.management.commands import makemessages

NOT_SOURCE = ["tests", "scripts", "docs", "build", "dist", "data", "demo-data", "requirements*"]
CATALOGUE = Path("locale/pt_BR/LC_MESSAGES/django.po")
RETIRED = "#. Retired from the code. Stored records may still hold it."


class Command(makemessages.Command):
    xgettext_options = [*makemessages.Command.xgettext_options, "--keyword=msg", "--keyword=noop"]
    # A guessed translation of a sentence about money is worse than an empty one.
    msgmerge_options = [*makemessages.Command.msgmerge_options, "--no-fuzzy-matching"]


def with_retired(before: str, after: str) -> str:
    """The catalogue `after`, and the sentences that Python code had in `before` and has lost.

    A message is stored in English and translated when shown, so its old wording is still needed.
    """
    present = _entries(after)
    retired = [
        f"{RETIRED}\n{_without_comments(entry)}"
        for source, entry in sorted(_entries(before).items())
        if source not in present
        and re.search(rf"^(#: .*\.py\b|{re.escape(RETIRED)})", entry, re.MULTILINE)
        and not entry.endswith('msgstr ""')
    ]
    return "\n\n".join([after.rstrip("\n"), *retired]) + "\n"


def _entries(catalogue: str) -> dict[str, str]:
    """Each entry's text, by the lines that give its context and its English."""
    entries = catalogue.strip("\n").split("\n\n")
    return {_without_comments(entry).partition("\nmsgstr")[0]: entry for entry in entries}


def _without_comments(entry: str) -> str:
    return "\n".join(line for line in entry.splitlines() if not line.startswith("#"))


if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "mam.settings")
    django.setup()
    earlier = CATALOGUE.read_text(encoding="utf-8") if CATALOGUE.exists() else ""
    call_command(
        Command(),
        locale=["pt_BR"],
        ignore_patterns=NOT_SOURCE,
        add_location="file",
        no_obsolete=True,
        no_wrap=True,
    )
    updated = with_retired(earlier, CATALOGUE.read_text(encoding="utf-8"))
    CATALOGUE.write_text(updated, encoding="utf-8")
