"""The installation's keys and detached signatures."""

import stat
import subprocess

import pytest

from mam.core import accounts, signing
from mam.core.errors import Refused
from mam.core.signing import authority, certificates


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
