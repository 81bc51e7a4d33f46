"""Database triggers that refuse to change or delete `Frozen` rows, or to delete a person.

They are laid again after every `migrate`, because SQLite drops a table's triggers whenever a
migration rebuilds the table.
"""

from collections.abc import Iterator
from typing import Any

from django.apps import apps
from django.db import connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper

from mam.core.models import Frozen, User

REFUSAL = "this record is kept unchanged"
POSTGRES_ACTION = "EXECUTE FUNCTION mam_refuse()"
SQLITE_ACTION = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"


def remove(using: str = "default", **_: Any) -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT proname FROM pg_proc WHERE proname ~ '^mam_refuse' "
                "AND pg_function_is_visible(oid)"
            )
            for (name,) in cursor.fetchall():
                cursor.execute(f"DROP FUNCTION {name}() CASCADE")
            return
        cursor.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger' AND name GLOB 'mam_*'"
        )
        for (name,) in cursor.fetchall():
            cursor.execute(f"DROP TRIGGER {name}")


def install(using: str = "default", **_: Any) -> None:
    connection = connections[using]
    with transaction.atomic(using), connection.cursor() as cursor:
        remove(using)
        if connection.vendor == "postgresql":
            cursor.execute(_postgres_function("mam_refuse", "true"))
        tables = connection.introspection.table_names()
        for model in apps.get_models():
            if issubclass(model, Frozen) and model._meta.db_table in tables:
                for statement in _statements(model, connection):
                    cursor.execute(statement)
        if User._meta.db_table in tables:
            action = POSTGRES_ACTION if connection.vendor == "postgresql" else SQLITE_ACTION
            cursor.execute(
                f"CREATE TRIGGER mam_people_delete BEFORE DELETE ON {User._meta.db_table} "
                f"FOR EACH ROW {action}"
            )


def _statements(model: type[Frozen], connection: BaseDatabaseWrapper) -> Iterator[str]:
    table = model._meta.db_table
    postgres = connection.vendor == "postgresql"
    quote = connection.ops.quote_name
    # PostgreSQL's numeric calls 1.0 and 1.00 equal, hence the comparison as text.
    differs = (
        "OLD.{0}::text IS DISTINCT FROM NEW.{0}::text" if postgres else "OLD.{0} IS NOT NEW.{0}"
    )
    changed = " OR ".join(
        differs.format(quote(str(field.column)))
        for field in model._meta.concrete_fields
        if field.name not in model.mutable_fields
    )
    action = POSTGRES_ACTION if postgres else SQLITE_ACTION
    frozen = f"({model.frozen_when})"
    for event, condition in (("update", f"{frozen} AND ({changed})"), ("delete", frozen)):
        yield (
            f"CREATE TRIGGER mam_{table}_{event} BEFORE {event} ON {quote(table)} "
            f"FOR EACH ROW WHEN ({condition}) {action}"
        )
    if postgres:
        yield f"CREATE TRIGGER mam_{table}_truncate BEFORE TRUNCATE ON {quote(table)} {action}"
    if model.refused_when:
        guard = f"CREATE TRIGGER mam_{table}_guard BEFORE UPDATE ON {quote(table)} FOR EACH ROW"
        if postgres:
            # PostgreSQL allows no query in a trigger's WHEN clause, so a function does the test.
            yield _postgres_function(f"mam_refuse_{table}", model.refused_when)
            yield f"{guard} EXECUTE FUNCTION mam_refuse_{table}()"
        else:
            yield f"{guard} WHEN ({model.refused_when}) {action}"


def _postgres_function(name: str, condition: str) -> str:
    return f"""
        CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            IF {condition} THEN
                RAISE EXCEPTION '{REFUSAL}' USING ERRCODE = 'integrity_constraint_violation';
            END IF;
            RETURN NEW;
        END $$
    """
