"""The base of an app's first migration, which makes its tables in one step."""

from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations.state import ProjectState


class FirstMigration(migrations.Migration):
    """Only for operations that define the app's models: no SQL and no Python is run.

    Django builds every related model again after each operation, which takes many seconds.
    """

    initial = True

    def apply(
        self,
        project_state: ProjectState,
        schema_editor: BaseDatabaseSchemaEditor,
        collect_sql: bool = False,
    ) -> ProjectState:
        state = ProjectState(project_state.models, project_state.real_apps)
        state = self.mutate_state(state)
        for model in state.apps.get_app_config(self.app_label).get_models():
            schema_editor.create_model(model)
        return state
