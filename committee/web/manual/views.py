"""The manual's pages. They open without a login only while it is public."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse, reverse_lazy
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST, require_safe

from committee.manual import document, services
from committee.manual.versions import KINDS, Version, all_versions, as_drafted, is_public
from mam.core import pdf
from mam.core.roles import ADMINS, COMPLIANCE, EVERYONE, STAFF
from mam.core.web.access import actor_of, allow
from mam.core.web.downloads import attachment, stored_download
from mam.core.web.forms import DayField, FormPage
from pricing.models import Policy, PolicyStatus


def _reading(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    """Hand the view the version that was asked for, if this reader may have it."""

    @login_not_required
    @require_safe
    @wraps(view)
    def guarded(request: HttpRequest, number: int | None = None) -> HttpResponseBase:
        if not is_public():
            if not request.user.is_authenticated:
                return redirect_to_login(request.get_full_path())
            if not actor_of(request).has_role(EVERYONE):
                raise PermissionDenied
        history = all_versions()
        return view(request, _chosen(request, history, number), history)

    return guarded


def _chosen(request: HttpRequest, history: list[Version], number: int | None) -> Version:
    """With no `?text=`, a methodology's number gives its first version."""
    text = request.GET.get("text")
    for version in history:
        is_named = version.number == number and text in (None, str(version.text_number))
        if version.in_force if number is None else is_named:
            return version
    raise Http404


def _page(
    request: HttpRequest, version: Version, history: list[Version], **more: Any
) -> HttpResponse:
    context = {
        "version": version,
        "body": document.body(version, history, request),
        "is_public": is_public(),
    }
    return render(request, "manual/page.html", context | more)


def _file_name(version: Version) -> str:
    return f"manual-de-marcacao-a-mercado-v{version.label}{'-minuta' * version.is_draft}.pdf"


def _drawn(version: Version, history: list[Version]) -> HttpResponse:
    return attachment(document.as_pdf(version, history), _file_name(version), pdf.CONTENT_TYPE)


@_reading
def page(request: HttpRequest, version: Version, history: list[Version]) -> HttpResponse:
    return _page(request, version, history)


@_reading
def download(request: HttpRequest, version: Version, history: list[Version]) -> HttpResponseBase:
    """The copy stored at its registration. With none, or with `?afresh`, it is drawn."""
    if version.stored_copy and "afresh" not in request.GET:
        return stored_download(version.stored_copy, _file_name(version), pdf.CONTENT_TYPE)
    return _drawn(version, history)


@allow(STAFF)
@require_safe
def preview(request: HttpRequest, pk: int) -> HttpResponse:
    """The manual as an open draft would make it. With `?pdf`, its PDF."""
    is_open = (PolicyStatus.DRAFT, PolicyStatus.SUBMITTED)
    draft = get_object_or_404(Policy, pk=pk, kind__in=KINDS, status__in=is_open, lifts=None)
    version = as_drafted(draft, history := all_versions())
    if "pdf" in request.GET:
        return _drawn(version, history)
    return _page(request, version, history, draft=draft)


@allow(ADMINS)
@require_POST
def access(request: HttpRequest) -> HttpResponse:
    public = request.POST.get("public") == "yes"
    services.manual_set_public(actor=actor_of(request), public=public)
    messages.success(
        request,
        _("Anyone can now read the manual, with no login.")
        if public
        else _("The manual now needs a login."),
    )
    return redirect("manual:manual")


class RegistrationForm(forms.Form):
    protocol = forms.CharField(label=_("Protocol number"), max_length=100)
    registered_on = DayField(label=_("Registered on"))


class Register(FormPage):
    roles = COMPLIANCE
    form_class = RegistrationForm
    title = _("Record the ANBIMA registration")
    cancel_url = reverse_lazy("manual:manual")

    def get_form(self, form_class: Any = None) -> Any:
        approved = [version for version in all_versions() if version.policy]
        self.version = _chosen(self.request, approved, self.kwargs["number"])
        self.intro = _(
            "Of version %(number)s. Its PDF is stored as it stands today, and is the one that "
            "readers download. To mend a mistake, record it again."
        ) % {"number": self.version.label}
        return super().get_form(form_class)

    def save(self, form: RegistrationForm) -> str:
        policy: Any = self.version.policy
        services.manual_register(
            actor=self.actor, policy=policy, text=self.version.text_policy, **form.cleaned_data
        )
        return reverse("manual:version", args=[self.version.number]) + self.version.query
