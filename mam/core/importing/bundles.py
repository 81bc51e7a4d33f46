"""An archive of several files, such as a zipped folder, stands for the files in it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache, partial

from mam.core.errors import Refused
from mam.core.importing.turns import Source, printable
from mam.core.messages import msg
from mam.core.reading.archives import PackedFile, SeveralFiles, find_member

_SUFFIXES = (".zip", ".tar", ".gz", ".tgz")


def members_of(source: Source) -> list[PackedFile]:
    """Empty for any other file, and for an archive that its own import will refuse."""
    name, load = source
    with suppress(Refused):
        try:
            if name.lower().endswith(_SUFFIXES):
                find_member(name, load())
        except SeveralFiles as several:
            return sorted(several.members, key=path_of)
    return []


def path_of(member: PackedFile) -> str:
    """Only ever shown: nothing is written under this name."""
    return printable(member.path.replace("\\", "/"))


def unbundled(sources: Iterable[Source]) -> Iterator[Source]:
    # One archive is in memory at a time.
    opened = lru_cache(maxsize=1)(members_of)

    def read(bundle: Source, path: str, repeat: int) -> bytes:
        """`repeat` tells apart the files that have one path, as an archive allows."""
        members = [member for member in opened(bundle) if path_of(member) == path]
        if repeat >= len(members):
            raise Refused(msg("The archive changed while it was being imported."))
        return members[repeat].read()

    for source in sources:
        paths = list(map(path_of, opened(source)))
        if not paths:
            yield source
        for place, path in enumerate(paths):
            yield f"{source[0]}/{path}", partial(read, source, path, paths[:place].count(path))
