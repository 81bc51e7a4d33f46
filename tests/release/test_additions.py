"""Modules written from the docs work where the docs say to put them, a release's docs included."""

import json
import re
import shutil
import sys

import pytest

from tests.release.releases import RELEASES, ROOT, unpack
from tests.release.surface import APPS
from tests.system.conftest import Site, python

# The release's examples came without their imports. These are where the names were then.
RELEASED_SOURCE = """
from mam.core.messages import msg, noop
from pricing.inputs import Inputs
from pricing.papers import Paper
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.subjects import issuer_key
from pricing.sources import *
"""
RELEASED_LAYOUT = """
from datetime import date
from mam.core import bulk
from mam.core.importing import Layout, Report, register
from mam.core.messages import noop
from mam.core.models import Batch, Holiday
from mam.core.reading import Column, Day, Table, Template, Text
"""
PRICE_A_DAY = """
import json
from datetime import date
from django.core.management import call_command
from django.test import Client
from instruments.models import Issuer
from mam.core import background
from mam.core.models import Holiday, User
from pricing.policies.kinds.issuer_spread import IssuerSpread
from tests.made_up import DAY, approve, load, price_day, use_sources

call_command("migrate", verbosity=0)
load("feriado_local;data\\nLuto;14/08/2030")
load("curva;data;dias_uteis;taxa\\nPRE;2025-02-11;1;-4\\nPRE;2025-02-11;2520;-4")
load('''codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa
ZCDB;CDB;Fictícia;12/08/2024;12/08/2027;1000;PRE;10
ZDEB;DEBENTURE;Fictícia;12/08/2024;12/08/2027;1000;PRE;10''')
approve(IssuerSpread(issuer=Issuer.objects.get().pk, spread=2))
use_sources(bank=["at_committee_spread"], debenture=["padded_spread"])
with background.inline():
    run = price_day()
client = Client(SERVER_NAME="localhost")
client.force_login(User.objects.create_user("ana", roles=["analyst"]))
pages = [run.prices.get(asset__code="ZCDB").get_absolute_url(), f"/exceptions/?day={DAY}"]
print(json.dumps({
    "holidays": [one.name for one in Holiday.objects.all()],
    "prices": {p.asset.code: [p.source, float(p.spread)] for p in run.prices.all()},
    "exceptions": sorted((one.asset.code, one.get_kind_display()) for one in run.findings.all()),
    "pages": "".join(client.get(page).text for page in pages),
}))
"""


def example(page, word):
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    [block] = (block for block in blocks if word in block)
    return block


@pytest.mark.long
def test_a_source_a_layout_a_template_and_a_check_are_found(tmp_path):
    then = unpack(RELEASES[0], tmp_path / "release") / "docs/architecture.md"
    now, tree = ROOT / "docs/extending.md", tmp_path / "today"
    for folder in (*APPS, "templates", "static", "locale"):
        shutil.copytree(ROOT / folder, tree / folder)
    shutil.copy(ROOT / "manage.py", tree)
    # MaM has that very layout, so this one takes another key and column.
    layout = example(then, "class Holidays").replace('"feriado', '"feriado_local')
    for path, text in {
        "pricing/sources/old.py": RELEASED_SOURCE + example(then, "AtCommitteeSpread"),
        "marketdata/layouts/old.py": RELEASED_LAYOUT + layout,
        "templates/pricing/sources/at_committee_spread.html": "{% load pricing %}Its own working",
        "pricing/sources/padded_spread.py": example(now, "PaddedSpread"),
        "pricing/checks/negative_rates.py": example(now, "@price_check"),
    }.items():
        (tree / path).write_text(text, encoding="utf-8")

    site = Site(tmp_path, program=(sys.executable, tree / "manage.py"))
    seen = json.loads(site.run(*python(PRICE_A_DAY)).stdout)

    assert seen["holidays"] == ["Luto"]
    assert seen["prices"] == {"ZCDB": ["at_committee_spread", 2], "ZDEB": ["padded_spread", 2.5]}
    # A spread of 2 or 2.5% over a curve of -4% is a negative rate.
    assert seen["exceptions"] == [["ZCDB", "Negative rate"], ["ZDEB", "Negative rate"]]
    assert "Its own working" in seen["pages"] and 'value="negative_rate"' in seen["pages"]
