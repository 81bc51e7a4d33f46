"""Values that are probably mistakes. A form saves them once their author confirms them."""

from collections.abc import Iterator, Sequence
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext as _

from mam.core import audit
from mam.core.messages import Message, msg


class Doubting:
    """For what was posted as `data`, and raised `doubts` that its author must confirm."""

    data: Any
    doubts: Any

    @property
    def seal(self) -> str:
        """What the confirmation box posts, so that a yes covers only the values it was for."""
        return audit.digest([str(question) for question in self.doubts])

    @property
    def is_confirmed(self) -> bool:
        return bool(self.data.get("confirmed") == self.seal)


class DoubtingForm(Doubting, forms.Form):
    doubts: Sequence[Message] = ()

    def questions(self, data: dict[str, Any]) -> Iterator[Message]:
        """Asked once every field is valid. By default, it questions a `day` in the future."""
        if data["day"] > timezone.localdate():
            yield msg("It has a date in the future, %(day)s.", day=data["day"])

    def clean(self) -> Any:
        data = super().clean()
        if not self.errors:
            self.doubts = list(self.questions(self.cleaned_data))
        if self.doubts and not self.is_confirmed:
            raise forms.ValidationError(
                _("Nothing was saved yet. Correct or confirm the unlikely values.")
            )
        return data
