"""The installation's keys, detached signatures and timestamps."""

import stat
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from asn1crypto import keys, pem, tsp
from asn1crypto.x509 import Certificate
from cryptography import x509
from pyhanko.sign.timestamps import DummyTimeStamper

from committee.models import AtaStatus
from committee.signing import services
from mam.core import accounts, signing
from mam.core.errors import Refused
from mam.core.signing import authority, certificates
from tests.mam.core.signing import outside


def test_openssl_accepts_a_detached_signature_of_the_same_bytes_only(db, tmp_path):
    data = b"manifest\n\x00\xff"
    (tmp_path / "signature").write_bytes(signing.sign_detached(data))
    (tmp_path / "root.pem").write_bytes(signing.root_certificate_pem())
    command = "openssl cms -verify -binary -inform DER -in signature -content data -CAfile root.pem"

    def accepts(content):
        (tmp_path / "data").write_bytes(content)
        done = subprocess.run(command.split(), cwd=tmp_path, capture_output=True, check=False)
        return done.returncode == 0

    assert accepts(data)
    assert not accepts(data + b" ")


def test_keys_are_private_made_once_and_renewed(admin, keys_folder, days_later):
    first = authority.seal().certificate
    assert authority.seal().certificate == first
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in keys_folder.iterdir()}
    assert modes == {"root-0001.pem": 0o600, "seal-0001.pem": 0o600}

    name = "Administração Fictícia Distribuidora de Títulos e Valores Mobiliários S.A."
    accounts.institution_save(actor=admin, name=name, cnpj="", reason="Teste")
    assert certificates.name_of(authority.seal().certificate).startswith("Administração Fictícia")
    assert authority.seal().certificate == authority.seals()[1]
    days_later(3 * 365 - 10)
    authority.seal()
    assert (len(authority.seals()), len(authority.roots())) == (3, 1)
    days_later(18 * 365)
    seal = authority.seal()
    assert seal.certificate.not_valid_after_utc < seal.chain[0].not_valid_after_utc
    assert len(certificates.read(signing.root_certificate_pem())) == 2


def test_a_damaged_key_file_is_reported_not_replaced(db, keys_folder):
    authority.seal()
    (keys_folder / "seal-0001.pem").write_text("")
    with pytest.raises(Refused, match=r"seal-0001\.pem cannot be read"):
        signing.sign_detached(b"x")


@pytest.fixture
def tsa(settings, icp):
    """A timestamp authority on loopback. Setting its `reply` spoils its answers."""
    purpose = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING])
    identity = outside.e_cpf(icp, extension=purpose)
    stamper = DummyTimeStamper(
        Certificate.load(certificates.der(identity.certificate)),
        keys.PrivateKeyInfo.load(pem.unarmor(certificates.key_pem(identity.key))[2]),
    )

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            request = tsp.TimeStampReq.load(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(200)
            self.send_header("Content-Type", "application/timestamp-reply")
            self.end_headers()
            self.wfile.write(server.reply or stamper.request_tsa_response(request).dump())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.reply = None
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        settings.TSA_URL = f"http://127.0.0.1:{server.server_port}/"
        yield server
        server.shutdown()


def test_timestamps_are_recorded_and_never_dropped(tsa, ata, members, sign, monkeypatch, tmp_path):
    sign(*members[:2])
    tsa.reply = b"out of order"
    with pytest.raises(Refused, match="no timestamp"):
        sign(members[2])
    with pytest.raises(Refused, match="no timestamp"):
        signing.sign_detached(b"x")
    assert ata.signatures.count() == 2

    def fail_then_seal(pdf):
        tsa.reply = b"out of order"
        return signing.seal_pdf(pdf)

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
