import json
from datetime import date
from decimal import Decimal
from io import StringIO
from itertools import pairwise

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction
from django.urls import reverse

from instruments.models import Fund
from mam.core.importing import Report, import_file
from mam.core.models import AuditEvent, Batch, Installation, User
from mam.core.roles import Role
from mam.demo import days, funds, loading, people
from mam.demo.marks import INDICES_FILE
from pricing.models import Price, Run

pytestmark = pytest.mark.usefixtures("db", "tasks_run")

TODAY = date(2026, 11, 25)


@pytest.fixture
def short(monkeypatch):
    monkeypatch.setattr("mam.demo.world.DAYS", 2)


def load():
    return list(loading.load(TODAY))


def command(*args):
    output = StringIO()
    call_command(*map(str, args), stdout=output, stderr=StringIO())
    return output.getvalue()


def test_every_day_is_priced_and_one_small_fund_ends_incomplete():
    load()

    runs = list(Run.objects.order_by("day"))
    assert [run.incomplete_count for run in runs] == [0] * 14 + [1]
    assert (runs[-1].day, runs[-1].fund_count) == (date(2026, 11, 24), Fund.objects.count())
    assert runs[-1].fund_values.get(net_assets=None).fund.name == funds.SMALL_FUND.name
    assert Price.objects.get(pu=None).asset.code == funds.UNREGISTERED
    # The files carry all that the generator knew, so the run arrives at the same PUs.
    assert all(pu == ours for pu, ours in Price.objects.values_list("pu", "computed_pu"))
    warned = [b.name for b in Batch.objects.all() if Report.from_json(b.report).warnings]
    assert warned == ["posicoes-2026-11-24.csv"]
    for fund in Fund.objects.all():
        quotas = [value.quota for value in fund.valuations.order_by("run__day") if value.quota]
        # Nothing but carry moves a floating-rate fund, so a lost coupon would show as a fall.
        limits = (0, Decimal("0.001")) if "Crédito" in fund.name else (-0.01, 0.01)
        assert len(quotas) >= 14
        assert all(limits[0] < after / before - 1 < limits[1] for before, after in pairwise(quotas))
    command("verify_audit")


def test_an_interrupted_load_resumes_and_a_finished_one_changes_nothing(short, monkeypatch):
    def interrupt(run):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(days, "run_wait", interrupt)
        load()
    assert Run.objects.count() == 1

    assert len(list(loading.load(date(2027, 3, 1)))) == 1
    assert [run.day.day for run in Run.objects.order_by("day")] == [23, 24]
    events = AuditEvent.objects.count()
    assert load() == []
    assert AuditEvent.objects.count() == events


def test_real_data_is_refused_and_left_alone():
    data = b"fundo;cnpj\nFundo de Teste;\n"
    import_file(actor=User.objects.system(), name="fundos.csv", data=data)

    with pytest.raises(CommandError, match="holds real data"):
        command("demo", "--no-serve")

    assert not Installation.get().is_demo
    assert (Batch.objects.count(), people.logins()) == (1, [])


def test_only_the_demonstration_shows_its_logins(short, client):
    assert people.PASSWORD not in client.get(reverse("login")).text

    load()

    page = client.get(reverse("login")).text
    assert people.PASSWORD in page and "is made up" in page
    assert {role for user in people.logins() for role in user.roles} == set(Role)
    assert client.login(username="membro3", password=people.PASSWORD)


def test_a_real_day_prices_as_on_an_empty_installation(short, shared_data, tmp_path):
    def priced(*folders):
        command("import_files", *(shared_data / folder for folder in folders))
        command("reprice", "--date", "2025-02-11")
        exports = {}
        for what in ("prices", "funds", "positions"):
            path = tmp_path / "export.json"
            command("export", what, "--date", "2025-02-11", "--format", "json", "--output", path)
            exports[what] = json.loads(path.read_text())
        return exports

    with transaction.atomic():
        lacking_indices, expected = priced("2025-02-11"), priced("indices")
        transaction.set_rollback(True)
    load()

    assert len(expected["prices"]) == 49 + 838
    assert priced("2025-02-11") == lacking_indices
    assert priced("indices") == expected


def test_made_up_indices_are_voided_once_a_real_history_reaches_their_days(short):
    def voided_after(day):
        data = f"serie;data;valor\nCDI;{day};14,90\n".encode()
        import_file(actor=User.objects.system(), name="cdi.csv", data=data)
        return Batch.objects.get(name=INDICES_FILE).voided_at is not None

    load()

    assert not voided_after("11/02/2025")
    assert voided_after("24/11/2026")
