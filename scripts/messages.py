"""Bring the Portuguese catalogue up to date with the source: `make messages`."""

import os

import django
from django.core.management import call_command
from django.core.management.commands import makemessages

NOT_SOURCE = ["tests", "scripts", "docs", "build", "dist", "data", "demo-data", "requirements*"]


class Command(makemessages.Command):
    xgettext_options = [*makemessages.Command.xgettext_options, "--keyword=msg", "--keyword=noop"]
    # A guessed translation of a sentence about money is worse than an empty one.
    msgmerge_options = [*makemessages.Command.msgmerge_options, "--no-fuzzy-matching"]


if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "mam.settings")
    django.setup()
    call_command(
        Command(),
        locale=["pt_BR"],
        ignore_patterns=NOT_SOURCE,
        add_location="file",
        no_obsolete=True,
        no_wrap=True,
    )
