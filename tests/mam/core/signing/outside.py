"""What happens outside the application: made-up authorities, signing tools and checkers."""

import subprocess
from datetime import timedelta
from functools import cache
from io import BytesIO

from asn1crypto import core
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from django.utils import timezone
from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers

from mam.core.signing import certificates

# Valid check digits on numbers that are plainly made up.
CPF, OTHER_CPF = "11144477735", "12345678909"
PFX_PASSWORD = "senha-do-certificado"


@cache
def blank_pdf(text="Ata de teste"):
    from weasyprint import HTML

    return HTML(string=f"<p>{text}</p>").write_pdf(pdf_variant="pdf/a-3u")


@cache
def rsa_key():
    return rsa.generate_private_key(65537, 2048)


def authority(name="AC Fictícia"):
    return certificates.issue(name, "ICP de Teste", timedelta(days=3650), None)


def e_cpf(issuer, cpf=CPF, days=365, extension=None, newer=False):
    """An RSA certificate laid out as ICP-Brasil's for a natural person."""
    now = timezone.now()
    person = core.OctetString(f"01011980{cpf}{'0' * 26}".encode()).dump()
    names = x509.SubjectAlternativeName([x509.OtherName(certificates.ICP_PERSON, person)])
    subject = f"CN=FULANO DE TAL:{cpf}"
    if newer:
        subject = f"CN=FULANO DE TAL,2.5.4.5={cpf}"
        names = x509.SubjectAlternativeName([x509.RFC822Name("fulano@example.com")])
    usage = x509.KeyUsage(True, True, True, False, False, False, False, False, False)
    certificate = (
        x509.CertificateBuilder()
        .subject_name(x509.Name.from_rfc4514_string(subject))
        .issuer_name(issuer.certificate.subject)
        .public_key(rsa_key().public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=30))
        .not_valid_after(now + timedelta(days=days))
        .add_extension(extension or names, critical=bool(extension))
        .add_extension(usage, critical=True)
        .sign(issuer.key, hashes.SHA256())
    )
    return certificates.Identity(rsa_key(), certificate, (issuer.certificate,))


def pfx(identity):
    locked = serialization.BestAvailableEncryption(PFX_PASSWORD.encode())
    return pkcs12.serialize_key_and_certificates(
        b"a1", identity.key, identity.certificate, identity.chain, locked
    )


def signed(pdf, identity, field="Signature1", box=(50, 50, 250, 110), edit=None, **metadata):
    """As a desktop tool signs: in a visible field of its own, unless `box` is None."""
    writer = IncrementalPdfFileWriter(BytesIO(pdf))
    if edit:
        edit(writer)
    signer = signers.SimpleSigner.load_pkcs12_data(pfx(identity), [], PFX_PASSWORD.encode())
    return signers.sign_pdf(
        writer,
        signers.PdfSignatureMetadata(field, **metadata),
        signer,
        new_field_spec=fields.SigFieldSpec(field, box=box) if box else None,
    ).getvalue()


def paint(writer):
    stream = generic.StreamObject(stream_data=b"0 0 300 300 re f")
    writer.add_stream_to_page(0, writer.add_object(stream))


def updated(pdf, edit=paint):
    writer, output = IncrementalPdfFileWriter(BytesIO(pdf)), BytesIO()
    edit(writer)
    writer.write(output)
    return output.getvalue()


def flipped(pdf, offset):
    return pdf[:offset] + bytes([pdf[offset] ^ 1]) + pdf[offset + 1 :]


def pdfsig(pdf, folder):
    """Poppler's verdict on each signature."""
    path = folder / "checked.pdf"
    path.write_bytes(pdf)
    done = subprocess.run(["pdfsig", "-nocert", path], capture_output=True, text=True, check=False)
    lines = done.stdout.splitlines()
    return [line.split(": ")[1] for line in lines if "Signature Validation" in line]
