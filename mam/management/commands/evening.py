from typing import Any

from django.conf import settings

from mam.core.messages import msg
from mam.operations import chores
from pricing.management.commands import evening


class Command(evening.Command):
    """Pricing's command, and then the chores of packages that pricing may not import."""

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            super().handle(*args, **options)
        finally:
            if not settings.REDIS_URL and (finding := chores.catch_up()):
                self.warn(msg("The integrity check failed. %(cause)s", cause=finding))
