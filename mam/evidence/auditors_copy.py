"""An auditor's copy of a pack, which is sealed anew because it leaves out what is not theirs."""

import hashlib
import json
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO

from committee.models import Attachment, PeriodReport
from mam.core import limits, storage
from mam.core.models import AuditEvent, EvidencePack, User
from mam.core.visibility import visible
from mam.evidence import readme
from mam.evidence.archive import MANIFEST, ROOT_CERTIFICATE, SIGNATURE, Archive
from mam.evidence.contents import WHOLE_LOG, attachment_path

_MADE_ANEW = {MANIFEST, ROOT_CERTIFICATE, SIGNATURE, *readme.LANGUAGES}


def copy_for(auditor: User, pack: EvidencePack) -> IO[bytes]:
    """A temporary file, which the caller closes."""
    shown = set(visible(auditor, AuditEvent.objects.all()).values_list("pk", flat=True))
    reports = PeriodReport.objects.exclude(pk__in=visible(auditor, PeriodReport.objects.all()))
    hidden = set(map(attachment_path, Attachment.objects.filter(file__in=reports.values("file"))))
    with storage.open_intact(pack.path, pack.sha256, str(pack)) as zipped:
        copy = Archive(output := tempfile.TemporaryFile())  # noqa: SIM115
        with zipfile.ZipFile(zipped) as whole, copy.zip:
            for name in (name for name in whole.namelist() if name not in hidden):
                with whole.open(name) as file:
                    if name == WHOLE_LOG:
                        copy.add(name, _with_gaps(file, shown))
                    else:
                        place = readme.ORIGINAL if name in _MADE_ANEW else ""
                        copy.add(place + name, iter(partial(file.read, limits.MB), b""))
            readme.add_to(copy, pack.first_day, pack.last_day, is_copy=True)
            copy.seal()
    output.seek(0)
    return output


def _with_gaps(lines: Iterable[bytes], shown: set[int]) -> Iterator[bytes]:
    """Of an event that is left out: its number, its hash and the hash of the one before."""
    for line in lines:
        number, *_, previous = json.loads(line)
        if number in shown:
            yield line
        else:
            own = hashlib.sha256(line.rstrip()).hexdigest()
            yield f"{json.dumps([number, own, previous])}\n".encode()
