import json
import os
import signal
import socket
from http.client import HTTPConnection
from urllib.parse import urlsplit

from tests.system.clicks import secrets_from_one_form
from tests.system.conftest import log_in
from tests.system.servers import wait_until

NAME, PASSWORD = "mam.example.test", "a-long-test-password"


def get(address, path, **headers):
    """Always to our own server, whatever `Host` says."""
    connection = HTTPConnection(urlsplit(address).netloc, timeout=60)
    connection.request("GET", path, headers={k.replace("_", "-"): v for k, v in headers.items()})
    with connection.getresponse() as response:
        response.read()
    connection.close()
    return response


def test_serve_says_why_it_cannot_start(site, empty_sqlite):
    assert "migrate" in site.run("serve", status=1).stderr
    (site.data / "mam.sqlite3").write_bytes(empty_sqlite.read_bytes())

    with socket.create_server(("127.0.0.1", 0)) as taken:
        refusal = site.run("serve", "--port", str(taken.getsockname()[1]), status=1).stderr

    assert "--port" in refusal


def test_a_trial_on_loopback_is_fit_to_deploy_and_still_logs_in(migrated_site, seeded):
    site = migrated_site
    assert "no issues (0 silenced)" in site.run("check", "--deploy").stdout
    assert (site.data / "secret-key").read_text() != (seeded.data / "secret-key").read_text()
    site.variables["DJANGO_SUPERUSER_PASSWORD"] = PASSWORD
    site.run("createsuperuser", "--noinput", "--username=adao", "--email=adao@example.test")

    with site.serving("serve", "--processes=2") as address:
        visitor, home = log_in(address, "adao", PASSWORD)
        assert len(secrets_from_one_form(visitor, address)) == 1
        stranger = get(address, "/login/", Host=NAME)

    assert "System health" in home
    assert stranger.status == 400


def test_on_a_network_it_wants_https_and_believes_its_proxy(migrated_site):
    site = migrated_site
    site.variables |= {"MAM_ALLOWED_HOSTS": NAME, "MAM_LOG_FORMAT": "json"}
    assert "no issues (0 silenced)" in site.run("check", "--deploy").stdout
    proxied = {"Host": NAME, "X_Forwarded_Proto": "https", "X_Forwarded_For": "192.0.2.7"}

    with site.serving("serve", "--processes=2") as address:
        plain = get(address, "/login/", Host=NAME)
        secure = get(address, "/login/?next=/private", X_Request_ID="request-1", **proxied)
        assert get(address, "/health/").status == 200

        server = site.server
        wait_until(lambda: len(server.children) == 2, server)
        os.kill(killed := server.children[0], signal.SIGKILL)
        wait_until(lambda: len(set(server.children) - {killed}) == 2, server)
        assert get(address, "/health/").status == 200
        server.popen.terminate()
        assert server.wait() == 0

    assert (plain.status, plain.headers["Location"]) == (301, f"https://{NAME}/login/")
    assert "Secure" in secure.headers["Set-Cookie"] and secure.headers["Strict-Transport-Security"]
    lines = [json.loads(line) for line in server.output.splitlines()[1:]]
    [line] = [line for line in lines if line.get("request_id") == "request-1"]
    assert (line["path"], line["status"], line["address"]) == ("/login/", 200, "192.0.2.7")
    assert "private" not in server.output
