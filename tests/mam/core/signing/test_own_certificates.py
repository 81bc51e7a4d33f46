"""Signing with an A1 file, or elsewhere."""

import pytest
from asn1crypto.x509 import Certificate
from cryptography.hazmat.primitives.serialization import Encoding, pkcs7
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from pyhanko.sign import fields
from pyhanko.sign.validation import DocumentSecurityStore

from committee.signing import services
from committee.signing.selectors import field_of
from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent, StoredFile, TrustEntry
from mam.core.signing import certificates, keys, trust, verification
from tests.conftest import PASSWORD
from tests.mam.core.signing import outside
from tests.mam.core.signing.outside import PFX_PASSWORD, e_cpf, signed
from tests.pages import listed, url


def with_a1(member, ata, identity, password=PFX_PASSWORD):
    pfx = outside.pfx(identity)
    return services.ata_sign_with_a1(actor=member, ata=ata, pfx=pfx, password=password)


def test_the_three_ways_stack_in_one_valid_file(ata, members, admin, icp, sign, client, tmp_path):
    pinned = e_cpf(outside.authority("AC Desconhecida"), outside.OTHER_CPF)
    data = certificates.pem(pinned.certificate).encode()
    trust.certificate_pin(actor=admin, person=members[1], file=data, reason="Teste")
    latest = sign(members[2])

    client.force_login(members[0])
    upload = SimpleUploadedFile("ata.pdf", signed(latest, e_cpf(icp)))
    assert client.post(url("signing:elsewhere", ata), {"pdf": upload}).status_code == 302
    client.force_login(members[1])
    upload = SimpleUploadedFile("a1.pfx", outside.pfx(pinned))
    client.post(url("signing:a1", ata), {"pfx": upload, "password": PFX_PASSWORD})

    assert [(one.method, one.report["level"]) for one in ata.signatures.order_by("position")] == [
        ("personal", "PAdES B-B"),
        ("elsewhere", "PKCS#7"),
        ("a1", "PAdES B-B"),
        ("seal", "PAdES B-B"),
    ]
    assert outside.pdfsig(ata.file.read(), tmp_path) == ["Signature is Valid."] * 4
    assert StoredFile.objects.count() == 5
    log = str(list(AuditEvent.objects.values()))
    assert PFX_PASSWORD not in log and outside.CPF not in log

    for entry in TrustEntry.objects.all():
        trust.entry_withdraw(actor=admin, entry=entry, reason="Teste")
    assert verification.verify_code(ata.code).trusted


def test_an_upload_may_use_our_field_and_append_validation_data(ata, members, icp):
    pdf = signed(ata.file.read(), e_cpf(icp), field_of(members[0].pk), box=None)
    root = certificates.der(icp.certificate)

    def add_store(writer):
        DocumentSecurityStore.supply_dss_in_writer(writer, None, certs=[Certificate.load(root)])

    services.ata_sign_by_upload(actor=members[0], ata=ata, pdf=outside.updated(pdf, add_store))
    assert verification.verify_code(ata.code).trusted


def extra_field(writer):
    fields.append_signature_field(writer, fields.SigFieldSpec("Capa", box=(0, 0, 500, 800)))


BAD_UPLOADS = {
    "garbage": (lambda pdf, me: b"not a pdf", "does not extend"),
    "unsigned": (lambda pdf, me: pdf, "adds 0"),
    "twice": (lambda pdf, me: signed(signed(pdf, me), me, "Signature2"), "adds 2"),
    "painted while signing": (lambda pdf, me: signed(pdf, me, edit=outside.paint), "changes more"),
    "painted before": (lambda pdf, me: signed(outside.updated(pdf), me), "changes more"),
    "painted after": (lambda pdf, me: outside.updated(signed(pdf, me)), "changes more"),
    "trailing text": (lambda pdf, me: signed(pdf, me) + b"\n% more\n", "changes more|not a PDF"),
    "another field": (lambda pdf, me: signed(pdf, me, edit=extra_field), "changes more"),
    "cut short": (lambda pdf, me: signed(pdf, me)[:-40], "not a PDF|adds 0"),
    "broken": (lambda pdf, me: signed(pdf, me, reason="abc").replace(b"(abc)", b"(abd)"), "match"),
    "huge stamp": (lambda pdf, me: signed(pdf, me, box=(0, 0, 595, 842)), "too large"),
    "seal's field": (lambda pdf, me: signed(pdf, me, "Selo", box=None), "reserved"),
    "weak digest": (lambda pdf, me: signed(pdf, me, md_algorithm="sha1"), "trusted"),
}


@pytest.mark.parametrize("earlier", [0, 1])
@pytest.mark.parametrize("case", BAD_UPLOADS)
def test_a_bad_upload_is_refused(case, earlier, ata, members, icp, sign):
    spoil, cause = BAD_UPLOADS[case]
    pdf = spoil(sign(*members[1 : 1 + earlier]), e_cpf(icp))
    with pytest.raises(Refused, match=cause):
        services.ata_sign_by_upload(actor=members[0], ata=ata, pdf=pdf)
    assert ata.signatures.count() == earlier


def test_a_locking_or_stale_upload_is_refused(ata, members, icp, sign):
    original = ata.file.read()
    certified = signed(
        original, e_cpf(icp), certify=True, docmdp_permissions=fields.MDPPerm.NO_CHANGES
    )
    with pytest.raises(Refused, match="locks the document"):
        services.ata_sign_by_upload(actor=members[0], ata=ata, pdf=certified)
    sign(members[1])
    with pytest.raises(Refused, match="Download it and sign again"):
        services.ata_sign_by_upload(actor=members[0], ata=ata, pdf=signed(original, e_cpf(icp)))


