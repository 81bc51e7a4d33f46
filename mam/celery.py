"""The Celery application: `celery -A mam worker`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "mam.settings")

app = Celery("mam")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# Without this, a web server's threads would each fall back to an unconfigured application.
app.set_default()
