"""Keeps one person's save from undoing another's in silence. Every `FormPage` has it.

A form carries a mark of each stored value that it showed. On saving, the values are read again
under the lock that their writers take, and the save waits for a second look if any has changed.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from datetime import date, time
from decimal import Decimal
from typing import Any, NamedTuple, Self

from django import forms
from django.db import models, transaction
from django.http import QueryDict
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.views.generic import FormView

from mam.core import audit, locks, wording
from mam.core.batches import CURRENT
from mam.core.web.ids import id_from

FIELD = "version"
ROWS_NAMED = 10


class Conflict(Exception):
    """The record changed after the form was opened. The form's errors say how."""


class Version(NamedTuple):
    """What a form showed."""

    marks: dict[str, str]
    # The last batch that had a row of the page's `observed` model.
    batch: int

    @classmethod
    def read(cls, text: str) -> Self:
        """One that cannot be read, as from before an upgrade, matches no record."""
        try:
            marks, batch = json.loads(text)
            return cls(dict(marks), id_from(str(batch)))
        except (ValueError, TypeError, RecursionError):
            return cls({}, 0)

    def __str__(self) -> str:
        return audit.canonical(self)


@contextmanager
def locked(name: str) -> Iterator[None]:
    """For checking what a page showed and saving it, with no other save in between."""
    with transaction.atomic():
        locks.hold(name)
        yield


class GuardedForm(FormView):
    """Takes the form's initial values to be those of the record that it edits."""

    # False where the initial values only suggest what to type.
    shows_record = True
    # The first lock that the record's service takes, so that imports wait too.
    lock = "edits"
    # Initial values that say which record is shown, where the address does not.
    key_fields: tuple[str, ...] = ()
    # For a form that may replace an observation which it never showed: see `replaced`.
    observed: Any = None
    # Of the values in `stored` that have no field.
    labels: Mapping[str, Any] = {}
    _shown: Version | None = None

    def stored(self, initial: dict[str, Any]) -> dict[str, Any]:
        """The record's values, by the names of their fields."""
        return initial if self.shows_record else {}

    def replaced(self, data: dict[str, Any]) -> models.QuerySet[Any]:
        """The rows of `observed` that saving this clean data would supersede."""
        raise NotImplementedError

    def get_form_kwargs(self) -> dict[str, Any]:
        batch = self._last_batch()
        kwargs = super().get_form_kwargs()
        self._shown = self._version(self.stored(kwargs["initial"]), batch)
        return kwargs

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        if self._shown:
            context["form"].fields[FIELD] = forms.CharField(
                required=False, initial=str(self._shown), widget=forms.HiddenInput
            )
        return context

    @contextmanager
    def unchanged(self, form: Any) -> Iterator[None]:
        """Save inside this. It raises `Conflict`, and leaves the form ready to be sent again."""
        if not (posted := self.request.POST.get(FIELD)):
            yield
            return
        with locked(self.lock):
            page = self._reopened()
            values, seen = page.stored(page.get_initial()), Version.read(posted)
            now = self._version(values, self._last_batch()) or Version({}, 0)
            form.data = form.data.copy()
            if changes := list(self._changes(form, page, values, seen, now)):
                self._shown, form.data[FIELD] = now, str(now)
                first = _("This record changed after you opened the form, so nothing was saved.")
                form.add_error(None, " ".join([first, *changes, _("Check it, and save again.")]))
                raise Conflict
            yield

    def _last_batch(self) -> int:
        rows = self.observed.objects.order_by("-batch_id") if self.observed else None
        return 0 if rows is None else rows.values_list("batch_id", flat=True).first() or 0

    def _version(self, values: dict[str, Any], batch: int) -> Version | None:
        marks = {name: mark_of(value) for name, value in values.items()}
        return Version(marks, batch) if marks or self.observed else None

    def _reopened(self) -> Self:
        """This page as someone who opened it now would get it."""
        request, page = copy(self.request), type(self)()
        request.method, request.POST = "GET", QueryDict()
        page.setup(request, *self.args, **self.kwargs)
        return page

    def _changes(
        self, form: Any, page: Self, values: dict[str, Any], seen: Version, now: Version
    ) -> Iterator[str]:
        keys, typed = self.key_fields, form.cleaned_data
        is_same = all(seen.marks.get(name) == now.marks.get(name) for name in keys)
        if is_same and seen.marks != now.marks:
            yield from self._merge(form, page.get_form(), values, seen)
        was_shown = (
            keys and is_same and all(mark_of(typed.get(n)) == now.marks.get(n) for n in keys)
        )
        if self.observed and not was_shown:
            later = CURRENT.filter(self.replaced(typed)).filter(batch__gt=seen.batch)
            if row := later.order_by("batch_id", "pk").last():
                yield _saved_meanwhile(row, form)

    def _merge(self, form: Any, fresh: Any, values: dict[str, Any], seen: Version) -> Iterator[str]:
        """Says what changed. A field that this person left alone takes the stored value."""
        typed, unnamed = form.cleaned_data, bool(seen.marks.keys() - values.keys())
        for name, value in values.items():
            mine = mark_of(typed[name]) if name in typed else None
            if mark_of(value) in (seen.marks.get(name), mine):
                continue
            if name == "rows" and hasattr(form, "row_form"):
                yield _rows_lacking(form, value)
            elif name in form.fields and name in fresh.fields:
                said = {"field": capfirst(form[name].label), "value": _say(form[name].field, value)}
                if mine == seen.marks.get(name):
                    _fill(form.data, fresh[name])
                    yield _("%(field)s is now %(value)s, as shown below.") % said
                else:
                    yield _("%(field)s is now %(value)s, and yours would replace it.") % said
            elif name in self.labels:
                yield f"{capfirst(self.labels[name])}: {wording.say(value)}."
            else:
                unnamed = True
        if unnamed:
            yield _("Open it in another tab to compare, because this form would replace it.")


