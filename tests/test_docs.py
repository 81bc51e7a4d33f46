"""The manual against the product: its commands run, its names exist and its links resolve."""

import json
import re
import shlex
import tomllib
from datetime import date
from io import StringIO
from pathlib import Path
from pkgutil import resolve_name

import pytest
from django.conf import settings as live_settings
from django.core.management import call_command, get_commands, load_command_class
from django.core.management.base import BaseCommand
from django.utils import translation

from mam.core import accounts, background, limits, lockout
from mam.core.aliases.table import MODULES
from mam.core.models import User
from mam.navigation import MENU
from mam.publishers import addresses
from pricing.analysis.exports import EXPORTS
from pricing.models import Run
from pricing.publishing.services import day_publish
from pricing.sources import all_sources
from scripts import reference
from tests.made_up import DAY, debenture_file
from tests.marketdata.fetching.stand_ins import stand_in
from tests.system.conftest import Site

ROOT = Path(__file__).resolve().parents[1]
README, COMMANDS = ROOT / "README.md", ROOT / "docs/commands.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
APPS = ("mam", "instruments", "marketdata", "pricing", "committee")
OURS = reference.our_commands()
OUR_PROGRAM = re.compile(r"(?:^|\s)(?:mam|\S*manage\.py) ([^&#]+)")
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# They never return. tests/system runs them.
SERVERS = ("serve", "demo")

POSITION = """<arquivoposicao_4_01><fundo>
<header><isin>BRZZZZCTF000</isin><cnpj>11222333000181</cnpj><nome>Alfa Fictício</nome>
<dtposicao>{day:%Y%m%d}</dtposicao><cnpjadm>{firm}</cnpjadm><cnpjgestor>{firm}</cnpjgestor>
<cnpjcustodiante>{firm}</cnpjcustodiante><valorcota>1</valorcota><quantidade>10000</quantidade>
<patliq>10000</patliq><tipofundo>1</tipofundo></header>
<debenture><isin>BRZZZZDBS000</isin><coddeb>ZZZZ11</coddeb><cnpjemissor>{firm}</cnpjemissor>
<dtemissao>20240105</dtemissao><dtoperacao>20250106</dtoperacao><dtvencimento>20300101</dtvencimento>
<qtdisponivel>10</qtdisponivel><valorfindisp>10000</valorfindisp><indexador>PRE</indexador>
<classeoperacao>C</classeoperacao></debenture>
</fundo></arquivoposicao_4_01>
"""


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return FENCE.sub("", text_of(page))


def shell_lines(page):
    blocks = (body for language, body in FENCE.findall(text_of(page)) if language == "sh")
    return [line for block in blocks for line in block.splitlines()]


def parser_of(name):
    return load_command_class(get_commands()[name], name).create_parser("mam", name)


def flags_of(parser):
    return {flag for action in parser._actions for flag in action.option_strings}


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def my_files(tmp_path, monkeypatch, settings):
    """A working folder with two days of one fund, and a publisher that has only the third."""
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "my-files").mkdir()
    for day, pu in ((date(2025, 2, 10), "1000"), (DAY, "1000,5")):
        position = POSITION.format(day=day, firm="11444777000161")
        (folder / f"{day}.xml").write_text(position, encoding="utf-8")
        prices = debenture_file(day, {"ZZZZ11": ("12", pu)})
        (folder / f"db{day:%y%m%d}.txt").write_text(prices, encoding="utf-8")
    with stand_in() as server:
        third = debenture_file(date(2025, 2, 12), {"ZZZZ11": ("12", "1001")})
        server.answers["db250212"] = f"{third}\n".encode()
        settings.FETCH_ADDRESSES = addresses({"MAM_FETCH_MIRROR": server.address})
        yield


