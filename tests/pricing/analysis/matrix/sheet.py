"""Reading the open review, and using the matrix's page as a browser would."""

from decimal import Decimal

from django.urls import reverse
from lxml import html

from mam.core.models import User
from pricing.analysis.matrix.rows import Matrix, open_draft
from pricing.policies.matrix import Figures
from pricing.policies.services import policy_put_in_force


def figures(unit="spread", **by_term):
    return Figures(unit, tuple((int(du[2:]), Decimal(one)) for du, one in by_term.items()))


def drafted():
    """By name, the edit of each row that the open draft deals with."""
    rows = Matrix.of(open_draft()).rows.values()
    return {str(row.name): row.edit for row in rows if row.edit.action}


def vote_through():
    return policy_put_in_force(actor=User.objects.system(), policy=open_draft(), decision="Test")


class Sheet:
    def __init__(self, client, **query):
        self.client = client
        self._read(client.get(reverse("credit:matrix"), query))

    def _read(self, response):
        self.response = response
        self.page = html.fromstring(response.content)
        self.form = self.page.get_element_by_id("matrix")
        self.text = " ".join(self.page.text_content().split())

    @property
    def names(self):
        return [span.text_content() for span in self.form.xpath("//*[@class='naming']/span[1]")]

    def field(self, name, part):
        return self.form.inputs[f"r{self.names.index(name)}-{part}"]

    def type(self, name, **parts):
        for part, value in parts.items():
            self.field(name, part.removeprefix("du")).value = value
        return self

    def data(self, **more):
        data = {}
        for name, value in self.form.form_values():
            data.setdefault(name, []).append(value)
        return data | more

    def send(self, do="save", **more):
        data = self.data(do=do, **{"reason": "Monthly review"} | more)
        self._read(self.client.post(reverse("credit:matrix"), data, follow=True))
        return self

    def confirm(self):
        return self.send(confirmed=self.form.inputs["confirmed"].get("value"))
