"""Earlier days of the big book, copied by SQL from its first day, and what a day takes on disk.

Importing and pricing twenty days would take a quarter of an hour. The copies are there for their
size alone: they are in no audit record, so `verify_audit` fails on this database afterwards.
"""

from datetime import date
from typing import Any
from unittest.mock import patch

from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.models import Max, QuerySet

from benchmarks.book import DAYS
from instruments.models import Balance, Portfolio, Position
from mam.core import background
from mam.core.calendars import Calendar
from mam.core.models import Batch, User
from mam.demo import clock
from marketdata.models import ListedClose, PublishedPrice, Quote, Settlement, StatedValue
from pricing.checks.selectors import open_findings
from pricing.checks.services import findings_justify
from pricing.models import Finding, FundValue, Price, Publication, PublishedFund, Run
from pricing.models.selectors import run_of
from pricing.publishing.services import day_publish

STORED_DAYS = 20
_DATED = (Portfolio, Balance, PublishedPrice, Quote, ListedClose, StatedValue, Settlement)


def publish_first_day() -> Publication:
    run = run_of(DAYS[0])
    assert run
    analyst, member = (User.objects.get(username=name) for name in ("analista", "membro"))
    # Nothing here opens the sealed report, so its task is not sent.
    with clock.at(DAYS[0], 21), patch.object(background, "offer"):
        for kind in set(open_findings(run).values_list("kind", flat=True)):
            findings = open_findings(run).filter(kind=kind)
            findings_justify(actor=analyst, findings=findings, reason="Ensaio.")
        return day_publish(actor=member, run=run)


def rows_of(publication: Publication) -> list[QuerySet[Any]]:
    """What one published day adds to the database."""
    day, run = publication.day, publication.run_id
    return [
        *(model.objects.filter(day=day) for model in _DATED),
        Position.objects.filter(portfolio__day=day),
        Run.objects.filter(pk=run),
        *(model.objects.filter(run=run) for model in (Price, FundValue, Finding, Publication)),
        PublishedFund.objects.filter(publication=publication),
    ]


def bytes_a_day(publication: Publication) -> dict[str, int]:
    """The day's share of each table with its indexes, and its stored files."""
    sizes = {}
    with connection.cursor() as cursor:
        for rows in rows_of(publication):
            cursor.execute("SELECT pg_total_relation_size(%s)", [rows.model._meta.db_table])
            share = rows.count() / max(rows.model.objects.count(), 1)
            sizes[rows.model.__name__] = round(cursor.fetchone()[0] * share)
    files = Batch.objects.filter(day=publication.day).values_list("file__size", flat=True)
    return sizes | {"files": sum(filter(None, files))}


def copy_back(publication: Publication, stored_days: int = STORED_DAYS) -> None:
    calendar, originals = Calendar.national(DAYS[0]), rows_of(publication)
    days = [calendar.shift(DAYS[0], -age) for age in range(stored_days - len(DAYS), 0, -1)]
    models = [rows.model for rows in originals]
    spans = {model: model.objects.aggregate(last=Max("pk"))["last"] or 0 for model in models}
    with transaction.atomic(), connection.cursor() as cursor:
        # Later statements would otherwise slow down as the copies pile up.
        for number, rows in enumerate(originals):
            query, parameters = rows.query.sql_with_params()
            cursor.execute(
                f"CREATE TEMPORARY TABLE day_{number} ON COMMIT DROP AS {query}", parameters
            )
        cursor.execute("SET LOCAL maintenance_work_mem = '512MB'")
        for number, model in enumerate(models):
            rebuild = _drop_checks(cursor, model._meta.db_table)
            for copy, day in enumerate(days, 1):
                cursor.execute(_copying(model, f"day_{number}", day, copy, spans))
            for statement in rebuild:
                cursor.execute(statement)
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")


def _copying(model: Any, source: str, day: date, copy: int, spans: dict[Any, int]) -> str:
    """The ids of each copy lie one span above those of the copy before."""
    columns, values = [], []
    for field in model._meta.concrete_fields:
        columns.append(column := connection.ops.quote_name(field.column))
        if span := spans.get(model if field.primary_key else field.related_model):
            values.append(f"{column} + {copy * span}")
        else:
            values.append(f"'{day}'" if field.name == "day" else column)
    target = f"{model._meta.db_table} ({', '.join(columns)})"
    return f"INSERT INTO {target} SELECT {', '.join(values)} FROM {source}"


def _drop_checks(cursor: Any, table: str) -> list[str]:
    """Drop the foreign keys and plain indexes. Returns the statements that bring them back."""
    cursor.execute(
        """
        SELECT format('ALTER TABLE %%s DROP CONSTRAINT %%I', conrelid::regclass, conname),
               format('ALTER TABLE %%s ADD CONSTRAINT %%I %%s NOT VALID',
                      conrelid::regclass, conname, pg_get_constraintdef(oid))
        FROM pg_constraint WHERE conrelid = %(table)s::regclass AND contype = 'f'
        UNION ALL
        SELECT format('DROP INDEX %%s', indexrelid::regclass), pg_get_indexdef(indexrelid)
        FROM pg_index WHERE indrelid = %(table)s::regclass AND NOT indisunique
        """,
        {"table": table},
    )
    pairs = cursor.fetchall()
    for drop, _ in pairs:
        cursor.execute(drop)
    return [rebuild for _, rebuild in pairs]
