"""Opening routes as one person, and reading whatever comes back."""

import html
import re
import shutil
import zipfile
from io import BytesIO
from itertools import cycle

from django.test import Client
from django.urls import reverse

from mam.core.exporting import FORMATS
from mam.core.tokens import token_create
from tests import pdfs

_TARGETS = re.compile(r'(?:href|action|src|hx-get|hx-post)="(/[^"]*)"')


def text_of(data):
    """Of a page, a PDF, a workbook or any other zip, with the names of its files."""
    if data.startswith(b"%PDF") and shutil.which("pdftotext"):
        return pdfs.text_of(data)
    if data.startswith(b"PK"):
        with zipfile.ZipFile(BytesIO(data)) as zipped:
            return "\n".join(f"{name} {text_of(zipped.read(name))}" for name in zipped.namelist())
    return html.unescape(data.decode(errors="replace"))


class Visitor:
    def __init__(self, person):
        self.person, self.client = person, Client()
        self.client.force_login(person)
        secret = token_create(actor=person, name="Visit", role=person.roles[0])[1]
        self.headers = {"Authorization": f"Bearer {secret}"}
        # Every format writes the same rows, so the lists take turns with them.
        self.formats = cycle(FORMATS)
        # The addresses that the pages lead to, each with a page that does.
        self.offered = {}

    def read(self, url, query=None):
        """The status, and the text of the answer with that of its export, if it has one."""
        response = self.client.get(url, query, headers=self.headers, follow=True)
        text = f"{response.get('Content-Disposition', '')} {text_of(response.getvalue())}"
        if "html" in response["Content-Type"]:
            self.offered |= dict.fromkeys(_TARGETS.findall(text), url)
            if "export=csv" in text and "export" not in (query or ()):
                exported = self.read(url, (query or {}) | {"export": next(self.formats)})
                assert exported[0] == 200, url
                text += exported[1]
        return response.status_code, text


def address(route, model=None, pk=None):
    named = {
        "credit:family_chart": ["bank_senior"],
        "files:template": ["ativos", "csv"],
        "marketdata:series": ["CDI"],
        "marketdata:series_chart": ["CDI"],
        "pricing:built_curve": ["2025-02-11"],
        "pricing:built_curve_chart": ["2025-02-11"],
        "trail:history": ["instruments.fund", pk],
        "api:token_revoke": [1],
    }
    return reverse(route, args=named.get(route, [pk] if model else []))
