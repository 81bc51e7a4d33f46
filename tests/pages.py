"""Helpers for tests that go through pages."""

from html.parser import HTMLParser

from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse


def url(name, *args):
    return reverse(name, args=[getattr(arg, "pk", arg) for arg in args])


def query_count(client, address):
    with CaptureQueriesContext(connection) as queries:
        assert client.get(address).status_code == 200
    return len(queries)


def listed(client, address, column, **filters):
    """A column of a list, through its own export."""
    return [row[column] for row in client.get(address, {"export": "json", **filters}).json()]


def submit(client, address, **changes):
    """Post a page's form as a browser would: what it shows, with `changes` typed over it."""
    return client.post(address, shown(client, address) | changes)


def shown(client, address):
    parser = _FormValues()
    parser.feed(client.get(address).text.partition("<main")[2])
    return parser.values


class _FormValues(HTMLParser):
    def __init__(self):
        super().__init__()
        self.values, self.select, self.textarea = {}, None, None

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        unticked = attrs.get("type") == "checkbox" and "checked" not in attrs
        if tag == "input" and "name" in attrs and not unticked and "disabled" not in attrs:
            blank = "on" if attrs.get("type") == "checkbox" else ""
            self.values.setdefault(attrs["name"], []).append(attrs.get("value") or blank)
        elif tag == "textarea":
            self.textarea = attrs["name"]
        elif tag == "select":
            self.select = self.values.setdefault(attrs["name"], [])
            self.select.append(None)
        elif tag == "option" and self.select and (self.select[-1] is None or "selected" in attrs):
            self.select[-1] = attrs["value"]

    def handle_data(self, data):
        if self.textarea:
            self.values[self.textarea], self.textarea = [data.strip()], None
