"""Import, value and list a large stock of receivables on a throwaway PostgreSQL database.

    python -m benchmarks.receivables [--size N] [--server postgresql://user@host/postgres]

Exits with 1 if a limit is passed or a sampled receivable differs from plain arithmetic.
"""

import argparse
import os
import resource
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal
from itertools import islice
from pathlib import Path
from random import Random
from typing import Any
from urllib.parse import urlsplit

import django
import psycopg
from stdnum.br import cnpj

DAY = date(2025, 2, 11)
IMPORT_SECONDS, VALUE_SECONDS, MEGABYTES = 60, 20, 2048
RECEIVABLES_A_DEBTOR = 10
HEADER = "fundo;data;id;sacado;documento_sacado;aquisicao;vencimento;valor_aquisicao;valor_nominal"


def write_stock(path: Path, size: int) -> None:
    random = Random(1)
    bases = (f"TEST{number:08}" for number in range(size // RECEIVABLES_A_DEBTOR + 1))
    documents = [base + cnpj.calc_check_digits(base) for base in bases]
    days = [f"{DAY + timedelta(offset):%d/%m/%Y}" for offset in range(-500, 721)]
    with path.open("w", encoding="utf-8") as stream:
        print(HEADER, file=stream)
        for number in range(size):
            debtor = random.randrange(len(documents))
            due = random.randint(100, 499) if random.random() < 0.03 else random.randint(500, 1220)
            bought = min(due, 500) - random.randint(1, 100)
            face = random.randint(10_000, 9_000_000)
            cost = int(face / 1.3 ** ((due - bought) / 365))
            amounts = (f"{cents // 100},{cents % 100:02}" for cents in (cost, face))
            who = f"Sacado Fictício {debtor};{documents[debtor]}"
            row = f"FIDC Fictício;{days[500]};R{number};{who};{days[bought]};{days[due]}"
            stream.write(";".join((row, *amounts)) + "\n")


@contextmanager
def timed(label: str, failures: list[str], limit: float | None = None) -> Iterator[None]:
    """CPU time is this process's alone, without the database's."""
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{label:24}{wall:7.2f} s wall {cpu:7.2f} s CPU", flush=True)
    if limit and wall > limit:
        failures.append(f"{label} took over {limit} s")


def measure(path: Path) -> list[str]:
    django.setup()
    from django.core.management import call_command
    from django.db import connection
    from django.test import Client
    from django.urls import reverse

    from mam.core.importing import import_file
    from mam.core.models import User
    from pricing.runs.services import run_start, run_wait

    call_command("migrate", verbosity=0, skip_checks=False)
    analyst = User.objects.create_user("analista", roles=["analyst"])
    failures: list[str] = []
    with timed("Import", failures, IMPORT_SECONDS):
        import_file(actor=analyst, name=path.name, data=path.read_bytes())
    with timed("Value and provide", failures, VALUE_SECONDS):
        value = run_wait(run_start(actor=analyst, day=DAY)).fund_values.get()
    client = Client(headers={"host": "localhost"})
    client.force_login(analyst)
    client.get(reverse("fidc:list"))
    listing = reverse("fidc:receivables", args=[value.pk])
    for label, url in (
        ("FIDC page", reverse("fidc:value", args=[value.pk])),
        ("List, first page", listing),
        ("List, last page", f"{listing}?page=999999"),
        ("List, search", f"{listing}?q=ficticio+4321"),
    ):
        with timed(label, failures):
            if (status := client.get(url).status_code) != 200:
                failures.append(f"{label} answered {status}")
    failures += _sample_faults(path, value)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(f"{'Peak memory':24}{peak:7} MB")
    connection.close()
    return failures + [f"Memory passed {MEGABYTES} MB"] * (peak > MEGABYTES)


def _sample_faults(path: Path, value: Any) -> list[str]:
    from mam.core.calendars import Calendar
    from mam.core.parsing import parse_date
    from mam.core.rounding import truncate
    from pricing.fidc import provision_rows

    count, faults = Calendar.national(DAY).count, []
    with path.open(encoding="utf-8") as stream:
        for line, row in zip(islice(stream, 1, 1001), provision_rows(value), strict=False):
            cells = line.replace(",", ".").split(";")
            (bought, due), (cost, face) = map(parse_date, cells[5:7]), map(Decimal, cells[7:])
            expected = face
            if due > DAY:
                grown = Decimal(count(bought, DAY)) / count(bought, due)
                expected = truncate(cost * (face / cost) ** grown, 2)
            if row.present_value != expected:
                faults.append(f"{row.id} is worth {row.present_value}, not {expected}")
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=1_000_000)
    parser.add_argument("--server", default="postgresql://127.0.0.1/postgres")
    options = parser.parse_args()
    name = f"mam_benchmark_{uuid.uuid4().hex[:8]}"
    with (
        psycopg.connect(options.server, autocommit=True) as server,
        tempfile.TemporaryDirectory() as folder,
    ):
        os.environ.pop("REDIS_URL", None)
        os.environ.update(
            DJANGO_SETTINGS_MODULE="mam.settings",
            MAM_DATA_DIR=folder,
            DATABASE_URL=urlsplit(options.server)._replace(path=f"/{name}").geturl(),
        )
        write_stock(path := Path(folder, "recebiveis.csv"), options.size)
        print(f"{options.size:,} receivables, {path.stat().st_size // 1024**2} MB of CSV")
        server.execute(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
        try:
            failures = measure(path)
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")
    print("\n".join(failures) or "Within every limit.")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
