"""The first page: the day's status."""

from django.views.generic import TemplateView

from mam.core.roles import EVERYONE


class HomePage(TemplateView):
    roles = EVERYONE
    template_name = "base.html"
