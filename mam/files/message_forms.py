"""The forms for pasting a broker's message, and for what the analyst says of it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django import forms
from django.core.files.base import ContentFile, File
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.web.forms import DayField
from mam.core.wording import say
from marketdata.broker_messages.checks import Unknown
from marketdata.broker_messages.grids import MEANINGS, OF_BROKER, title_key
from marketdata.broker_messages.habits import OTHER_NAMES, meaning_of
from marketdata.broker_messages.reading import Choices, Reading
from marketdata.models import HabitKind
from marketdata.quotes.issuer_names import name_key
from marketdata.quotes.pool import Pool

PASTED_NAME = "mensagem.txt"
MOST_QUESTIONS = 60


class PasteForm(forms.Form):
    text = forms.CharField(
        label=_("The message"),
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": 14, "autofocus": True, "spellcheck": "false"}),
    )
    upload = forms.FileField(
        label=_("Or its file"), required=False, help_text=_("Text, CSV, Excel or an e-mail (.eml).")
    )
    day = DayField(label=_("Date"), help_text=_("Only for a message that carries none."))

    def clean(self) -> None:
        data = self.cleaned_data
        if not self.errors and bool(data["text"].strip()) == bool(data["upload"]):
            raise forms.ValidationError(gettext("Paste a message or choose a file, but not both."))

    @property
    def original(self) -> File:
        data = self.cleaned_data
        return data["upload"] or ContentFile(data["text"].encode(), PASTED_NAME)


class NameQuestion(NamedTuple):
    key: str
    written: str
    typed: str
    other: str
    error: str


class ReviewForm(forms.Form):
    """It also reads `drop`, and `name:`, `other:` and `column:` followed by a habit's text."""

    broker = forms.ChoiceField(label=_("Contributor"), required=False)
    day = DayField(label=_("Date"), required=False, help_text=_("Only to correct the date below."))

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self.posted = data
        pool = Pool(CURRENT).contributors
        brokers = sorted(((key, one.latest.name) for key, one in pool.items()), key=lambda b: b[1])
        self.fields["broker"].choices = [("", _("As the message says")), *brokers]  # type: ignore[attr-defined]
        self.meanings = {meaning: gettext(label) for meaning, label in MEANINGS.items()}
        self.meanings |= {OF_BROKER + key: name for key, name in brokers}
        self.others = {meaning: gettext(label) for meaning, label in OTHER_NAMES.items()}
        self.name_errors: dict[str, str] = {}

    def _under(self, prefix: str) -> dict[str, str]:
        given = ((key, value.replace("\0", "").strip()) for key, value in self.posted.items())
        return {k.removeprefix(prefix): v for k, v in given if k.startswith(prefix) and v}

    def choices(self) -> Choices:
        self.is_valid()
        taught: dict[tuple[str, str], str] = {}
        for title, meaning in self._under("column:").items():
            if meaning in self.meanings:
                taught[HabitKind.COLUMN, title] = meaning
        for key, meaning in self._under("other:").items():
            if meaning in self.others:
                taught[HabitKind.NAME, key] = meaning
        for key, typed in self._under("name:").items():
            try:
                taught[HabitKind.NAME, key] = meaning_of(typed)
            except Refused as refusal:
                self.name_errors[key] = say(refusal.message)
        data = self.cleaned_data
        dropped = frozenset(self.posted.getlist("drop"))
        return Choices(data.get("broker", ""), data.get("day"), taught, dropped)

    def names(self, reading: Reading) -> Iterator[NameQuestion]:
        """Those still unknown, and those already answered, each in its place."""
        typed, others = self._under("name:"), self._under("other:")
        causes = (item.cause for _line, item in reading.items())
        unknown = {name_key(one.name): one.name for one in causes if isinstance(one, Unknown)}
        asked = {k: v for k, v in self._under("written:").items() if k in typed | others | unknown}
        for key, written in list((asked | unknown).items())[:MOST_QUESTIONS]:
            answers = (found.get(key, "") for found in (typed, others, self.name_errors))
            yield NameQuestion(key, written, *answers)

    def columns(self, reading: Reading) -> list[dict[str, Any]]:
        chosen = self._under("column:")
        titled = {title_key(one.title): one for one in reading.columns if name_key(one.title)}
        return [
            {
                "key": key,
                "title": column.title,
                "chosen": chosen.get(key, ""),
                "read_as": self.meanings.get(column.meaning or column.role, ""),
            }
            for key, column in list(titled.items())[:MOST_QUESTIONS]
        ]
