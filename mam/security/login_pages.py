"""Logging in, and getting back in after forgetting the password."""

import time
from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth import views as auth_views
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import redirect
from django.urls import reverse_lazy
from django.utils.crypto import constant_time_compare
from django.utils.decorators import method_decorator
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_post_parameters

from committee import mail
from mam.core import accounts, background
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.core.web.forms import FormPage
from mam.security import forms, resets, second_factor
from mam.security.rates import address_of

WAITING = "waiting_for_code"
SECONDS_FOR_CODE = 300


class Login(auth_views.LoginView):
    form_class = forms.LoginForm

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(single_sign_on=bool(settings.OIDC_ISSUER), **kwargs)

    def form_valid(self, form: Any) -> HttpResponse:
        return after_first_factor(self.request, form.get_user(), self.get_success_url())


def after_first_factor(
    request: HttpRequest, person: User, target: str, methods: Sequence[str] | None = None
) -> HttpResponse:
    """`methods` are how the identity provider authenticated them. None means a password here."""
    if not second_factor.is_enabled(person):
        return _let_in(request, person, target, methods)
    # The browser stays logged out until the second factor's code is given.
    auth.logout(request)
    request.session[WAITING] = {
        "person": person.pk,
        "password": person.get_session_auth_hash(),
        "until": time.time() + SECONDS_FOR_CODE,
        "target": target,
        "methods": methods,
    }
    return redirect("security:code")


@method_decorator([login_not_required, sensitive_post_parameters()], name="dispatch")
class CodePage(FormPage):
    template_name = "security/step.html"
    form_class = forms.CodeForm
    title = _("Second factor")
    submit_label = _("Log in")
    cancel_url = reverse_lazy("login")

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        waiting = request.session.get(WAITING)
        if not waiting or time.time() > waiting["until"]:
            return redirect("login")
        self.person = person = User.objects.get(pk=waiting["person"])
        same_password = constant_time_compare(person.get_session_auth_hash(), waiting["password"])
        if not (person.is_active and same_password):
            return redirect("login")
        return super().dispatch(request, *args, **kwargs)

    def form_valid(self, form: Any) -> HttpResponse:
        address = address_of(self.request)
        try:
            second_factor.code_check(person=self.person, address=address, **form.cleaned_data)
        except Refused as error:
            return self.refused(form, error)
        waiting = self.request.session.pop(WAITING)
        return _let_in(self.request, self.person, waiting["target"], waiting.get("methods"))


def _let_in(
    request: HttpRequest, person: User, target: str, methods: Sequence[str] | None
) -> HttpResponse:
    provider = "" if methods is None else settings.OIDC_ISSUER
    accounts.login_record(person=person, address=address_of(request), provider=provider)
    auth.login(request, person)
    request.session[second_factor.GIVEN_AT_PROVIDER] = "mfa" in (methods or ())
    # `redirect` would take an address of one word for a route's name.
    return HttpResponseRedirect(target)


@method_decorator(login_not_required, name="dispatch")
class ForgotPage(FormPage):
    template_name = "security/forgot.html"
    form_class = forms.ForgotForm
    title = _("Forgotten password")
    submit_label = _("Send the link")
    done_message = _("If that address is someone's here, a link is on its way. It lasts an hour.")
    cancel_url = reverse_lazy("login")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if can_mail := mail.is_configured():
            self.intro = _("We will e-mail you a link to choose a new one.")
        return super().get_context_data(can_mail=can_mail, **kwargs)

    def save(self, form: Any) -> str:
        if not mail.is_configured():
            raise Refused(msg("No mail server is set up. Ask an administrator for a new password."))
        # A task looks the address up, so that the response time cannot show if it is known.
        background.send(resets.links_send, form.cleaned_data["email"], address_of(self.request))
        return "login"


class ResetPage(auth_views.PasswordResetConfirmView):
    template_name = "security/reset.html"
    title = _("Choose a new password")
    submit_label = _("Save")

    def form_valid(self, form: Any) -> HttpResponse:
        accounts.password_reset(
            person=form.user,
            password=form.cleaned_data["new_password1"],
            address=address_of(self.request),
        )
        del self.request.session[auth_views.INTERNAL_RESET_SESSION_TOKEN]
        messages.success(self.request, _("The password was changed."))
        return redirect("login")
