import shutil

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from mam.core import signing
from mam.core.signing import verification
from tests.mam.core.signing import outside
from tests.pages import url


@pytest.fixture
def sealed(sign, members):
    return sign(*members)


def answers(data):
    verdict = verification.verify_file(data)
    return verdict.document is not None, verdict.unaltered, verdict.trusted, verdict.final


def page_for(client, data):
    return client.post(url("signing:verify"), {"pdf": SimpleUploadedFile("a.pdf", data)}).text


def test_a_sealed_ata_passes_by_file_and_by_code_without_login(client, sealed):
    assert answers(sealed) == (True, True, True, True)
    page = page_for(client, sealed)
    assert "Not one byte has changed" in page and "beatriz" in page
    assert "Ata de teste" not in page and "<nav" not in page
    page = client.get(url("signing:verify"), {"code": " abcd efgh-23456789"}).text
    assert "The copy kept here is intact" in page and "beatriz" not in page
    for code in ("ABCD", "-", "\x00"):
        assert "No document has this code" in client.get(url("signing:verify"), {"code": code}).text


def test_earlier_revisions_are_unaltered_but_not_final(client, ata, sign, members):
    partial = sign(members[0])
    assert "signatures are missing" in page_for(client, partial)
    sign(*members[1:])
    assert answers(ata.original.read()) == (True, True, False, False)
    assert answers(partial) == (True, True, True, False)
    assert "an earlier revision" in page_for(client, partial)


def test_any_changed_byte_is_seen(sealed):
    for offset in [*range(0, len(sealed), 397), len(sealed) - 1]:
        assert answers(outside.flipped(sealed, offset)) == (True, False, False, False), offset


def test_appended_content_is_seen(client, sealed):
    resigned = outside.signed(sealed, outside.e_cpf(outside.authority()))
    for data in (sealed + b"\n", outside.updated(sealed), resigned):
        assert answers(data) == (True, False, False, False)
        assert "Something was added" in page_for(client, data)
    assert answers(sealed[:-100]) == (True, False, False, False)


def test_foreign_files_are_not_ours(client, sealed):
    foreign = outside.blank_pdf("Outro documento")
    for data in (
        foreign,
        outside.signed(foreign, outside.e_cpf(outside.authority())),
        bytes(range(256)),
        b"%PDF-1.7 /Contents <abc> " + b"%%EOF" * 5000,
    ):
        assert answers(data) == (False, False, False, False)
        assert "not a document signed here" in page_for(client, data)


def test_the_answer_outlives_every_certificate(client, sealed, days_later):
    days_later(25 * 365)
    signing.seal_pdf(outside.blank_pdf())
    assert answers(sealed) == (True, True, True, True)
    assert "has expired since" in page_for(client, sealed)
    assert answers(outside.flipped(sealed, 200)) == (True, False, False, False)


def test_trust_is_judged_apart_from_integrity(sealed, keys_folder):
    shutil.rmtree(keys_folder)
    assert answers(sealed) == (True, True, False, True)


def test_a_code_reports_damage_to_the_stored_copy(ata, sealed, settings):
    path = settings.MEDIA_ROOT / ata.file.path
    for damaged in (outside.flipped(sealed, 200), ata.original.read()):
        path.write_bytes(damaged)
        assert not verification.verify_code(ata.code).unaltered
    path.unlink()
    assert not verification.verify_code(ata.code).unaltered


def test_a_correction_is_announced(client, ata, sealed, new_ata):
    correction = new_ata("SECOND", edition=2, corrects=ata)
    page = page_for(client, sealed)
    assert "A correction was issued" in page and str(correction) in page


def test_any_pdf_with_our_seal_is_recognised(db, days_later):
    report = signing.seal_pdf(outside.blank_pdf("Relatório"))
    days_later(10 * 365)
    assert answers(report) == (True, True, True, True)
    for data in (outside.flipped(report, 200), outside.updated(report), report[:-100]):
        assert answers(data) == (True, False, False, False)
