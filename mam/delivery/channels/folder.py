"""A new subfolder for each delivery, which appears whole by one rename."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from django.conf import settings

from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.delivery.channels.parcel import Parcel


def checked(address: str) -> str:
    _place(address)
    return os.path.normpath(address)


def send(parcel: Parcel) -> Message:
    about = parcel.manifest
    name = f"{about['sequencia']:06}_{about.get('data', about['tipo'])}_{parcel.key}"
    try:
        final = _place(parcel.destination.address) / name
        if not final.exists():
            _write(final, parcel.files)
        # Only now, because a slow worker may still be writing its own.
        for draft in final.parent.glob(f".{name}.*.part"):
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        cause = msg("The folder could not be written: %(cause)s", cause=str(error))
        raise Refused(cause) from None
    return msg("Written to %(path)s.", path=str(final))


def _place(address: str) -> Path:
    """With its links followed, so that none leads out of the allowed folders."""
    if not (allowed := settings.DELIVERY_FOLDERS):
        raise Refused(msg("No folder is allowed. The operator must set MAM_DELIVERY_FOLDERS."))
    place = Path(os.path.realpath(address))
    roots = [root for root in allowed if place.is_relative_to(os.path.realpath(root))]
    if not (roots and Path(address).is_absolute()):
        raise Refused(
            msg("Give a full path inside one of these: %(roots)s.", roots=", ".join(allowed))
        )
    # It is never created, or files would pile up unseen in place of a share that is not mounted.
    if not all(map(os.path.isdir, roots)):
        raise Refused(msg("The folder %(path)s does not exist.", path=max(roots, key=len)))
    return place


def _write(final: Path, files: dict[str, bytes]) -> None:
    draft = final.with_name(f".{final.name}.{secrets.token_hex(4)}.part")
    try:
        draft.mkdir(parents=True)
        for name, data in files.items():
            with (draft / name).open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
        _sync(draft)
        draft.rename(final)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    _sync(final.parent)


def _sync(folder: Path) -> None:
    """So that its names outlast a power cut. Some network shares do not offer this."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
