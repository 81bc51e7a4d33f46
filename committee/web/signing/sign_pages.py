"""The ways in which a member signs an ata."""

from typing import Any

from django.contrib import messages
from django.core.files.uploadhandler import MemoryFileUploadHandler
from django.forms import Form
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils.decorators import method_decorator
from django.utils.translation import gettext_lazy as _
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from committee.models import Ata
from committee.signing import services
from committee.web.signing import forms
from mam.core import proofs
from mam.core.errors import NotAllowed, Refused
from mam.core.roles import MEMBERS, STAFF
from mam.core.web import proofs as proof_pages
from mam.core.web.access import actor_of, allow
from mam.core.web.forms import FormPage
from mam.core.web.resending import once
from mam.core.wording import say


@method_decorator(sensitive_post_parameters(), name="dispatch")
class SignPage(FormPage):
    roles = MEMBERS
    template_name = "signing/sign.html"
    form_class: Any = forms.PasswordForm
    service: Any = staticmethod(services.ata_sign)
    submit_label = _("Sign the ata")
    done_message = _("You signed the ata.")

    @property
    def ways(self) -> list[tuple[str, Any]]:
        is_linked = proofs.link_of(self.actor) is not None
        ways = [
            ("signing:provider", _("Single sign-on"), is_linked),
            ("signing:sign", _("Password"), self.actor.has_usable_password() or not is_linked),
            ("signing:a1", _("A1 certificate"), True),
            ("signing:elsewhere", _("Token or gov.br"), True),
        ]
        return [(route, label) for route, label, is_offered in ways if is_offered]

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        self.ata = get_object_or_404(Ata, pk=kwargs["pk"])
        self.title = _("Sign %(ata)s") % {"ata": self.ata}
        self.cancel_url = self.ata.get_absolute_url()
        try:
            services.require_awaited(self.actor, self.ata)
        except NotAllowed:
            raise
        except Refused as error:
            messages.info(request, say(error.message))
            return redirect(self.ata)
        offered = [route for route, _label in self.ways]
        if request.resolver_match and request.resolver_match.view_name not in offered:
            return redirect(offered[0], self.ata.pk)
        return super().dispatch(request, *args, **kwargs)

    def save(self, form: Any) -> Ata:
        self.service(actor=self.actor, ata=self.ata, **form.cleaned_data)
        return self.ata


class ProviderPage(SignPage):
    form_class = Form

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        proof = proof_pages.context(self.request, services.act_of_signing(self.ata))
        return super().get_context_data(**proof, **kwargs)

    def save(self, form: Any) -> Ata:
        proof = proof_pages.held(self.request, services.act_of_signing(self.ata))
        services.ata_sign_with_proof(actor=self.actor, ata=self.ata, proof=proof)
        return self.ata


@method_decorator(csrf_exempt, name="dispatch")
class A1Page(SignPage):
    form_class = forms.A1Form
    service = staticmethod(services.ata_sign_with_a1)

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        # With no other handler, a large upload is dropped rather than spooled to a file.
        # The CSRF check reads the body, so it must come after this.
        request.upload_handlers = [MemoryFileUploadHandler(request)]
        return csrf_protect(once(super().dispatch))(request, *args, **kwargs)


class ElsewherePage(SignPage):
    form_class = forms.UploadForm
    service = staticmethod(services.ata_sign_by_upload)
    submit_label = _("Send the signed ata")
    explains_steps = True


@allow(STAFF)
@require_POST
def seal(request: HttpRequest, pk: int) -> HttpResponse:
    ata = services.ata_seal(actor=actor_of(request), ata=get_object_or_404(Ata, pk=pk))
    messages.success(request, _("The ata is sealed."))
    return redirect(ata)