def test_a_certificate_must_be_the_members(ata, members, admin, icp):
    for identity, cause in (
        (e_cpf(icp, outside.OTHER_CPF), "not registered as yours"),
        (keys.personal_key_unlock(actor=members[1], password=PASSWORD), "not registered as yours"),
        (e_cpf(outside.authority()), "No authority trusted here"),
        (e_cpf(icp, days=-1), "valid only from"),
    ):
        with pytest.raises(Refused, match=cause):
            with_a1(members[0], ata, identity)
        pdf = signed(ata.file.read(), identity)
        with pytest.raises(Refused, match=cause):
            services.ata_sign_by_upload(actor=members[0], ata=ata, pdf=pdf)
    with pytest.raises(Refused, match="did not open"):
        with_a1(members[0], ata, e_cpf(icp), "wrong")
    trust.entry_withdraw(actor=admin, entry=TrustEntry.objects.get(kind="root"), reason="Teste")
    with pytest.raises(Refused, match="No authority trusted here"):
        with_a1(members[0], ata, e_cpf(icp))
    assert not ata.signatures.exists()


def test_a_binding_is_made_by_another_administrator_and_is_one_persons(members, admin, icp):
    def record(actor, person, cpf):
        trust.cpf_record(actor=actor, person=person, cpf=cpf, reason="Teste")

    with pytest.raises(NotAllowed):
        record(members[1], members[2], outside.OTHER_CPF)
    for person, cpf, cause in (
        (admin, outside.OTHER_CPF, "Another administrator"),
        (members[1], outside.CPF, "already registered to beatriz"),
        (members[0], outside.OTHER_CPF, "already has a CPF"),
        (members[1], "11144477736", "not a valid CPF"),
    ):
        with pytest.raises(Refused, match=cause):
            record(admin, person, cpf)


@pytest.mark.parametrize(
    ("encoding", "label"),
    [(Encoding.DER, b"PKCS7"), (Encoding.PEM, b"PKCS7"), (Encoding.PEM, b"CERTIFICATE")],
)
def test_a_chain_may_come_as_p7b(encoding, label, admin):
    roots = [outside.authority("AC Um"), outside.authority("AC Dois")]
    chain = [one.certificate for one in (*roots, e_cpf(roots[0]))]
    file = pkcs7.serialize_certificates(chain, encoding).replace(b"PKCS7", label)
    with pytest.raises(Refused, match="not a certificate"):
        trust.roots_add(actor=admin, file=file[:-80], reason="Teste")
    added = trust.roots_add(actor=admin, file=file, reason="Teste")
    assert {entry.label for entry in added} == {"AC Um", "AC Dois"}


@pytest.mark.parametrize(
    ("serial", "cpf"), [(outside.CPF, outside.CPF), ("11222333000181", None), ("11144477736", None)]
)
def test_only_a_cpf_in_the_serial_number_counts_as_one(serial, cpf):
    assert certificates.cpf_of(e_cpf(outside.authority(), serial, newer=True).certificate) == cpf


def test_the_administrator_manages_certificates_by_pages(client, admin, members):
    root = outside.authority()
    own = certificates.der(e_cpf(root).certificate)

    def send(route, data):
        upload = SimpleUploadedFile("x.cer", data)
        form = {"file": upload, "person": members[0].pk, "reason": "Teste"}
        return client.post(url(route), form, follow=True).text

    client.force_login(admin)
    assert "is not a certificate." in send("signing:add_root", outside.pfx(root))
    assert "is not a certificate authority" in send("signing:add_root", own)
    assert "AC Fictícia" in send("signing:add_root", certificates.der(root.certificate))
    page = send("signing:pin", own)
    assert "beatriz · FULANO DE TAL" in page and outside.CPF not in page
    address = url("signing:withdraw", TrustEntry.objects.last())
    assert "No longer counts" in client.post(address, {"reason": "Saiu"}, follow=True).text


def test_an_a1_file_never_reaches_the_disk(ata, members, icp, client, settings, monkeypatch):
    monkeypatch.setattr("django.core.files.uploadhandler.TemporaryUploadedFile", None)
    settings.FILE_UPLOAD_MAX_MEMORY_SIZE = 100
    client.force_login(members[0])
    form = {"pfx": SimpleUploadedFile("a1.pfx", outside.pfx(e_cpf(icp))), "password": PFX_PASSWORD}

    page = client.post(url("signing:a1", ata), form).text

    assert "Choose a .pfx" in page and PFX_PASSWORD not in page


def test_the_a1_page_still_checks_its_csrf_token(ata, members):
    client = Client(enforce_csrf_checks=True)
    client.force_login(members[0])
    assert client.post(url("signing:a1", ata)).status_code == 403
    client.get(url("signing:a1", ata))
    token = {"csrfmiddlewaretoken": client.cookies["csrftoken"].value}
    assert client.post(url("signing:a1", ata), token).status_code == 200


def test_the_export_of_certificates_masks_a_cpf(icp, admin, client):
    client.force_login(admin)
    client.defaults["HTTP_ACCEPT_LANGUAGE"] = "en"
    page = url("signing:certificates")
    assert listed(client, page, "SHA-256") == [certificates.fingerprint(icp.certificate), None]
    text = client.get(page, {"export": "csv"}).text
    assert "***.444.777-**" in text
    assert "11144477735" not in text
