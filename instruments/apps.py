from importlib import import_module

from django.apps import AppConfig


class InstrumentsConfig(AppConfig):
    name = "instruments"

    def ready(self) -> None:
        # They listen for voided batches.
        import_module("instruments.fund_details")
        import_module("instruments.registry")
        import_module("instruments.snd.entries")
