import csv
import json
from decimal import Decimal

import pytest

pytestmark = [pytest.mark.services, pytest.mark.long]


def test_a_real_worker_prices_a_real_day(services_site, shared_data):
    site, day = services_site, shared_data / "2025-02-11"
    site.run("import_files", shared_data / "indices", day)

    unattended = site.run("reprice", "--date", "2025-02-11", "--patience", "0.2", status=1)
    with site.worker() as worker:
        site.run("reprice", "--date", "2025-02-11")

    assert "Celery worker" in unattended.stderr
    assert "pricing.tasks.run_chunk" in worker.output.partition(" ready.")[2]
    prices = json.loads(site.run("export", "prices", "--format", "json").stdout)
    assert [price["situacao"] for price in prices] == ["precificado"] * (49 + 838)
    ours = {price["codigo"]: Decimal(price["pu_calculado"]) for price in prices}
    lines = (day / "ms250211.txt").read_text("latin-1").splitlines()[2:]
    for row in csv.DictReader(lines, delimiter="@"):
        maturity = row["Data Vencimento"]
        code = f"{row['Titulo']} {maturity[:4]}-{maturity[4:6]}-{maturity[6:]}"
        assert ours[code] == Decimal(row["PU"].replace(",", "."))
    funds = json.loads(site.run("export", "funds", "--format", "json").stdout)
    assert [fund["situacao"] for fund in funds] == ["completo"] * 2
    site.run("verify_audit")
