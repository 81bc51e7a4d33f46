"""Making and reading X.509 certificates."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from stringprep import in_table_a1, in_table_c3, in_table_c4, in_table_c8, in_table_d1
from typing import Any

from asn1crypto import cms, core
from asn1crypto.pem import unarmor
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import NameOID
from django.utils import timezone
from stdnum.br import cpf

from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.plain_text import plain

# ICP-Brasil's field for a natural person: the date of birth in 8 digits, then the CPF.
ICP_PERSON = x509.ObjectIdentifier("2.16.76.1.3.1")
# So that a reader whose clock runs late accepts a new certificate.
CLOCK_SKEW = timedelta(hours=1)
MAX_NAME_BYTES = 64


@dataclass(frozen=True)
class Identity:
    """A private key, its certificate, and the certificates above it."""

    key: Any
    certificate: x509.Certificate
    chain: tuple[x509.Certificate, ...] = ()


def issue(name: str, organisation: str, life: timedelta, issuer: Identity | None) -> Identity:
    """A new P-256 key and its certificate: a signer's under `issuer`, or else a root's."""
    key, now, is_root = ec.generate_private_key(ec.SECP256R1()), timezone.now(), issuer is None
    subject = x509.Name(
        x509.NameAttribute(oid, shortened(text))
        for oid, text in (
            (NameOID.COUNTRY_NAME, "BR"),
            (NameOID.ORGANIZATION_NAME, organisation),
            (NameOID.COMMON_NAME, name),
        )
    )
    issuer_key = issuer.key if issuer else key
    usage = x509.KeyUsage(
        digital_signature=not is_root,
        content_commitment=not is_root,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=is_root,
        crl_sign=is_root,
        encipher_only=False,
        decipher_only=False,
    )
    issuer_id = x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key())
    certificate = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer.certificate.subject if issuer else subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - CLOCK_SKEW)
        .not_valid_after(now + life)
        .add_extension(x509.BasicConstraints(is_root, 0 if is_root else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(issuer_id, critical=False)
        .sign(issuer_key, hashes.SHA256())
    )
    return Identity(key, certificate, (issuer.certificate,) if issuer else ())


def shortened(name: str) -> str:
    """With `?` for each letter, such as an emoji, that would make validators refuse the name."""
    name = "".join("?" if _is_prohibited(letter) else letter for letter in plain(name))
    return name.encode()[:MAX_NAME_BYTES].decode(errors="ignore")


def _is_prohibited(letter: str) -> bool:
    """By RFC 4518. Right-to-left letters are too, beside any others."""
    tables = (in_table_a1, in_table_c3, in_table_c4, in_table_c8, in_table_d1)
    return letter == "\ufffd" or any(has(letter) for has in tables)


def read(data: bytes) -> list[x509.Certificate]:
    """The certificates in a PEM or DER file, which may be a PKCS#7 chain (`.p7b`)."""
    try:
        blocks = [data]
        if b"-----BEGIN" in data:
            armoured = unarmor(data[data.index(b"-----BEGIN") :], multiple=True)
            blocks = [block for label, _, block in armoured if not label.endswith("KEY")]
        found = [certificate for block in blocks for certificate in _in_der(block)]
        # Names and extensions are decoded only when asked for, and may be malformed.
        for certificate in found:
            name_of(certificate), is_authority(certificate)
    except (ValueError, TypeError, KeyError, x509.InvalidVersion, x509.DuplicateExtension):
        found = []
    if not found:
        raise Refused(
            msg("This is not a certificate. Send a .cer, .crt, .pem or .p7b file, without its key.")
        )
    return found


def _in_der(data: bytes) -> list[x509.Certificate]:
    # By content: Windows labels a chain as a certificate.
    try:
        return [x509.load_der_x509_certificate(data)]
    except ValueError:
        chain = cms.ContentInfo.load(data)["content"]["certificates"]
        return [x509.load_der_x509_certificate(one.chosen.dump()) for one in chain]


def from_pem(text: str) -> x509.Certificate:
    return x509.load_pem_x509_certificate(text.encode())


def pem(certificate: x509.Certificate) -> str:
    return certificate.public_bytes(serialization.Encoding.PEM).decode()


def der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def key_pem(key: Any) -> bytes:
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def name_of(certificate: x509.Certificate) -> str:
    """The common name, without the CPF that ICP-Brasil appends to it."""
    names = certificate.subject.get_attributes_for_oid(NameOID.COMMON_NAME)
    name = str(names[0].value) if names else certificate.subject.rfc4514_string()
    return re.sub(r":\d{11}$|\x00", "", name)


def valid_at(certificate: x509.Certificate, moment: datetime) -> bool:
    return certificate.not_valid_before_utc <= moment <= certificate.not_valid_after_utc


def is_authority(certificate: x509.Certificate) -> bool:
    values = (extension.value for extension in certificate.extensions)
    return any(isinstance(value, x509.BasicConstraints) and value.ca for value in values)


def cpf_of(certificate: x509.Certificate) -> str | None:
    """From ICP-Brasil's own field or, in its newer profile, the subject's serial number."""
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        for name in names.get_values_for_type(x509.OtherName):
            if name.type_id == ICP_PERSON:
                # Authorities differ on the ASN.1 string type, so only its bytes are read.
                return core.load(name.value).contents[8:19].decode("ascii")
    except (x509.ExtensionNotFound, ValueError):
        pass
    numbers = certificate.subject.get_attributes_for_oid(NameOID.SERIAL_NUMBER)
    serial = str(numbers[0].value) if len(numbers) == 1 else ""
    return cpf.compact(serial) if cpf.is_valid(serial) else None
