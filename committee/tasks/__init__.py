"""The committee's Celery tasks. Importing a module registers its tasks."""

from committee.tasks import atas, mail  # noqa: F401
