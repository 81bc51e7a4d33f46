"""The watched folder: each finished file is imported, then moved to done/ or refused/."""

import logging
import time
from datetime import date
from functools import partial
from itertools import count
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from mam.core.batches import keepers_of
from mam.core.errors import Refused
from mam.core.importing import Layout, Outcome, import_many
from mam.core.importing.folders import is_clutter, load
from mam.core.messages import msg
from mam.core.models import User
from mam.core.roles import ANALYSTS, require
from mam.core.wording import say
from marketdata.fetching.feeds import INBOX
from marketdata.fetching.services import record_round
from marketdata.fetching.turns import turn
from marketdata.models import Fetch, FetchResult

# What browsers and SFTP clients call a file until it is whole.
_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp")
_FAULTS = ".faults.txt"
# Leaves room for a number and `_FAULTS` in the 255 bytes that a name may have.
_LONGEST_NAME = 230

logger = logging.getLogger(__name__)


def inbox_sweep(*, actor: User) -> list[Fetch]:
    require(actor, ANALYSTS)
    inbox = Path(settings.INBOX_DIR)
    inbox.mkdir(parents=True, exist_ok=True)
    attempts = []
    with turn(INBOX) as renew:
        files = {_printable(path.name): path for path in sorted(inbox.iterdir()) if _is_ready(path)}
        sources = [(name, partial(load, path)) for name, path in files.items()]
        for outcome in import_many(actor=actor, sources=sources, vet=_vet):
            renew()
            attempts.append(_record(actor, outcome))
            _put_away(files[outcome.name], outcome)
    record_round(actor, attempts)
    return attempts


def _vet(layout: Layout, day: date | None) -> None:
    """The system account is an administrator too, which whoever writes to the folder is not."""
    if keepers_of(layout.key) != ANALYSTS:
        raise Refused(msg("Only an administrator can import people."))


def _printable(name: str) -> str:
    return "".join(c if c.isprintable() else "_" for c in name)


def _is_ready(path: Path) -> bool:
    if is_clutter(path) or path.suffix.lower() in _UNFINISHED:
        return False
    # A link would let whoever can write here have any file of the server read.
    if path.is_symlink() or not path.is_file():
        return False
    try:
        # A copy may keep the original's modification time, but not its change time.
        return time.time() - path.stat().st_ctime >= settings.INBOX_QUIET_SECONDS
    except FileNotFoundError:
        return False


def _record(actor: User, outcome: Outcome) -> Fetch:
    batch = outcome.batch
    came = FetchResult.REPEATED if outcome.repeated else FetchResult.STORED
    cause = outcome.summary if batch else outcome.problems[0].message
    return Fetch.objects.create(
        feed=INBOX,
        day=(batch and batch.day) or timezone.localdate(),
        name=outcome.name,
        result=came if batch else FetchResult.REFUSED,
        cause=cause.to_json(),
        batch=batch,
        actor=actor,
    )


def _put_away(path: Path, outcome: Outcome) -> None:
    folder = path.parent / ("done" if outcome.batch else "refused")
    name = outcome.name.encode()[-_LONGEST_NAME:].decode(errors="ignore")
    places = (folder / (f"{n}_{name}" if n > 1 else name) for n in count(1))
    try:
        folder.mkdir(exist_ok=True)
        target = path.rename(next(place for place in places if not place.exists()))
        if outcome.problems:
            lines = [outcome.summary, *(problem.message for problem in outcome.problems)]
            with target.with_name(target.name + _FAULTS).open("x", encoding="utf-8") as faults:
                faults.writelines(f"{say(line)}\n" for line in lines)
    except OSError as error:
        logger.warning("%s could not be put away: %s", outcome.name, error)
