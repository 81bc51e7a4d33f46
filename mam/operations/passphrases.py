"""A backup's passphrase. It is never an argument, which other users of the machine could read."""

import os
import sys
from getpass import getpass
from pathlib import Path

from django.core.management.base import CommandParser
from django.views.decorators.debug import sensitive_variables

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.wording import say

VARIABLE = "MAM_BACKUP_PASSPHRASE"


def add_argument(parser: CommandParser) -> None:
    parser.add_argument(
        "--passphrase-file", type=Path, metavar="PATH", help="its first line is the passphrase"
    )


def is_given(file: Path | None) -> bool:
    """An empty variable counts, so that a script's mistake never makes a clear backup."""
    return file is not None or VARIABLE in os.environ


@sensitive_variables()
def read(file: Path | None, *, is_new: bool = False) -> str:
    """From the file, or else the variable, or else the keyboard."""
    if is_given(file):
        text = _text_of(file) if file else os.environ[VARIABLE]
        return text.partition("\n")[0].removesuffix("\r")
    if not sys.stdin.isatty():
        raise Refused(msg("An encrypted backup needs --passphrase-file or MAM_BACKUP_PASSPHRASE."))
    typed = getpass(say(msg("Passphrase:")) + " ")
    if is_new and typed != getpass(say(msg("The passphrase again:")) + " "):
        raise Refused(msg("The two passphrases differ."))
    return typed


def _text_of(file: Path) -> str:
    try:
        return file.read_text("utf-8-sig")
    except (OSError, UnicodeError):
        # The path is not shown, in case the passphrase itself was typed there.
        raise Refused(
            msg("The passphrase file does not exist, or cannot be read as UTF-8 text.")
        ) from None
