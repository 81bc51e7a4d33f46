"""Whole installations, driven through their commands in other processes."""

import os
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest
import redis

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 300
_OUR_VARIABLES = ("MAM_", "DJANGO_", "DATABASE_URL", "REDIS_URL", "PYTHONPATH")


@dataclass
class Site:
    folder: Path
    program: tuple = (sys.executable, ROOT / "manage.py")
    variables: dict = field(default_factory=dict)

    @property
    def environment(self):
        clean = {k: v for k, v in os.environ.items() if not k.startswith(_OUR_VARIABLES)}
        ours = {"MAM_DATA_DIR": str(self.folder / "data"), "MAM_LANGUAGE": "en"}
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
        return done

    @contextmanager
    def background(self, command, ready, cwd=None):
        """Keep a process running from the moment it prints `ready`. Yields its log's path."""
        log = self.folder / f"{uuid.uuid4().hex}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                command, cwd=cwd or self.folder, env=self.environment, stdout=output, stderr=output
            )
        try:
            deadline = time.monotonic() + PATIENCE
            while ready.encode() not in log.read_bytes():
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            yield log
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()

    @contextmanager
    def serving(self, name):
        """Run `serve` or `demo` on a free port. Yields its address."""
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        address = f"http://127.0.0.1:{port}/"
        with self.background([*self.program, name, "--port", str(port)], ready=address):
            yield address

    def worker(self):
        """A real Celery worker with two processes. Yields its log's path."""
        command = [sys.executable, "-m", "celery", "-A", "mam", "worker", "--concurrency=2"]
        name = f"--hostname={self.variables['MAM_QUEUE']}@localhost"
        quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
        return self.background([*command, name, *quiet, "--loglevel=INFO"], " ready.", ROOT)


@pytest.fixture
def site(tmp_path):
    """An installation on SQLite that has not been migrated."""
    return Site(tmp_path)


@pytest.fixture
def services_site(site):
    """A migrated installation with its own PostgreSQL database and Redis queue."""
    name = f"mam_test_{uuid.uuid4().hex}"
    server, broker = os.environ["DATABASE_URL"], os.environ["REDIS_URL"]
    url = urlsplit(server)
    site.variables = {
        "DATABASE_URL": f"{url.scheme}://{url.netloc}/{name}?{url.query}",
        "REDIS_URL": broker,
        "MAM_QUEUE": name,
    }
    with psycopg.connect(server, autocommit=True) as admin, redis.from_url(broker) as queues:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            site.run("migrate")
            yield site
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
            queues.delete(name, f"_kombu.binding.{name}")
