from importlib import import_module

from django.apps import AppConfig


class InstrumentsConfig(AppConfig):
    name = "instruments"

    def ready(self) -> None:
        # It listens for voided batches.
        import_module("instruments.registry")
