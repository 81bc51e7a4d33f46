from typing import Any

from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import SetPasswordForm
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _
from django.views.generic import DetailView

from instruments.models import Fund
from mam.core import accounts, lockout
from mam.core.models import SYSTEM_USERNAME, Installation, User
from mam.core.roles import ADMINS, EVERYONE
from mam.core.visibility import visible
from mam.core.web import history
from mam.core.web.editing import EditPage
from mam.core.web.forms import FormPage, ReasonForm
from mam.core.web.lists import ListPage
from mam.people import forms, invitations, leavers, scopes, tables

DETAILS = ("first_name", "last_name", "email", "roles")
SHOWN = ("username", "email", "roles", "last_login")
PEOPLE = User.objects.exclude(username=SYSTEM_USERNAME)


class PersonList(ListPage):
    roles = ADMINS
    title = _("People")
    intro = _("People are deactivated, never deleted, so that their work keeps its author.")
    actions = [
        (_("New person"), "people:new"),
        (_("Import people"), "files:people"),
        (_("Require a second factor"), "security:requirement"),
    ]
    table_class = tables.PersonTable
    filterset_class = tables.PersonFilter
    queryset = PEOPLE.select_related("safeguard", "invitation", "link").order_by(
        "-is_active", "first_name", "username"
    )


class PersonPage(DetailView):
    roles = ADMINS
    template_name = "people/person.html"
    model = User
    context_object_name = "person"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        person = self.object
        return super().get_context_data(
            safeguard=lockout.safeguard_of(person),
            may_invite=not invitations.against_inviting(person),
            tokens=leavers.live_tokens(person),
            status=tables.person_status(person),
            facts=history.facts(person, SHOWN) | scopes.facts(person),
            funds=visible(person, Fund.objects.order_by("key")),
            versions=history.row_versions(
                person, ("username", *DETAILS, "is_active"), scopes.facts
            ),
            **kwargs,
        )


class PersonNew(FormPage):
    roles = ADMINS
    title = _("New person")
    form_class = forms.NewPersonForm
    template_name = "people/form.html"
    cancel_url = reverse_lazy("people:list")
    shows_record = False

    def get_initial(self) -> dict[str, Any]:
        return {"roles": self.request.GET.getlist("roles")}

    def save(self, form: Any) -> User:
        data = form.cleaned_data
        details = {name: data[name] for name in ("username", *DETAILS)} | {"scope": form.scope()}
        if not data["password1"]:
            self.done_message = invitations.note_of_sending()
            return invitations.person_add_invited(actor=self.actor, **details)
        return accounts.person_add(actor=self.actor, password=data["password1"], **details)


class PersonEdit(EditPage):
    roles = ADMINS
    model = PEOPLE
    form_class = forms.PersonForm
    template_name = "people/form.html"
    lock = "people"

    @property
    def title(self) -> Any:
        return _("Edit %(name)s") % {"name": self.record}

    def get_initial(self) -> dict[str, Any]:
        scope = self.record.scope.values()
        scope["is_limited"] = not scope.pop("all_funds")
        return {name: getattr(self.record, name) for name in DETAILS} | scope

    def save(self, form: Any) -> User:
        details = {name: form.cleaned_data[name] for name in (*DETAILS, "reason")}
        return accounts.person_change(
            actor=self.actor, person=self.record, scope=form.scope(), **details
        )


class PersonAction(EditPage):
    """What an administrator does to an account, with a reason."""

    roles = ADMINS
    model = PEOPLE
    form_class = ReasonForm
    heading: Any

    @property
    def title(self) -> Any:
        return self.heading % {"name": self.record}


class Deactivate(PersonAction):
    active = False
    heading = _("Deactivate %(name)s")
    intro = _("The person loses access at once. Their work stays on record.")
    submit_label = _("Deactivate")

    def save(self, form: Any) -> User:
        return accounts.person_set_active(
            actor=self.actor, person=self.record, active=self.active, **form.cleaned_data
        )


class Reactivate(Deactivate):
    active = True
    heading = _("Reactivate %(name)s")
    intro = _("The person gets back the same roles and password.")
    submit_label = _("Reactivate")


class OwnPassword(FormPage):
    roles = EVERYONE
    title: Any = _("Change your password")
    form_class: Any = forms.OwnPasswordForm
    done_message = _("The password was changed.")
    cancel_url: Any = reverse_lazy("home")

    def owner(self) -> User:
        return self.actor

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"user": self.owner()}

    def save(self, form: Any) -> Any:
        password = form.cleaned_data["new_password1"]
        person = accounts.password_set(actor=self.actor, person=self.owner(), password=password)
        update_session_auth_hash(self.request, person)
        return self.cancel_url


class PersonPassword(OwnPassword):
    roles = ADMINS
    form_class = SetPasswordForm

    def setup(self, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        self.person = get_object_or_404(PEOPLE, pk=kwargs["pk"])
        self.title = _("Set the password of %(name)s") % {"name": self.person}
        self.cancel_url = self.person.get_absolute_url()

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        # One's own password needs the old one. Otherwise anyone at an administrator's open session
        # could take over the account.
        if self.person == self.actor:
            return redirect("people:password")
        return super().dispatch(request, *args, **kwargs)

    def owner(self) -> User:
        return self.person


class InstitutionEdit(FormPage):
    roles = ADMINS
    title = _("Institution")
    template_name = "people/institution.html"
    form_class = forms.InstitutionForm
    lock = "people"

    def get_initial(self) -> dict[str, Any]:
        installation = Installation.get()
        reason = "" if installation.name else _("First entry")
        return {"name": installation.name, "cnpj": installation.cnpj, "reason": reason}

    def versions(self) -> list[history.Version]:
        return history.row_versions(Installation.get(), ("name", "cnpj", "requires_second_factor"))

    def save(self, form: Any) -> str:
        accounts.institution_save(actor=self.actor, **form.cleaned_data)
        return "people:institution"

    def stored(self, initial: dict[str, Any]) -> dict[str, Any]:
        return {name: initial[name] for name in ("name", "cnpj")}
