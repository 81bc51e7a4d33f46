"""The timestamp client, against an authority and a proxy on loopback."""

import base64
import os
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from asn1crypto import keys, pem, tsp
from asn1crypto.x509 import Certificate
from cryptography import x509
from django.db import connection
from pyhanko.sign.timestamps import DummyTimeStamper

from committee.models import AtaStatus
from committee.signing import services
from mam.core import signing
from mam.core.errors import Refused
from mam.core.signing import certificates, pades, timestamping
from tests.mam.core.signing import outside


@contextmanager
def serving(stamper):
    """It keeps the requests in `asked`. Setting `status`, `reply` or `is_silent` spoils answers."""
    over = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.asked.append(self)
            request = tsp.TimeStampReq.load(self.rfile.read(int(self.headers["Content-Length"])))
            if server.is_silent:
                over.wait()
                return
            self.send_response(server.status)
            self.end_headers()
            self.wfile.write(server.reply or stamper.request_tsa_response(request).dump())

        def do_CONNECT(self):
            server.asked.append(self)
            self.send_error(407)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.status, server.reply, server.is_silent = [], 200, None, False
        server.address = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            over.set()
            server.shutdown()


@pytest.fixture
def stamper(icp):
    purpose = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING])
    identity = outside.e_cpf(icp, extension=purpose)
    return DummyTimeStamper(
        Certificate.load(certificates.der(identity.certificate)),
        keys.PrivateKeyInfo.load(pem.unarmor(certificates.key_pem(identity.key))[2]),
    )


@pytest.fixture
def tsa(settings, stamper, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with serving(stamper) as server:
        settings.TSA_URL = f"http://{server.address}/"
        yield server


def test_timestamps_are_recorded_and_never_dropped(tsa, ata, members, sign, monkeypatch, tmp_path):
    sign(*members[:2])
    assert len(tsa.asked) == 2
    tsa.reply = b"out of order"
    with pytest.raises(Refused, match="no timestamp"):
        sign(members[2])
    with pytest.raises(Refused, match="no timestamp"):
        signing.sign_detached(b"x")
    assert ata.signatures.count() == 2

    def fail_then_seal(pdf, **how):
        tsa.reply = b"out of order"
        return signing.seal_pdf(pdf, **how)

    tsa.reply = None
    with monkeypatch.context() as patch:
        patch.setattr("mam.core.signing.pades.seal_pdf", fail_then_seal)
        sign(members[2])
    assert ata.status == AtaStatus.SIGNING
    tsa.reply = None
    services.ata_seal(actor=members[0], ata=ata)

    reports = [one.report for one in ata.signatures.all()]
    assert [(one["level"], one["timestamp_trusted"]) for one in reports] == [
        ("PAdES B-T", True)
    ] * 4
    assert outside.pdfsig(ata.file.read(), tmp_path) == ["Signature is Valid."] * 4


def test_credentials_are_sent_and_a_refusal_names_them(tsa, settings, caplog):
    settings.TSA_URL, tsa.status = f"http://casa:se%40gredo@{tsa.address}/", 401
    caplog.set_level("INFO", "httpx")
    with pytest.raises(Refused, match=r"refused our credentials \(HTTP 401\)"):
        signing.sign_detached(b"x")
    [request] = tsa.asked
    assert base64.b64decode(request.headers["Authorization"].split()[1]) == b"casa:se@gredo"
    assert "gredo" not in caplog.text


def test_a_silent_authority_is_given_up(tsa, monkeypatch):
    tsa.is_silent = True
    monkeypatch.setattr(timestamping, "TSA_SECONDS", 0.2)
    with pytest.raises(Refused, match=r"no timestamp in .* seconds"):
        signing.sign_detached(b"x")


def test_a_proxy_is_used_unless_the_host_is_exempt(tsa, stamper, settings, monkeypatch):
    with serving(stamper) as proxy:
        for name in ("HTTP_PROXY", "HTTPS_PROXY"):
            monkeypatch.setenv(name, f"http://{proxy.address}")
        signing.sign_detached(b"x")
        settings.TSA_URL = f"https://{tsa.address}/"
        with pytest.raises(Refused, match=r"The proxy refused .*407"):
            signing.sign_detached(b"x")
        assert [one.path for one in proxy.asked] == [f"http://{tsa.address}/", tsa.address]
        assert not tsa.asked

        settings.TSA_URL = f"http://{tsa.address}/"
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        signing.sign_detached(b"x")
        assert (len(proxy.asked), len(tsa.asked)) == (2, 1)


def test_no_transaction_waits_for_a_signature_and_an_overtaken_one_is_made_again(
    ata, members, sign, monkeypatch, tmp_path
):
    sign_pdf, depths, rivals = pades.sign_pdf, [], [members[1]]

    def slowly(*arguments):
        depths.append(len(connection.atomic_blocks))
        if rivals:
            sign(rivals.pop())
        return sign_pdf(*arguments)

    monkeypatch.setattr(pades, "sign_pdf", slowly)
    pdf = sign(members[0], members[2])

    assert depths == [len(connection.atomic_blocks)] * 5
    signers = [one.signer for one in ata.signatures.order_by("position")]
    assert signers == [members[1], members[0], members[2], None]
    assert outside.pdfsig(pdf, tmp_path) == ["Signature is Valid."] * 4
