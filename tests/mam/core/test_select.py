"""Our template for a select gives what Django's own does."""

from datetime import date
from decimal import Decimal

import pytest
from django import forms
from django.forms.renderers import DjangoTemplates
from django.test.html import parse_html
from django.utils.safestring import mark_safe
from django.utils.translation import gettext_lazy

CHOICES = [
    ("", gettext_lazy("All")),
    ('a"<b>', "A & <B>"),
    (1234, Decimal("1234.5")),
    ("Group <1>", [("day", date(2025, 2, 11)), ("safe", mark_safe("A &amp; B"))]),
]


@pytest.mark.parametrize("widget", [forms.Select, forms.SelectMultiple])
@pytest.mark.parametrize("value", [None, 'a"<b>', 1234, ["day", "safe"]])
def test_the_html_is_djangos(widget, value):
    select = widget({"class": "wide"}, CHOICES)
    ours, djangos = (select.render("f", value, renderer=one) for one in (None, DjangoTemplates()))
    assert parse_html(ours) == parse_html(djangos)
