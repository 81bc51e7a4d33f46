from typing import Any

from django import forms
from django.contrib.auth.forms import AuthenticationForm
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_variables

from mam.core import accounts
from mam.core.web.forms import ReasonField
from mam.security.rates import address_of


class LoginForm(AuthenticationForm):
    # One answer for every cause, so that it tells nobody which accounts exist.
    error_messages = AuthenticationForm.error_messages | {
        "invalid_login": _(
            "The user name or the password is wrong, or the account is locked for a while after "
            "too many wrong attempts."
        )
    }

    @sensitive_variables()
    def clean(self) -> dict[str, Any]:
        if self.errors or self.request is None:
            return self.cleaned_data
        self.user_cache = accounts.login_attempt(
            address=address_of(self.request), **self.cleaned_data
        )
        if self.user_cache is None:
            raise self.get_invalid_login_error()
        return self.cleaned_data


class CodeForm(forms.Form):
    code = forms.CharField(
        label=_("Code"),
        max_length=40,
        widget=forms.TextInput({"autocomplete": "one-time-code", "autofocus": True}),
        help_text=_("The six digits in your authenticator app, or one of your recovery codes."),
    )


class SetUpForm(forms.Form):
    code = forms.CharField(
        label=_("The code that the app shows"),
        max_length=40,
        widget=forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric"}),
    )
    password = forms.CharField(
        label=_("Your password"),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )


class ForgotForm(forms.Form):
    email = forms.EmailField(
        label=_("e-mail"),
        max_length=254,
        widget=forms.EmailInput({"autocomplete": "email", "autofocus": True}),
    )


class InviteForm(forms.Form):
    own_password = forms.BooleanField(
        label=_("With a password here, instead of single sign-on"),
        required=False,
        help_text=_("For someone whom the identity provider does not know."),
    )


class RequirementForm(forms.Form):
    required = forms.BooleanField(label=_("Require a second factor of everyone"), required=False)
    reason = ReasonField()
