from importlib import import_module

from django.apps import AppConfig


class CommitteeConfig(AppConfig):
    name = "committee"

    def ready(self) -> None:
        # Each registers a kind of policy.
        import_module("committee.rules")
        import_module("committee.manual.text")
        # Each listens: for people who leave, and for new default cases.
        import_module("committee.meetings.calendars")
        import_module("committee.proposals.defaults")
        # Only a task renders an ata, but the trail must know the labels of its events.
        import_module("committee.atas.rendering")
