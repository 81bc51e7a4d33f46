from importlib import import_module

from django.apps import AppConfig


class MamConfig(AppConfig):
    name = "mam"

    def ready(self) -> None:
        # Loaded here rather than in the package, so that the engine imports without Django.
        import_module("mam.celery")
        import_module("mam.access.funds")
        import_module("mam.access.pages")
        import_module("mam.access.periods")
        import_module("mam.demo.marks")
        import_module("mam.onboarding.services")
        import_module("mam.operations.presence")
        import_module("mam.people.entries")
        import_module("mam.people.invitations")
        import_module("mam.security.groups").check_settings()
        import_module("mam.security.resets")
        import_module("mam.security.sessions")
        import_module("mam.trail.owners")
