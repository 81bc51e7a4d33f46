"""The list of legal holds looks up the files' owners together."""

from django.db import connection
from django.test.utils import CaptureQueriesContext

from mam.core import retention
from mam.core.batches import open_batch
from tests.pages import url


def test_another_held_file_costs_only_the_query_for_its_subject(client, analyst, officer):
    client.force_login(officer)
    queries = []
    for name in ("first.csv", "second.csv", "third.csv"):
        with open_batch(actor=analyst, kind="test", name=name, data=name.encode()) as batch:
            pass
        retention.hold_place(actor=officer, subject=batch.file, files=[batch.file], reason="Audit")
        with CaptureQueriesContext(connection) as captured:
            assert name in client.get(url("trail:holds")).text
        queries.append(len(captured))

    assert queries[2] - queries[1] == 1
    assert "first.csv" in client.get(url("trail:holds"), {"export": "csv"}).text
