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
from tests.system.conftest import ROOT, log_in

pytestmark = pytest.mark.packaging

MARK = "Demonstration: every fund, issuer, person and price here is made up."


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """The work tree as a commit would have it, so with no compiled translations."""
    copy = tmp_path / "source"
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


def install(requirement, prefix):
    venv.create(prefix, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": prefix}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed")
    call(prefix / "bin" / "python", "-m", "pip", "install", *offline, requirement)


# Migrating is slow, so only one of them starts from nothing.
@pytest.mark.parametrize(("package", "start"), [(wheel, "site"), (git_url, "migrated_site")])
def test_an_install_serves_the_demonstration(package, start, source, tmp_path, request):
    site = request.getfixturevalue(start)
    prefix = tmp_path / "environment"
    install(package(source), prefix)
    shutil.rmtree(source)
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
