from importlib import import_module

from django.apps import AppConfig


class DeliveryConfig(AppConfig):
    name = "mam.delivery"

    def ready(self) -> None:
        # It listens for publications.
        import_module("mam.delivery.queueing")
