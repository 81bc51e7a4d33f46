"""Whole installations, driven through their commands in other processes."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import pytest

from tests.system.servers import PATIENCE, Postgres, Process, Redis, free_port

ROOT = Path(__file__).resolve().parents[2]
# Without bytecode, each of the many processes would compile the project again.
_DROPPED = ("MAM_", "DJANGO_", "DATABASE_URL", "REDIS_URL", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE")


@dataclass
class Site:
    folder: Path
    program: tuple = (sys.executable, ROOT / "manage.py")
    variables: dict = field(default_factory=dict)

    @property
    def data(self):
        return self.folder / "data"

    @property
    def database(self):
        return self.variables["DATABASE_URL"]

    @property
    def environment(self):
        clean = {k: v for k, v in os.environ.items() if not k.startswith(_DROPPED)}
        ours = {"MAM_DATA_DIR": str(self.data), "MAM_LANGUAGE": "en"}
        ours |= {name: os.environ[name] for name in ("MAM_FETCH_MIRROR", "MAM_FETCH_PAUSES")}
        return clean | ours | self.variables

    def run(self, *args, status=0):
        """Run one of MaM's commands, and check its exit status."""
        done = subprocess.run(
            [*self.program, *args],
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def start(self, *args):
        return self.background([*self.program, *args])

    def background(self, command, ready="", cwd=None):
        """A process, from the moment it prints `ready`."""
        return Process(command, self.folder, ready, cwd=cwd or self.folder, env=self.environment)

    @contextmanager
    def serving(self, *args):
        """Run `serve` or `demo` on a free port. Yields its address, and keeps it as `server`."""
        address = f"http://127.0.0.1:{(port := free_port())}/"
        with self.background([*self.program, *args, "--port", str(port)], address) as self.server:
            yield address

    def worker(self):
        """A real Celery worker with two processes."""
        command = [sys.executable, "-m", "celery", "-A", "mam", "worker", "--concurrency=2"]
        quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
        return self.background([*command, *quiet, "--loglevel=INFO"], " ready.", ROOT)


def python(code):
    """The arguments that run `code` in an installation. It may import the tests."""
    return "shell", "--no-imports", "-c", f"import sys; sys.path.append({str(ROOT)!r})\n{code}"


def log_in(address, username, password, language="en"):
    """With a client that, unlike some browsers, sends no secure cookie to loopback."""
    visitor = build_opener(ProxyHandler({}), HTTPCookieProcessor())
    visitor.addheaders = [("Accept-Language", language)]
    login = visitor.open(address)
    token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', login.read().decode())[1]
    form = {"username": username, "password": password, "csrfmiddlewaretoken": token}
    return visitor, visitor.open(login.url, urlencode(form).encode()).read().decode()


@pytest.fixture
def site(tmp_path):
    """An installation on SQLite that has not been migrated."""
    return Site(tmp_path)


@pytest.fixture(scope="session")
def empty_sqlite(tmp_path_factory):
    made = Site(tmp_path_factory.mktemp("empty"))
    made.run("migrate")
    return made.data / "mam.sqlite3"


def migrated(site, empty_sqlite):
    site.data.mkdir()
    shutil.copy(empty_sqlite, site.data)
    return site


@pytest.fixture
def migrated_site(site, empty_sqlite):
    return migrated(site, empty_sqlite)


@pytest.fixture(scope="session")
def seeded(tmp_path_factory, empty_sqlite):
    """`tests.system.seed` on SQLite, with its backup as `backup.zip`. Do not change it."""
    made = migrated(Site(tmp_path_factory.mktemp("seeded")), empty_sqlite)
    made.run(*python("from tests.system import seed; seed.fill()"))
    made.run("backup", "--output", "backup.zip")
    return made


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.stop()
    shutil.rmtree(server.folder)


@pytest.fixture(scope="session")
def redis_server(tmp_path_factory):
    server = Redis(tmp_path_factory.mktemp("redis"))
    yield server
    server.stop()


@pytest.fixture(scope="session")
def new_services_site(tmp_path_factory, postgres, redis_server):
    """Makes migrated installations, each with its own PostgreSQL database and Redis queue."""

    def on(name):
        variables = {"DATABASE_URL": postgres.url(name), "REDIS_URL": redis_server.url}
        return Site(tmp_path_factory.mktemp("site"), variables=variables | {"MAM_QUEUE": name})

    on(template := postgres.create()).run("migrate")
    return lambda: on(postgres.create(template))


@pytest.fixture
def services_site(new_services_site):
    return new_services_site()
