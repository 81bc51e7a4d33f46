"""The Celery application: `celery -A mam worker`."""

import os
from typing import Any

from celery import Celery, signals

from mam.core.discovery import load_from_apps

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "mam.settings")

app = Celery("mam", task_cls="mam.operations.deaths:CountedTask")
app.config_from_object("django.conf:settings", namespace="CELERY")
# Without this, a web server's threads would each fall back to an unconfigured application.
app.set_default()


@signals.import_modules.connect
def _find_tasks(**_: Any) -> None:
    load_from_apps("tasks")
