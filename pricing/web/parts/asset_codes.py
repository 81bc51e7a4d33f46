"""An asset's code, as someone typed it in a form or an address."""

from typing import Any

from django import forms
from django.utils.translation import gettext

from instruments.codes import assets_called, registered_code
from instruments.models import Asset
from mam.core.web.forms import as_validation_error


def asset_with_code(text: str) -> Asset | None:
    """A twin's code finds the asset that stays. One that several assets have finds none."""
    found = list(assets_called(text)) if text.strip() else []
    return found[0] if len(found) == 1 else None


class AssetCodeField(forms.CharField):
    def to_python(self, value: Any) -> str:
        with as_validation_error():
            return registered_code(super().to_python(value) or "")


class AssetField(AssetCodeField):
    """Cleans to the registered asset, or to None if it is optional and blank."""

    def clean(self, value: Any) -> Asset | None:
        if not (code := super().clean(value)):
            return None
        if asset := asset_with_code(code):
            return asset
        raise forms.ValidationError(gettext("No asset has the code %(code)s.") % {"code": code})
