"""An asset's code, as someone typed it in a form or an address."""

from typing import Any

from django import forms
from django.utils.translation import gettext

from instruments.codes import registered_code
from instruments.merges import Merges
from instruments.models import Asset


def asset_with_code(text: str) -> Asset | None:
    """A twin's code finds the asset that stays."""
    # PostgreSQL refuses a null character.
    asset = None if "\0" in text else Asset.objects.filter(code=registered_code(text)).first()
    return asset and Merges.of().kept(asset)


class AssetCodeField(forms.CharField):
    def to_python(self, value: Any) -> str:
        return registered_code(super().to_python(value) or "")


class AssetField(AssetCodeField):
    """Cleans to the registered asset, or to None if it is optional and blank."""

    def clean(self, value: Any) -> Asset | None:
        if not (code := super().clean(value)):
            return None
        if asset := asset_with_code(code):
            return asset
        raise forms.ValidationError(gettext("No asset has the code %(code)s.") % {"code": code})
