"""Processes that a test starts and may kill, PostgreSQL and Redis among them."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
import zlib
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg

PATIENCE = 240


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, *needed):
    """Fails at once if one of the `needed` processes ends."""
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        alive = all(process.is_alive for process in needed)
        assert alive and time.monotonic() < deadline, "\n".join(one.output for one in needed)
        time.sleep(0.05)
    return found


class Process:
    """In a group of its own, which ends with the `with` block."""

    def __init__(self, command, folder, ready="", **options):
        self.log = folder / f"{uuid.uuid4().hex}.log"
        with self.log.open("wb") as output:
            self.popen = subprocess.Popen(
                command, stdout=output, stderr=output, start_new_session=True, **options
            )
        try:
            wait_until(lambda: ready in self.output, self)
        except BaseException:
            self.kill()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def output(self):
        return self.log.read_text()

    @property
    def is_alive(self):
        return self.popen.poll() is None

    @property
    def children(self):
        lists = Path(f"/proc/{self.popen.pid}/task").glob("*/children")
        return [int(pid) for path in lists for pid in path.read_text().split()]

    def wait(self):
        return self.popen.wait(PATIENCE)

    def kill(self):
        if self.is_alive:
            with suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
        self.wait()


class Redis:
    """It keeps nothing on disk, so a restart loses every queued task."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = Process(command, self.folder, "Ready to accept", cwd=self.folder)

    def stop(self):
        self.process.kill()


class Postgres:
    def __init__(self):
        # PostgreSQL refuses to run as root, and pytest's folders are closed to other users.
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="mam-postgres-")), free_port()
        self.options = {"cwd": self.folder, "env": {"PATH": os.defpath}}
        if os.geteuid() == 0:
            shutil.chown(self.folder, "nobody")
            self.options["user"] = "nobody"
        initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        self.programs = Path(initdb).resolve().parent
        settings = ["--username=mam", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"]
        subprocess.run([initdb, *settings, "data"], check=True, capture_output=True, **self.options)
        self.start()

    def start(self):
        command = [self.programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-k", "", "-F"]
        command += ["-p", str(self.port)]
        self.process = Process(command, self.folder, "ready to accept", **self.options)

    def stop(self):
        """As in a crash: nothing is finished, and the next start recovers from the log."""
        self.process.popen.send_signal(signal.SIGQUIT)
        self.process.wait()

    def create(self, template="template0"):
        name = f"mam_{uuid.uuid4().hex}"
        query(self.url("postgres"), f"CREATE DATABASE {name} TEMPLATE {template}")
        return name

    def url(self, name):
        return f"postgres://mam@127.0.0.1:{self.port}/{name}"


class PgBouncer(Process):
    """In transaction mode. It wipes the session after each one, so any reliance on it fails."""

    def __init__(self, postgres):
        self.port = free_port()
        (users := postgres.folder / "users.txt").write_text('"mam" ""')
        (ini := postgres.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            f"auth_type = trust\nauth_file = {users}\npool_mode = transaction\n"
            "server_reset_query_always = 1\n"
        )
        for file in (users, ini):
            file.chmod(0o644)
        program = shutil.which("pgbouncer") or "/usr/sbin/pgbouncer"
        super().__init__([program, ini], postgres.folder, "process up", **postgres.options)

    def url(self, direct):
        return f"postgres://mam@127.0.0.1:{self.port}/{direct.rpartition('/')[2]}"


def query(url, sql, *values):
    with psycopg.connect(url, autocommit=True) as database:
        cursor = database.execute(sql, values or None)
        return cursor.fetchall() if cursor.description else None


@contextmanager
def holding(url, table=None, lock=None):
    """Stop whoever writes to `table`, or takes the product's named `lock`, at that very point."""
    database = psycopg.connect(url)
    try:
        if table:
            database.execute(f"LOCK TABLE {table} IN SHARE MODE")
        else:
            database.execute("SELECT pg_advisory_xact_lock(%s)", [zlib.crc32(lock.encode())])
        yield
    finally:
        database.close()


def wait_for_blocked(url, count, *needed):
    blocked = "SELECT count(DISTINCT pid) FROM pg_locks WHERE NOT granted"
    wait_until(lambda: query(url, blocked) == [(count,)], *needed)
