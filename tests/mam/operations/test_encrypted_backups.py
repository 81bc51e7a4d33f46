import hashlib
import hmac
import io
import time
import zipfile
from base64 import b64encode

import pyrage
import pytest
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from django.core.management import CommandError

from mam.core import encryption, integrity
from mam.core.errors import Refused
from mam.core.models import User
from mam.operations import encrypted, passphrases
from mam.security import second_factor
from tests.mam.operations.test_archives import batch as batch
from tests.mam.operations.test_archives import command, empty

PHRASE = "três cavalos fictícios"


def quickly_encrypted(data, passphrase):
    """An age file with scrypt at its cheapest. pyrage's own takes seconds to make or to open."""
    key = salt = nonce = bytes(16)

    def derived(salt, info):
        return hmac.digest(hmac.digest(salt, key, "sha256"), info + b"\1", "sha256")

    def text(value):
        return b64encode(value).rstrip(b"=")

    label = b"age-encryption.org/v1"
    lock = hashlib.scrypt(passphrase.encode(), salt=label + b"/scrypt" + salt, n=2, r=8, p=1)[:32]
    locked = ChaCha20Poly1305(lock).encrypt(bytes(12), key, None)
    header = b"%s\n-> scrypt %s 1\n%s\n---" % (label, text(salt), text(locked))
    mac = hmac.digest(derived(b"", b"header"), header, "sha256")
    body = ChaCha20Poly1305(derived(nonce, b"payload")).encrypt(bytes(11) + b"\1", data, None)
    return b"%s %s\n%s%s" % (header, text(mac), nonce, body)


@pytest.mark.django_db(transaction=True)
def test_an_encrypted_backup_restores_whole_or_not_at_all(
    batch, analyst, bucket, tmp_path, settings, monkeypatch
):
    monkeypatch.setattr(encrypted, "PART_BYTES", 8192)
    monkeypatch.setattr(pyrage.passphrase, "encrypt", quickly_encrypted)
    settings.ENCRYPTION_KEYS = ["k" * 32]
    key, file = second_factor.new_key(), tmp_path / "passphrase"
    code = second_factor.totp(key).generate
    second_factor.enable(actor=analyst, key=key, code=code(time.time()).decode())
    monkeypatch.setenv(passphrases.VARIABLE, "")
    with pytest.raises(CommandError, match="needs 12 characters"):
        command("backup", "--output", tmp_path)
    file.write_text(f"{PHRASE}\r\n", "utf-8-sig")

    command("backup", "--output", tmp_path, "--passphrase-file", file)

    [path] = set(tmp_path.iterdir()) - {file}
    whole = path.read_bytes()
    with zipfile.ZipFile(path) as outer:
        members = {name: outer.read(name) for name in outer.namelist()}
    # As the manual says to open it without MaM.
    first, *parts = sorted(members)
    identity = pyrage.x25519.Identity.from_str(
        pyrage.passphrase.decrypt(members[first], PHRASE).decode().strip()
    )
    inner = b"".join(pyrage.decrypt(members[name], [identity]) for name in parts)
    assert zipfile.ZipFile(io.BytesIO(inner)).read(f"files/{batch.file.path}") == batch.file.read()
    assert len(parts) > 3 and b"manifest.json" not in whole

    empty(bucket)
    settings.DATA_DIR, settings.ENCRYPTION_KEYS = tmp_path / "new", []
    settings.DATA_DIR.mkdir()

    def refused(data, cause):
        (copy := tmp_path / "copy.zip").write_bytes(data)
        with pytest.raises(CommandError, match=cause):
            command("restore", copy)
        assert not (User.objects.exists() or bucket.objects or any(settings.DATA_DIR.iterdir()))

    def packed(changes):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as outer:
            for name, data in (members | changes).items():
                if data:
                    outer.writestr(name, data)
        return buffer.getvalue()

    monkeypatch.delenv(passphrases.VARIABLE)
    refused(whole, "needs --passphrase-file")
    monkeypatch.setenv(passphrases.VARIABLE, PHRASE.upper())
    refused(whole, "passphrase does not open")
    monkeypatch.setenv(passphrases.VARIABLE, PHRASE)
    refused(whole[: len(whole) // 2], "is damaged")
    one, other = parts[1:3]
    for changes in (
        {one: members[one][:-1]},
        {one: members[one][:500] + bytes(16) + members[one][516:]},
        {one: members[other], other: members[one]},
        {one: None},
        {parts[-1]: None},
        {first: None},
    ):
        refused(packed(changes), "is damaged")

    command("restore", path)

    second_factor.code_check(person=analyst, code=code(time.time() + 30).decode(), address="")
    assert list(integrity.verify()) and [*bucket.objects] == [batch.file.path]

    encryption.path_of(encryption.current()).unlink()
    monkeypatch.delenv(passphrases.VARIABLE)
    with pytest.raises(CommandError, match=f"encryption-keys/{encryption.current()}"):
        command("backup", "--output", tmp_path / "keyless.zip")


def test_a_new_passphrase_is_typed_twice(monkeypatch, tmp_path):
    typed = iter([PHRASE, PHRASE, PHRASE, "a slip"])
    monkeypatch.setattr(passphrases, "getpass", lambda _prompt: next(typed))
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)

    assert passphrases.read(None, is_new=True) == PHRASE
    with pytest.raises(Refused, match="differ"):
        passphrases.read(None, is_new=True)
    with pytest.raises(Refused, match="does not exist") as refusal:
        passphrases.read(tmp_path / PHRASE)
    assert PHRASE not in str(refusal.value)
