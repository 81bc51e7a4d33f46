from typing import Any

from django.core.management.commands import migrate
from django.db import connections
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.executor import MigrationExecutor

# With any of these, the caller wants something other than every table in its last form.
_OTHER_AIMS = ("app_label", "fake", "plan", "check_unapplied", "prune")


class Command(migrate.Command):
    """Django's, but an empty database gets its tables in one step, which is seconds quicker.

    So a migration's own SQL or Python may only convert rows. An empty database does not run it.
    """

    def handle(self, *args: Any, **options: Any) -> None:
        connection = connections[options["database"]]
        wants_all = not any(options[aim] for aim in _OTHER_AIMS)
        if wants_all and not connection.introspection.table_names() and _create_tables(connection):
            if options["verbosity"]:
                self.stdout.write("The database was empty, and its tables were created.")
            # Django still lays the triggers and the permissions, but has no migration to report.
            options["verbosity"] = 0
        super().handle(*args, **options)


def _create_tables(connection: BaseDatabaseWrapper) -> bool:
    """All of them or none. Migrations that conflict are left for Django to report."""
    executor = MigrationExecutor(connection)
    loader = executor.loader
    if loader.detect_conflicts():
        return False
    with connection.schema_editor() as editor:
        editor.create_model(executor.recorder.Migration)
        for model in loader.project_state().apps.get_models():
            table = model._meta
            if table.app_label in loader.migrated_apps and table.can_migrate(connection):
                editor.create_model(model)
        executor.recorder.migration_qs.bulk_create(
            executor.recorder.Migration(app=migration.app_label, name=migration.name)
            for migration, _ in executor.migration_plan(loader.graph.leaf_nodes())
        )
    return True
