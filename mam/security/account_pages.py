"""A person's own second factor, and what an administrator can do about accounts."""

from typing import Any

import segno
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.utils.decorators import method_decorator
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_post_parameters

from mam.core import accounts, encryption, lockout, proofs
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import Installation, User
from mam.core.roles import ADMINS, EVERYONE
from mam.core.web import proofs as proof_pages
from mam.core.web.forms import FormPage
from mam.people.views import PersonAction
from mam.security import forms, second_factor
from mam.security.rates import address_of

OFFERED_KEY = "offered_totp_key"
SET_UP = "second-factor"


@method_decorator(sensitive_post_parameters(), name="dispatch")
class SecondFactorPage(FormPage):
    """Sets one up or, given a code, removes it or replaces its recovery codes."""

    roles = EVERYONE
    title = _("Second factor")
    intro = _("With it, logging in takes your password and a code from an app on your phone.")

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        self.guard = lockout.safeguard_of(self.actor)
        if self.guard.totp_key:
            self.template_name, self.form_class = "security/manage.html", forms.CodeForm
            self.submit_label = _("Replace the recovery codes")
        else:
            self.template_name, self.form_class = "security/set_up.html", forms.SetUpForm
            self.submit_label = _("Turn it on")
        return super().dispatch(request, *args, **kwargs)

    def offered_key(self) -> str:
        """It waits in the session, and sessions are in the database, so it is encrypted too."""
        session = self.request.session
        if not encryption.is_readable(session.get(OFFERED_KEY, "")):
            session[OFFERED_KEY] = encryption.encrypt_briefly(second_factor.new_key())
        return encryption.decrypt(session[OFFERED_KEY])

    @property
    def takes_proof(self) -> bool:
        """Whoever has no password here proves who they are at the identity provider."""
        has_none = not (self.guard.totp_key or self.actor.has_usable_password())
        return has_none and proofs.link_of(self.actor) is not None

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        if self.takes_proof:
            del form.fields["password"]
        return form

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if self.takes_proof:
            kwargs |= proof_pages.context(self.request, SET_UP)
        if not self.guard.totp_key:
            key = self.offered_key()
            issuer = Installation.get().name[:40].replace(":", " ")
            uri = second_factor.totp(key).get_provisioning_uri(
                self.actor.username, f"MaM {issuer}".strip()
            )
            kwargs["qr"] = segno.make(uri).svg_data_uri(scale=4, light="#fff")
            kwargs["key"] = second_factor.typed_form(key)
        kwargs["seed"] = second_factor.new_key()
        return super().get_context_data(codes_left=len(self.guard.recovery_hashes), **kwargs)

    @property
    def seed(self) -> str:
        """It includes the code typed, so that an old form never repeats used recovery codes."""
        posted = self.request.POST
        return f"{posted['seed']}:{posted['code']}" if posted.get("seed") else ""

    def form_valid(self, form: Any) -> HttpResponse:
        if codes := second_factor.codes_just_made(self.actor, self.seed):
            return self._show(codes)
        try:
            act = self._change if self.guard.totp_key else self._set_up
            return act(**form.cleaned_data)
        except Refused as error:
            # The first of two clicks may have finished meanwhile.
            codes = second_factor.codes_just_made(self.actor, self.seed)
            return self._show(codes) if codes else self.refused(form, error)

    def _set_up(self, code: str, password: str | None = None) -> HttpResponse:
        session, key = self.request.session, self.offered_key()
        if password is not None:
            accounts.password_confirm(actor=self.actor, password=password)
        with transaction.atomic():
            if password is None:
                proof = proof_pages.held(self.request, SET_UP)
                proofs.spend(actor=self.actor, act=SET_UP, proof=proof)
            codes = second_factor.enable(
                actor=self.actor,
                key=key,
                code=code,
                session=session.session_key,
                seed=self.seed,
            )
        del session[OFFERED_KEY]
        return self._show(codes)

    def _change(self, code: str) -> HttpResponse:
        second_factor.code_check(person=self.actor, code=code, address=address_of(self.request))
        if "remove" not in self.request.POST:
            return self._show(second_factor.recovery_renew(actor=self.actor, seed=self.seed))
        second_factor.remove(actor=self.actor, person=self.actor)
        messages.success(self.request, _("The second factor was removed."))
        return redirect("security:second_factor")

    def _show(self, codes: list[str]) -> HttpResponse:
        return render(self.request, "security/recovery_codes.html", {"codes": codes})


class Unlock(PersonAction):
    service: Any = staticmethod(lockout.person_unlock)
    heading = _("Unlock %(name)s")
    intro = _("The count of wrong attempts starts again.")
    submit_label = _("Unlock")

    def save(self, form: Any) -> User:
        return self.service(actor=self.actor, person=self.record, **form.cleaned_data)


class RemoveSecondFactor(Unlock):
    service = staticmethod(second_factor.remove)
    heading = _("Reset the second factor of %(name)s")
    intro = _("Make sure who is asking: the password alone will let them in to set up another.")
    submit_label = _("Reset the second factor")

    def save(self, form: Any) -> User:
        # Removing one's own needs a code. Otherwise anyone at an administrator's open session could
        # take over the account.
        if self.record == self.actor:
            raise Refused(msg("Your own second factor is removed on its page, with a code."))
        return super().save(form)


class RequirementPage(FormPage):
    roles = ADMINS
    form_class = forms.RequirementForm
    title = _("Require a second factor")
    intro = _("Whoever has none, you included, must then set one up before opening any page.")
    cancel_url = reverse_lazy("people:list")
    lock = "people"

    def get_initial(self) -> dict[str, Any]:
        return {"required": second_factor.is_required()}

    def save(self, form: Any) -> str:
        second_factor.requirement_set(actor=self.actor, **form.cleaned_data)
        return "people:list"
