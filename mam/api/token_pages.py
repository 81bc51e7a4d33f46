"""A person's tokens. An administrator sees everyone's."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.cache import add_never_cache_headers
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from mam.core.errors import Refused
from mam.core.models import Token, User
from mam.core.models.access import roles_for
from mam.core.roles import ADMINS, EVERYONE
from mam.core.tokens import token_create, token_revoke
from mam.core.web.access import actor_of, allow
from mam.core.web.forms import DayField, FormPage
from mam.core.web.lists import Exported


class TokenForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=100, help_text=_("What will use it."))
    role = forms.ChoiceField(label=_("Role"), help_text=_("The token acts in this role alone."))
    valid_until = DayField(
        label=_("Valid until"), required=False, help_text=_("Blank: until it is revoked.")
    )


class TokensPage(Exported, FormPage):
    roles = EVERYONE
    form_class = TokenForm
    template_name = "api/tokens.html"
    title = _("API tokens")
    intro = _("A token lets a program act in your name. Keep it as you would a password.")
    submit_label = _("Create a token")
    export_header = (
        _("Name"),
        _("Person"),
        _("Role"),
        _("Created"),
        _("Valid until"),
        _("Last used"),
        _("Status"),
    )

    def get_form(self, form_class: Any = None) -> Any:
        return self._with_roles(super().get_form(form_class))

    def _with_roles(self, form: Any) -> Any:
        form.fields["role"].choices = [(role.value, role.label) for role in roles_for(self.actor)]
        return form

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        tokens = _visible(self.actor).order_by(F("revoked_at").desc(nulls_first=True), "-pk")
        return super().get_context_data(tokens=tokens, **kwargs)

    def export_rows(self, context: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
        """Nothing of the secret: neither its ending nor its hash."""
        for token in context["tokens"]:
            days = (token.created_at, token.valid_until, token.last_used_at)
            yield token.name, str(token.owner), token.get_role_display(), *days, str(token.badge[0])

    def form_valid(self, form: Any) -> HttpResponse:
        """Show the secret in this response. A redirect would need it to be stored."""
        try:
            _token, secret = token_create(actor=self.actor, **form.cleaned_data)
        except Refused as error:
            return self.refused(form, error)
        context = self.get_context_data(form=self._with_roles(TokenForm()), secret=secret)
        response = self.render_to_response(context)
        add_never_cache_headers(response)
        return response


@allow(EVERYONE)
@require_POST
def revoke(request: HttpRequest, pk: int) -> HttpResponse:
    actor = actor_of(request)
    token_revoke(actor=actor, token=get_object_or_404(_visible(actor), pk=pk))
    messages.success(request, gettext("The token was revoked."))
    return redirect("api:tokens")


def _visible(person: User) -> QuerySet[Token]:
    tokens = Token.objects.select_related("owner")
    return tokens if person.has_role(ADMINS) else tokens.filter(owner=person)
