from django import forms
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordMixin, UsernameField
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_variables

from mam.core import accounts
from mam.core.models import User
from mam.core.roles import Role
from mam.core.web.forms import CnpjField, ReasonField, as_validation_error

DUTIES = {
    Role.ANALYST: _("imports files, prices the day and answers for its exceptions"),
    Role.MEMBER: _("votes and signs once seated, and may publish a day"),
    Role.COMPLIANCE: _("reads everything, attests the atas and guards the records"),
    Role.ADMIN: _("looks after people, seats and the installation"),
    Role.READER: _("sees only what is published"),
    Role.AUDITOR: _("reads what compliance reads, for a period, and changes nothing"),
}


class DetailsForm(forms.Form):
    first_name = forms.CharField(label=_("first name"), max_length=150)
    last_name = forms.CharField(label=_("last name"), max_length=150, required=False)
    email = forms.EmailField(
        label=_("e-mail"),
        max_length=254,
        required=False,
        help_text=_("For the committee's notices and a forgotten password."),
    )
    roles = forms.MultipleChoiceField(
        label=_("roles"),
        choices=[(role, format_lazy("{}: {}", role.label, DUTIES[role])) for role in Role],
        widget=forms.CheckboxSelectMultiple,
    )


class PersonForm(DetailsForm):
    reason = ReasonField()


class NewPersonForm(SetPasswordMixin, DetailsForm):
    username = UsernameField(
        label=_("user name"), max_length=150, validators=[User.username_validator]
    )
    password1, password2 = SetPasswordMixin.create_password_fields()
    password1.required = password2.required = False
    password1.help_text = _("Leave it blank to invite them by e-mail, and they choose their own.")

    def clean(self) -> None:
        if bool(self.cleaned_data.get("password1")) != bool(self.cleaned_data.get("password2")):
            self.add_error("password2", self.error_messages["password_mismatch"])
        self.validate_passwords()
        names = ("username", "first_name", "last_name", "email")
        person = User(**{name: self.cleaned_data.get(name, "") for name in names})
        self.validate_password_for_user(person)


class InstitutionForm(forms.Form):
    name = forms.CharField(label=_("name"), max_length=200)
    cnpj = CnpjField(label="CNPJ", required=False)
    reason = ReasonField()


class OwnPasswordForm(PasswordChangeForm):
    @sensitive_variables()
    def clean_old_password(self) -> str:
        password = self.cleaned_data["old_password"]
        with as_validation_error():
            accounts.password_confirm(actor=self.user, password=password)
        return password
