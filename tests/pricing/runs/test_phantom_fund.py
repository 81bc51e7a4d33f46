"""A misspelt fund on a real day, which was published."""

from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import call_command

from mam.core.batches import batch_void
from mam.core.importing import import_file
from mam.core.models import Batch
from pricing.analysis.exports import EXPORTS
from pricing.publishing import report
from pricing.publishing.services import day_publish
from tests.made_up import DAY, price_day
from tests.pages import submit, url
from tests.pricing.publishing.book import justify_all

pytestmark = pytest.mark.usefixtures("db", "tasks_run")
RIGHT, WRONG = "Fundo Soberano Exemplo", "Fundo Soberano Exmplo"


def published():
    return {row[0]: row[3] for row in EXPORTS["funds"].published(DAY) if "Soberano" in row[0]}


def test_version_2_withdraws_it_and_restores_the_fund(
    shared_data, analyst, person, client, monkeypatch
):
    monkeypatch.setattr(report, "make_once", lambda _: None)
    folder, second = shared_data / "2025-02-11", person("member")
    others = [path for path in folder.iterdir() if path.name != "posicoes.csv"]
    call_command("import_files", *others, shared_data / "indices", stdout=StringIO())
    right = (folder / "posicoes.csv").read_bytes()
    import_file(
        actor=analyst, name="posicoes.csv", data=right.replace(RIGHT.encode(), WRONG.encode(), 1)
    )
    wrong = Batch.objects.latest("pk")
    justify_all(analyst, run := price_day())
    day_publish(actor=second, run=run)
    assert published() == {RIGHT: Decimal("1267459852.90"), WRONG: Decimal("117879296.01")}
    batch_void(actor=analyst, batch=wrong, reason="Nome errado")
    import_file(actor=analyst, name="posicoes.csv", data=right)
    client.force_login(second)
    page = url("publishing:publish", price_day())
    assert submit(client, page, reason="Nome errado").status_code == 302
    assert published() == {RIGHT: Decimal("1385339148.91")}
