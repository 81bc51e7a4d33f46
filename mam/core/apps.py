from django.apps import AppConfig
from django.core import checks
from django.db.models.signals import post_migrate, pre_migrate


class CoreConfig(AppConfig):
    name = "mam.core"

    def ready(self) -> None:
        from mam.core import accounts, pdf, triggers
        from mam.core.models.people import UserManager

        UserManager.superuser_service = accounts.first_administrator_create
        checks.register(pdf.check_pango)
        pre_migrate.connect(triggers.remove, sender=self)
        post_migrate.connect(triggers.install, sender=self)
