from importlib import import_module

from django.apps import AppConfig


class CommitteeConfig(AppConfig):
    name = "committee"

    def ready(self) -> None:
        # Registers the committee's rules as a kind of policy.
        import_module("committee.rules")
        # Listens for new default cases.
        import_module("committee.proposals.defaults")
        # Only a task renders an ata, but the trail must know the labels of its events.
        import_module("committee.atas.rendering")
