"""Damages small files at random and imports them. Anything but a clear refusal is a bug.

python -m scripts.fuzz [--seconds 120] [--seed 0] [--megabytes 500] [--only LAYOUT ...]
"""

import argparse
import gzip
import io
import os
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator
from datetime import date
from itertools import cycle
from pathlib import Path
from random import Random

import django
from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import transaction

DAY = date(2025, 2, 11)
# Of CPU, for one small file.
LONGEST_SECONDS = 5
WORD = re.compile(rb"[\w.,/+%-]+")
ODD_WORDS = [
    *(word.encode() for word in ("", " ", "-", "--", "0", "-1", "0,0", "1e999", "1e-999", "NaN")),
    *(word.encode() for word in ("²", "٣", "ß", "%(x)s", "-100", "100%", "null", "[]", "{}")),
    *(b"9" * digits for digits in (5, 10, 19, 30, 400, 5000)),
    *(b"31/02/2025", b"01/01/0001", b"31/12/9999", b"01/01/1990", b"31/12/2099", b"00000000"),
    *(b"15/02/2025", b"0,000000000000001", b'"', b";", b"\n", b"\r", b"\x00", b"\xff", b"<", b"&"),
]


def mutate(data: bytes, random: Random) -> bytes:
    words, lines = list(WORD.finditer(data)), data.splitlines(keepends=True)
    if not words:
        return data
    word, at = random.choice(words), random.randrange(len(data))
    match random.randrange(10):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + random.randbytes(1) + data[at + 1 :]
        case 2:
            # Keeps a fixed-width line's length.
            run = random.choice([b"0", b"9", b" ", b"-"]) * random.randint(1, 20)
            return (data[:at] + run + data[at + len(run) :])[: len(data)]
        case 3:
            lines.insert(random.randrange(len(lines) + 1), random.choice(lines))
            return b"".join(lines)
        case 4:
            lines.pop(random.randrange(len(lines)))
            return b"".join(lines)
        case 5:
            return data[: word.start()] + random.choice(words)[0] + data[word.end() :]
    # Damage to a header is mostly refused at once, so the later words get more of it.
    word = max(word, random.choice(words), key=re.Match.start)
    return data[: word.start()] + random.choice(ODD_WORDS) + data[word.end() :]


def damaged(data: bytes, random: Random) -> bytes:
    """Either the content is damaged, or the workbook or archive that holds it."""
    from scripts.fuzz_samples import as_html, as_xls, as_xlsx, as_xml, tarred, zipped

    match random.randrange(20):
        case 0:
            return mutate(zipped({"a": data}), random)
        case 1:
            return mutate(as_xls(data), random)
        case 2:
            return random.choice([as_xls, as_xlsx])(mutate(data, random))
        case 3:
            with zipfile.ZipFile(io.BytesIO(as_xlsx(data))) as book:
                parts = {
                    name: book.read(name) for name in book.namelist() if "docProps" not in name
                }
            name = random.choice([*parts, *["xl/worksheets/sheet1.xml"] * 5])
            return zipped(parts | {name: mutate(parts[name], random)})
        case 4:
            return mutate(random.choice([as_html, as_xml])(data), random)
        case 5:
            if random.randrange(2):
                return mutate(gzip.compress(data, mtime=0), random)
            return gzip.compress(mutate(tarred({"a": data}), random), mtime=0)
    for _ in range(random.choice([1, 1, 2, 3])):
        data = mutate(data, random)
    return data


def cases(seed: int, only: Collection[str] = ()) -> Iterator[tuple[str, bytes]]:
    """Endless, a layout after another."""
    from scripts.fuzz_samples import file_name, samples

    random = Random(seed)
    for key, data in cycle(sorted(p for p in samples().items() if not only or p[0] in only)):
        yield file_name(key), damaged(data, random)


def attempt(name: str, data: bytes, keep: bool = False) -> str:
    """The key of the layout that took the file, or nothing if it was refused."""
    from mam.core.errors import Refused
    from mam.core.importing import import_file
    from mam.core.models import User
    from mam.core.wording import say

    try:
        with transaction.atomic():
            batch = import_file(actor=User.objects.system(), name=name, data=data, day=DAY).batch
            transaction.set_rollback(not keep)
    except Refused as refusal:
        # Putting it into words must not fail either.
        for fault in getattr(refusal, "problems", [refusal]):
            say(fault.message)
        return ""
    return batch.kind if batch else ""


def prepare() -> None:
    """Store the registers that other samples cite."""
    from scripts.fuzz_samples import samples

    for key in ("ativos", "contribuidores", "fundos", "snd_caracteristicas"):
        attempt(key, samples()[key], keep=True)


class TooSlow(BaseException):
    """No `Exception`, or a reader might turn it into a refusal."""


def set_caps(megabytes: int) -> None:
    """On memory above what is now in use, and on the time that `run` gives each file."""

    def stop(*_: object) -> None:
        raise TooSlow

    signal.signal(signal.SIGPROF, stop)
    # Only Linux tells the size, and enforces the cap.
    if (sizes := Path("/proc/self/statm")).exists():
        in_use = int(sizes.read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + megabytes * 2**20,) * 2)


def run(seed: int, seconds: float, folder: Path, only: Collection[str] = ()) -> Counter[str]:
    tally: Counter[str] = Counter()
    end, places = time.process_time() + seconds, set()
    for number, (name, data) in enumerate(cases(seed, only)):
        if time.process_time() > end:
            break
        try:
            signal.setitimer(signal.ITIMER_PROF, LONGEST_SECONDS)
            tally["imported" if attempt(name, data) else "refused"] += 1
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # A panic in a Rust library is no Exception.
            tally["bugs"] += 1
            place = "".join(traceback.format_tb(error.__traceback__)[-3:])
            if place not in places:
                places.add(place)
                folder.mkdir(parents=True, exist_ok=True)
                (path := folder / f"{seed}-{number}-{name}").write_bytes(data)
                print(f"{path}: {error!r:.200}\n{place}", flush=True)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120, help="of CPU")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--megabytes", type=int, default=500, help="above its size at rest")
    parser.add_argument("--only", nargs="+", default=(), metavar="LAYOUT")
    parser.add_argument("--keep", type=Path, default=Path("build/fuzz"), help="for bugs' files")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(DJANGO_SETTINGS_MODULE="mam.settings", MAM_DATA_DIR=folder)
        os.environ.update(DATABASE_URL="", REDIS_URL="", MAM_STORAGE="", MAM_STORAGE_OPTIONS="")
        django.setup()
        # Making the tables straight from the models is much quicker.
        settings.MIGRATION_MODULES = {app.label: None for app in apps.get_app_configs()}
        call_command("migrate", run_syncdb=True, verbosity=0, skip_checks=True)
        prepare()
        set_caps(options.megabytes)
        tally = run(options.seed, options.seconds, options.keep, options.only)
    print(dict(tally))
    return bool(tally["bugs"])


if __name__ == "__main__":
    sys.exit(main())
