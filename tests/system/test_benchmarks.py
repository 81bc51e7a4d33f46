import subprocess
import sys

import pytest

from tests.system.conftest import ROOT
from tests.system.servers import query

pytestmark = [pytest.mark.services, pytest.mark.long]


def test_the_benchmarks_print_their_table_and_leave_no_database(site, postgres, redis_server):
    server = postgres.url("postgres")
    options = ["--scale", "0.002", "--server", server, "--redis", redis_server.url]
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks", *options, "--only", "import,preview"],
        cwd=ROOT,
        env=site.environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    for row in ("Importing 2,000 positions", "Impact preview"):
        assert f"| {row}" in done.stdout
    assert not query(server, "SELECT 1 FROM pg_database WHERE datname ~ '^mam_benchmark'")
