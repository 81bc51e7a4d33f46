from typing import Any

from django import forms
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordMixin, UsernameField
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_variables

from instruments.models import Firm, Fund, FundDetail
from mam.core import accounts
from mam.core.models import User
from mam.core.roles import Role
from mam.core.scopes import DATES, Scope
from mam.core.web.forms import CnpjField, DayField, ReasonField, as_validation_error
from mam.core.web.ids import RecordsField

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
    is_limited = forms.BooleanField(
        label=_("Limit this reader to the managers and funds ticked below"),
        required=False,
        help_text=_("Otherwise a reader sees every published fund."),
    )
    managers = RecordsField(
        # With those that have lost their funds, which a reader may still have.
        Firm.objects.filter(pk__in=FundDetail.objects.filter(field="manager").values("firm")),
        label=_("managers"),
        required=False,
        widget=forms.CheckboxSelectMultiple({"class": "choices"}),
        help_text=_("The reader sees whichever funds each manages, now and later."),
    )
    fund_ids = RecordsField(
        Fund.objects.order_by("key"),
        label=_("funds"),
        required=False,
        widget=forms.CheckboxSelectMultiple({"class": "choices"}),
    )
    period_start = DayField(label=_("first day of the period"), required=False)
    period_end = DayField(label=_("last day of the period"), required=False)
    access_until = DayField(
        label=_("last day of access"),
        required=False,
        help_text=_("After it, the auditor's login and tokens stop working."),
    )

    def scope(self) -> Scope:
        """What was left filled in for a role that is not ticked does not count."""
        data = self.cleaned_data
        if Role.AUDITOR in data["roles"]:
            return Scope(**{name: data[name] for name in DATES})
        if Role.READER not in data["roles"]:
            return Scope()
        funds, managers = ([one.pk for one in data[name]] for name in ("fund_ids", "managers"))
        return Scope(all_funds=not data["is_limited"], fund_ids=funds, managers=managers)

    def sections(self) -> list[tuple[Any, str, list[forms.BoundField]]]:
        """Each with the role that it is for, if it is for one."""
        own = {
            Role.READER: (_("What a reader sees"), ("is_limited", "managers", "fund_ids")),
            Role.AUDITOR: (_("What an auditor sees"), DATES),
        }
        apart = {name for _title, names in own.values() for name in names}
        names = [field.name for field in self.visible_fields() if field.name not in apart]
        split = names.index("roles") + 1
        return [
            ("", "", [self[name] for name in names[:split]]),
            *((title, role, [self[name] for name in of]) for role, (title, of) in own.items()),
            ("", "", [self[name] for name in names[split:]]),
        ]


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
