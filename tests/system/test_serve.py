import json
import os
import re
import select
import signal
import socket
from contextlib import ExitStack
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

from mam.core.limits import MB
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


def post(address, path, body=b"", **headers):
    """The answer's status and text. It must come even if less is sent than was announced."""
    connection = HTTPConnection(urlsplit(address).netloc, timeout=20)
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    connection.request("POST", path, body, headers | {"Accept-Language": "en"})
    with connection.getresponse() as response:
        answer = response.status, response.read().decode()
    connection.close()
    return answer


def check_the_size_limits(address, visitor):
    """With 2 MB for strangers, and 4 MB for the others."""
    [jar] = [one.cookiejar for one in visitor.handlers if hasattr(one, "cookiejar")]
    cookies = {cookie.name: cookie.value for cookie in jar}
    session = "; ".join(f"{name}={value}" for name, value in cookies.items())
    form = {"name": "Sizes", "role": "admin", "csrfmiddlewaretoken": cookies["csrftoken"]}
    page = visitor.open(f"{address}api/tokens/", urlencode(form).encode()).read().decode()
    token = "Bearer " + re.search(r"mam_[\w-]{43}", page)[0]
    three, five = {"Content_Length": 3 * MB}, {"Content_Length": 5 * MB}
    unfinished_chunk = b"%x\r\n" % (3 * MB) + bytes(2 * MB + 1)

    for body, headers in [
        (b"", three),
        (b"", three | {"Expect": "100-continue"}),
        (b"", three | {"Cookie": "sessionid=" + "x" * 32}),
        (unfinished_chunk, {"Transfer_Encoding": "chunked"}),
        # More than the sockets hold, from a client that reads only when it has sent it all.
        (bytes(20 * MB), {}),
    ]:
        status, text = post(address, "/verify/", body, **headers)
        assert status == 413 and "Without a login, a request may have up to 2 MB" in text
    assert "larger than 4 MB" in post(address, "/verify/", Cookie=session, **five)[1]
    assert post(address, "/api/v1/files", Authorization="Bearer mam_old", **three)[0] == 401
    status, text = post(address, "/api/v1/files", Authorization=token, **five)
    assert (status, json.loads(text)["erro"]) == (413, "pedido_grande_demais")

    # A body that is taken is awaited, so the server first says to go on.
    for known in (f"Cookie: {session}", f"Authorization: {token}"):
        with connect(address) as sender:
            head = f"POST /verify/ HTTP/1.1\r\n{known}\r\nContent-Length: {3 * MB}\r\n"
            sender.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
            assert sender.recv(100).startswith(b"HTTP/1.1 100 Continue")


def connect(address):
    return socket.create_connection(("127.0.0.1", urlsplit(address).port), timeout=20)


def check_idle_connections(address):
    """With room for 120 in each of two processes."""
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(address)) for _ in range(250)]
        assert get(address, "/login/").status == 200
        closed = select.select(idle, [], [], 20)[0]
        assert closed and closed[0].recv(1) == b""
        idle[-1].sendall(b"GET /login/ HTTP/1.0\r\nHost: localhost\r\n\r\n")
        assert b" 200 " in idle[-1].recv(100)


def test_serve_says_why_it_cannot_start(site, empty_sqlite):
    assert "migrate" in site.run("serve", status=1).stderr
    (site.data / "mam.sqlite3").write_bytes(empty_sqlite.read_bytes())

    with socket.create_server(("127.0.0.1", 0)) as taken:
        refusal = site.run("serve", "--port", str(taken.getsockname()[1]), status=1).stderr

    assert "--port" in refusal


def test_a_trial_on_loopback_is_fit_to_deploy_logs_in_and_keeps_its_limits(migrated_site, seeded):
    site = migrated_site
    assert "no issues (0 silenced)" in site.run("check", "--deploy").stdout
    assert (site.data / "secret-key").read_text() != (seeded.data / "secret-key").read_text()
    site.variables["DJANGO_SUPERUSER_PASSWORD"] = PASSWORD
    site.run("createsuperuser", "--noinput", "--username=adao", "--email=adao@example.test")

    limits = {"PDF_MB": "1", "REQUEST_MB": "4", "CONNECTIONS": "120"}
    site.variables |= {f"MAM_LIMIT_{name}": value for name, value in limits.items()}

    with site.serving("serve", "--processes=2") as address:
        visitor, home = log_in(address, "adao", PASSWORD)
        assert len(secrets_from_one_form(visitor, address)) == 1
        check_the_size_limits(address, visitor)
        check_idle_connections(address)
        assert "Traceback" not in site.server.output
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
