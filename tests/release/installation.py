"""Runs inside an installation, under a release or today's code. It uses only released names."""

import hashlib
import io
import json
import time
from datetime import date
from pathlib import Path

from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection

from committee.models import Ata, AtaStatus
from mam.core import storage
from mam.core.models import User
from mam.core.signing import verification
from mam.demo import loading
from mam.security import second_factor
from pricing.models import DailyReport, Run
from pricing.runs import steps
from pricing.runs.services import run_open

TODAY = date(2026, 11, 25)
PHONE = "5eed" * 10
TABLES = ("prices", "funds", "positions", "provisions", "curves")


def fill():
    """Two days of the demonstration, a second factor, a pack, and a run that stopped half way."""
    call_command("migrate", verbosity=0)
    list(loading.load(TODAY, length=2))
    second_factor.enable(actor=User.objects.get(username="leitor"), key=PHONE, code=app_code())
    first, last = Run.objects.dates("day", "day")
    call_command("evidence_pack", date=first, output=Path("pack.zip"))
    run = run_open(actor=User.objects.system(), day=last)
    for chunk in steps.begin(run.pk):
        steps.work(run.pk, chunk)


def app_code(ahead=0):
    return second_factor.totp(PHONE).generate(time.time() + ahead).decode()


def observe():
    """Print all that users could take out of it."""
    documents = [*Ata.objects.filter(status=AtaStatus.SEALED), *DailyReport.objects.all()]
    verdicts = {str(one): verification.verify_file(one.file.read()) for one in documents}
    seen = {
        "exports": {
            f"{table} {day}": json.loads(_printed("export", table, f"--date={day}", format="json"))
            for day in Run.objects.dates("day", "day")
            for table in TABLES
        },
        "signatures": {
            name: [verdict.unaltered, verdict.trusted, verdict.final, len(verdict.signatures)]
            for name, verdict in verdicts.items()
        },
        "files": {path: _sha256(path) for path in storage.paths()},
        "schema": schema(),
    }
    print(json.dumps(seen))


def schema():
    """Each table's columns, indexes and constraints, without the order and names they came by."""
    describe, found = connection.introspection, {}
    with connection.cursor() as cursor:
        for table in describe.table_names(cursor):
            columns = describe.get_table_description(cursor, table)
            constraints = describe.get_constraints(cursor, table).values()
            found[table] = sorted(map(repr, [*columns, *constraints]))
    return found


def _printed(*args, **options):
    call_command(*args, stdout=(out := io.StringIO()), **options)
    return out.getvalue()


def _sha256(path):
    with default_storage.open(path) as file:
        return hashlib.sha256(file.read()).hexdigest()
