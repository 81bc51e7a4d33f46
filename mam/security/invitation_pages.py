"""Inviting a person, and taking the invitation up."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import SetPasswordForm
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.decorators import method_decorator
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_post_parameters

from committee import mail
from mam.core.errors import Refused
from mam.core.models import Invitation, User
from mam.core.web.forms import FormPage
from mam.core.wording import say
from mam.people import invitations
from mam.people.views import PersonAction
from mam.security import forms
from mam.security.rates import address_of


class InvitePage(PersonAction):
    template_name = "security/invite.html"
    form_class: Any = forms.InviteForm
    heading = _("Invite %(name)s")
    intro = _("A new invitation lasts 7 days, and ends any earlier one.")
    done_message = _("The invitation is on its way.")

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if cause := invitations.against_inviting(self.record):
            messages.info(request, say(cause))
            return redirect(self.record)
        return super().get(request, *args, **kwargs)

    def get_form(self, form_class: Any = None) -> Any:
        form = super().get_form(form_class)
        if not settings.OIDC_ISSUER:
            del form.fields["own_password"]
        return form

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(can_mail=mail.is_configured(), **kwargs)

    def form_valid(self, form: Any) -> HttpResponse:
        """The link is shown in this response. A redirect would need it to be stored."""
        if "show" not in self.request.POST and mail.is_configured():
            return super().form_valid(form)
        try:
            link = invitations.link_to(self._invite(form, by_mail=False))
        except Refused as error:
            return self.refused(form, error)
        return self.render_to_response(self.get_context_data(form=form, link=link))

    def save(self, form: Any) -> User:
        return self._invite(form, by_mail=True).person

    def _invite(self, form: Any, by_mail: bool) -> Invitation:
        return invitations.person_invite(
            actor=self.actor, person=self.record, by_mail=by_mail, **form.cleaned_data
        )


@method_decorator([login_not_required, sensitive_post_parameters()], name="dispatch")
class AcceptPage(FormPage):
    """Opening it spends nothing, since mail filters open links too."""

    template_name = "security/invitation.html"
    form_class = SetPasswordForm
    title = _("Welcome to MaM")
    done_message = _("Your password is set. Log in with it.")

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if (invitation := invitations.opened_by(kwargs["token"])) is None:
            return render(request, self.template_name, {"view": self})
        self.person = invitation.person
        return super().dispatch(request, *args, **kwargs)

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"user": self.person}

    def save(self, form: Any) -> str:
        invitations.invitation_accept(
            token=self.kwargs["token"],
            password=form.cleaned_data["new_password1"],
            address=address_of(self.request),
        )
        return reverse("login")
