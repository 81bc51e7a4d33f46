"""Installs run outside the checkout. They borrow this environment's dependencies, not its MaM."""

import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from urllib.parse import urljoin

import pytest
from django.utils import translation

from mam.demo.people import PASSWORD
from tests.system.conftest import ROOT, Site, log_in

pytestmark = pytest.mark.packaging

MARK = "Demonstration: every fund, issuer, person and price here is made up."


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def work_tree(folder):
    """The work tree as a commit would have it, so with no compiled translations."""
    copy = folder / "source"
    listed = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    return copy


def wheel(source):
    """Built from the source distribution, which is thereby shown to be whole."""
    call(sys.executable, "-m", "build", "--no-isolation", source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.test")
    call("git", "init", cwd=source)
    call("git", "add", ".", cwd=source)
    call("git", *author, "commit", "--no-gpg-sign", "-m", "Test", cwd=source)
    return f"git+{source.as_uri()}"


def install(package, folder):
    source, prefix = work_tree(folder), folder / "environment"
    venv.create(prefix, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": prefix}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed")
    call(prefix / "bin" / "python", "-m", "pip", "install", *offline, package(source))
    shutil.rmtree(source)
    return prefix


def files_in(prefix):
    [packages] = prefix.glob("lib/*/site-packages")
    files = (path for path in packages.rglob("*") if path.is_file() and path.suffix != ".pyc")
    ours = (path for path in files if ".dist-info" not in str(path))
    return {path.relative_to(packages): path.read_bytes() for path in ours}


@pytest.fixture(scope="module")
def installs(tmp_path_factory):
    return {way: install(way, tmp_path_factory.mktemp("install")) for way in (wheel, git_url)}


@pytest.fixture(scope="module")
def loaded(installs, tmp_path_factory):
    """Loading is slow, so the wheel does it, from nothing, for both."""
    site = Site(tmp_path_factory.mktemp("loaded"), (installs[wheel] / "bin" / "mam",))
    site.run("demo", "--days", "2", "--no-serve")
    return site.data


def test_both_ways_install_the_same_files(installs):
    ours, theirs = files_in(installs[wheel]), files_in(installs[git_url])

    assert Path("mam/static/print.css") in ours
    assert [name for name in ours | theirs if ours.get(name) != theirs.get(name)] == []


@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_install_serves_the_demonstration(package, installs, loaded, site):
    prefix = installs[package]
    shutil.copytree(loaded, site.data)
    site.program = (prefix / "bin" / "mam",)

    with site.serving("demo", "--days", "2") as address:
        visitor, home = log_in(address, "analista", PASSWORD, "pt-BR")
        static = re.findall(r'"(/static/[^"]+)"', home)
        assert "/static/mam.css" in static
        assert all(visitor.open(urljoin(address, path)).read() for path in static)

    assert "Ana Exemplo" in home
    with translation.override("pt-br"):
        assert translation.gettext(MARK) in home and MARK not in home
    where = "import mam, instruments, marketdata, pricing as p\n"
    where += "for package in mam, instruments, marketdata, p: print(package.__file__)"
    paths = site.run("shell", "--no-imports", "-c", where).stdout.splitlines()
    assert [Path(path).is_relative_to(prefix) for path in paths] == [True] * 4
