from django.db.migrations import AddConstraint, AddField, AddIndex, CreateModel
from django.db.migrations.loader import MigrationLoader

from mam.core.first_migration import FirstMigration


def test_a_first_migration_holds_nothing_that_it_would_leave_out():
    migrations = MigrationLoader(None).disk_migrations.values()
    steps = [
        step for one in migrations if isinstance(one, FirstMigration) for step in one.operations
    ]

    assert steps
    assert {type(step) for step in steps} <= {CreateModel, AddField, AddIndex, AddConstraint}
