"""Import, value and list a large stock of receivables, in an empty installation."""

import resource
from datetime import date, timedelta
from decimal import Decimal
from itertools import islice
from pathlib import Path
from random import Random
from time import perf_counter

from django.conf import settings
from django.core.management import call_command
from django.test import Client
from django.urls import reverse
from stdnum.br import cnpj

from benchmarks.figures import Figure, noted, under
from benchmarks.loading import timed_imports
from mam.core.calendars import Calendar
from mam.core.models import User
from mam.core.parsing import parse_date
from mam.core.rounding import truncate
from mam.demo.files import File
from pricing.analysis.fidc.rows import provision_rows
from pricing.models import FundValue
from pricing.runs.services import run_start, run_wait

DAY = date(2025, 2, 11)
SIZE = 1_000_000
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


def measure(scale: float) -> list[Figure]:
    size, path = max(100, round(SIZE * scale)), Path(settings.DATA_DIR, "recebiveis.csv")
    write_stock(path, size)
    call_command("migrate", verbosity=0, skip_checks=False)
    analyst = User.objects.create_user("analista", roles=["analyst"])
    (importing,) = timed_imports(analyst, [File(path.name, path.read_bytes())]).values()
    start = perf_counter()
    value = run_wait(run_start(actor=analyst, day=DAY)).fund_values.get()
    valuing = perf_counter() - start
    if faults := _sample_faults(path, value):
        raise RuntimeError("; ".join(faults))
    found = [
        under(f"Importing {size:,} receivables", importing, IMPORT_SECONDS, "s"),
        under("Valuing and providing for them", valuing, VALUE_SECONDS, "s"),
        *_page_figures(analyst, value),
    ]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [*found, under("Peak memory with the receivables", peak, MEGABYTES, "MB")]


def _page_figures(analyst: User, value: FundValue) -> list[Figure]:
    client = Client(headers={"host": "localhost"})
    client.force_login(analyst)
    client.get(reverse("fidc:list"))
    listing, found = reverse("fidc:receivables", args=[value.pk]), []
    for label, url in (
        ("The FIDC's page", reverse("fidc:value", args=[value.pk])),
        ("Its receivables, first page", listing),
        ("Its receivables, last page", f"{listing}?page=999999"),
        ("Its receivables, search", f"{listing}?q=ficticio+4321"),
    ):
        start = perf_counter()
        if (status := client.get(url).status_code) != 200:
            raise RuntimeError(f"{label} answered {status}.")
        found.append(noted(label, (perf_counter() - start) * 1000, "ms"))
    return found


def _sample_faults(path: Path, value: FundValue) -> list[str]:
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
