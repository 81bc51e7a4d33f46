"""The committee's Celery tasks. Importing a module registers its tasks."""

from committee.tasks import atas  # noqa: F401
