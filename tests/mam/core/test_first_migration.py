from django.db.migrations import AddConstraint, AddField, AddIndex, CreateModel, RunPython, RunSQL
from django.db.migrations.loader import MigrationLoader

from mam.core.first_migration import FirstMigration


def test_a_first_migration_holds_nothing_that_it_would_leave_out():
    migrations = MigrationLoader(None).disk_migrations.values()
    steps = [
        step for one in migrations if isinstance(one, FirstMigration) for step in one.operations
    ]

    assert steps
    assert {type(step) for step in steps} <= {CreateModel, AddField, AddIndex, AddConstraint}


def test_an_empty_database_needs_none_of_the_code_in_migrations():
    """`migrate` runs none of it there. List a new one here if it only converts rows."""
    code = [
        step.code.__name__ if isinstance(step, RunPython) else step.sql
        for (app, _), migration in MigrationLoader(None).disk_migrations.items()
        for step in migration.operations
        if isinstance(step, RunPython | RunSQL) and app not in ("auth", "contenttypes")
    ]

    assert sorted(code) == ["encrypt", "erase_what_is_freed", "link_open_ratifications"]