def mark_of(value: Any) -> str:
    return audit.digest(_plain(value))[:12]


def _plain(value: Any) -> Any:
    """One spelling for a value, whether it was stored or typed."""
    if isinstance(value, models.Model):
        value = value.pk
    if isinstance(value, Mapping):
        return {str(name): plain for name, one in value.items() if (plain := _plain(one))}
    if isinstance(value, set | frozenset):
        value = sorted(value)
    if isinstance(value, list | tuple | models.QuerySet):
        return [_plain(one) for one in value] or ""
    if isinstance(value, Decimal):
        text = format(value, "f")
        return text.rstrip("0").rstrip(".") if "." in text else text
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None or value is False else str(value).replace("\r\n", "\n")


def _say(field: forms.Field, value: Any) -> str:
    if isinstance(value, list | tuple | set):
        return ", ".join(_say(field, one) for one in value) or wording.NOTHING
    labels = {str(key): str(label) for key, label in getattr(field, "choices", ())}
    return labels.get(str(value)) or wording.say(value)


def _fill(data: QueryDict, field: forms.BoundField) -> None:
    """Put an unbound field's value into `data`, as a browser would send it."""
    value = field.value()
    if isinstance(value, list | tuple):
        data.setlist(field.html_name, [str(one) for one in value])
    elif value is None or value is False:
        data.pop(field.html_name, None)
    else:
        data[field.html_name] = str(value)


def _rows_lacking(form: Any, stored: Any) -> str:
    typed = {mark_of(row) for row in form.cleaned_data["rows"]}
    lacking = [
        " · ".join(_say(field, row[n]) for n, field in form.columns.items() if _plain(row.get(n)))
        for row in stored
        if mark_of(row) not in typed
    ]
    if not lacking:
        return _("Some rows that are still in this form were removed.")
    listed = "; ".join(lacking[:ROWS_NAMED]) + ("…" if len(lacking) > ROWS_NAMED else "")
    return _("These saved rows are not in this form, and would be lost: %(rows)s.") % {
        "rows": listed
    }


def _saved_meanwhile(row: Any, form: Any) -> str:
    columns = {field.name for field in row._meta.concrete_fields} - {"reason"}
    figures = [
        f"{capfirst(form[name].label)}: {_say(field, getattr(row, name))}"
        for name, field in form.fields.items()
        if name in columns and _plain(getattr(row, name))
    ]
    return _("%(who)s saved this at %(when)s, and yours would replace it: %(values)s.") % {
        "who": row.batch.actor,
        "when": wording.day(row.batch.created_at),
        "values": "; ".join(figures) or row,
    }