class Newcomer:
    """Types the manual's lines, and does by hand what the manual says is done by hand."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.monkeypatch = folder, monkeypatch
        self.printed = {}

    def type(self, line):
        if not (found := OUR_PROGRAM.search(line)) or "celery" in line:
            return
        name, *args = shlex.split(found[1])
        if name in SERVERS:
            return
        if other := re.match(r"MAM_DATA_DIR=(\S+)", line):
            Site(self.folder, variables={"MAM_DATA_DIR": other[1]}).run(name, *args)
            return
        prepare = getattr(self, f"before_{name}", lambda: None)
        call_command(name, *args, stdout=(out := StringIO()), **prepare() or {})
        self.printed[" ".join([name, *args])] = out.getvalue()

    def before_createsuperuser(self):
        return {"interactive": False, "username": "ana", "email": "ana@example.test"}

    def before_replay(self):
        # The report's PDF is slow to lay out, and no command needs it.
        self.monkeypatch.setattr("pricing.publishing.report.make_once", lambda *args: None)
        with background.inline():
            run = Run.objects.filter(day=DAY).latest("pk")
            day_publish(actor=User.objects.get(username="ana"), run=run)

    def before_unlock(self):
        ana = User.objects.get(username="ana")
        for _ in range(limits.WRONG_ATTEMPTS):
            lockout.admits(ana, right=False, failure=accounts.LOGIN_FAILED, actor=ana)

    def before_changepassword(self):
        self.monkeypatch.setattr(
            "mam.management.commands.changepassword.getpass", lambda _: "a-long-new-password"
        )


@pytest.mark.django_db(transaction=True)
def test_the_commands_run_in_the_order_given(my_files, tmp_path, monkeypatch):
    newcomer = Newcomer(tmp_path, monkeypatch)
    for line in shell_lines(README) + shell_lines(COMMANDS):
        newcomer.type(line)

    [fund] = json.loads(newcomer.printed["export funds --format json"])
    assert (fund["situacao"], fund["patrimonio"]) == ("completo", "10005.00")
    assert {line.split()[0] for line in newcomer.printed} >= OURS.keys() - {*SERVERS, "restore"}
    written = {path.name for path in tmp_path.iterdir()}
    assert written >= {"positions.xlsx", "february.zip", "backup.zip", "copy"}
    assert len(list((tmp_path / "xml").iterdir())) == 1
    assert User.objects.get(username="ana").check_password("a-long-new-password")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_names_only_what_exists(page):
    targets = re.findall(r"^([a-z]+):", text_of(ROOT / "Makefile"), re.MULTILINE)
    for line in shell_lines(page):
        if target := re.match(r"make (\w+)", line):
            assert target[1] in targets
        elif celery := re.search(r"celery -A (\S+) (\w+)", line):
            assert (ROOT / celery[1] / "celery.py").exists()
            assert celery[2] in ("worker", "beat")
        else:
            for name, *args in map(shlex.split, OUR_PROGRAM.findall(line)):
                parser_of(name).parse_args(args)

    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose_of(page)):
        path, _, anchor = link.partition("#")
        linked = page.parent / path if path else page
        assert linked.exists(), link
        assert not anchor or anchor in anchors_of(linked), link

    folders = "|".join([*APPS, "scripts", "templates", "tests"])
    for path in re.findall(rf"`((?:{folders})/[\w/.]+)`", prose_of(page)):
        assert (ROOT / path).exists(), path

    for language, _ in live_settings.LANGUAGES:
        with translation.override(language):
            menu = {str(title): [str(label) for label, _ in links] for title, links in MENU}
        for section, item in re.findall(r"\*\*([^*›]+) › ([^*›]+?)(?:\*\*| ›)", prose_of(page)):
            assert section not in menu or " ".join(item.split()) in menu[section]


def test_the_readme_leads_to_every_page():
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT)}" not in text_of(README)] == []


def test_the_reference_is_what_the_code_gives():
    written = {page.name: text_of(page) for page in reference.FOLDER.iterdir()}
    assert written == reference.pages(), "Run `make reference`."
    assert not re.findall(r"^\| `.*\|  \|$", written["commands.md"] + written["checks.md"], re.M), (
        "Give every argument its help, and every check its docstring."
    )


@pytest.mark.parametrize("name", sorted(OURS))
def test_a_command_is_shown_at_work_and_listed_with_exactly_its_flags(name):
    assert f"\n| `{name}` |" in text_of(COMMANDS)
    page = text_of(reference.FOLDER / "commands.md")
    listed = page.partition(f"## `{name}`")[2].partition("\n## ")[0]
    from_django = flags_of(BaseCommand().create_parser("mam", name))
    flags = set(re.findall(r"^\| `(--[a-z-]+)`", listed, re.MULTILINE))
    assert flags == flags_of(parser_of(name)) - from_django


@pytest.mark.parametrize("what", EXPORTS)
def test_an_export_is_documented_with_exactly_its_keys(what):
    page = text_of(reference.FOLDER / "commands.md")
    [keys] = re.findall(rf"^\| `{what}` \|(.+)\|$", page, re.MULTILINE)
    assert tuple(re.findall(r"`(\w+)`", keys)) == EXPORTS[what].keys


def test_every_source_is_documented_with_its_name_in_exports():
    page = text_of(reference.FOLDER / "sources.md")
    documented = dict(re.findall(r"^\| `(\w+)` \|[^|]+\| `(\w+)` \|", page, re.MULTILINE))
    assert documented == {key: one.fonte for key, one in all_sources().items()}


@pytest.mark.parametrize("name", ["architecture", "extending", "compatibility"])
def test_the_developers_pages_name_only_code_that_exists(name):
    text = text_of(ROOT / f"docs/{name}.md")
    dotted = set(re.findall(rf"(?<![\w/.])(?:{'|'.join(APPS)})(?!\.md\b)(?:\.\w+)+", text))
    assert dotted and not dotted & MODULES.keys()
    for path in dotted:
        resolve_name(path)


def test_the_architecture_lists_the_floors_that_the_contract_holds():
    contracts = tomllib.loads(text_of(ROOT / "pyproject.toml"))["tool"]["importlinter"]["contracts"]
    [layers] = (one["layers"] for one in contracts if one.get("containers") == ["pricing"])
    listed = re.findall(r"^\| `(\w+)` \|.*\?", text_of(ROOT / "docs/architecture.md"), re.M)
    assert listed == [layer.split()[0] for layer in reversed(layers)]


def test_every_variable_is_documented():
    read = set(re.findall(r'env\.\w+\("(\w+)"', text_of(ROOT / "mam/settings.py")))
    manual = "".join(map(text_of, PAGES))
    assert read and {name for name in read if f"`{name}`" not in manual} == set()
    exported = " ".join(line for line in shell_lines(README) if line.startswith("export "))
    assert set(re.findall(r"([A-Z_]+)=", exported)) <= read
