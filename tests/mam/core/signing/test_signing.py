import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from committee.models import AtaStatus, Mail
from committee.signing import services
from committee.signing.selectors import to_sign
from mam.core import accounts
from mam.core.errors import NotAllowed, Refused
from mam.core.models import AuditEvent, PersonalKey
from mam.core.signing import keys, validation, verification
from tests.conftest import PASSWORD
from tests.mam.core.signing import outside

VALID = "Signature is Valid."


def events(action):
    return list(AuditEvent.objects.filter(action=action.code).order_by("pk"))


def test_members_sign_in_any_order_and_the_seal_follows(ata, members, sign, person, tmp_path):
    officer = person("compliance")
    sign(members[2], members[0])
    assert ata.status == AtaStatus.SIGNING
    assert [to_sign(one) for one in members] == [[], [ata], []]

    pdf = sign(members[1])

    assert ata.status == AtaStatus.SEALED
    assert outside.pdfsig(pdf, tmp_path) == [VALID] * 4
    assert outside.pdfsig(outside.flipped(pdf, 200), tmp_path) == ["Digest Mismatch."] * 4
    subfilters = {found.sig_object["/SubFilter"] for found in validation.signatures_in(pdf)}
    assert subfilters == {"/ETSI.CAdES.detached"}
    logged = [
        event.details["sha256"] for event in events(services.SIGNED) + events(services.SEALED)
    ]
    assert logged == [one.file.sha256 for one in ata.signatures.order_by("position")]
    letter = Mail.objects.get()
    assert letter.address == officer.email
    assert ata.get_absolute_url() in letter.body


def test_only_a_listed_member_signs_and_only_once(ata, members, sign, person, admin):
    sign(members[0])
    with pytest.raises(Refused, match="already signed"):
        sign(members[0])
    for stranger in (person("member"), admin):
        with pytest.raises(NotAllowed):
            sign(stranger)
    with pytest.raises(Refused, match="every member"):
        services.ata_seal(actor=admin, ata=ata)
    assert ata.signatures.count() == 1


def test_a_corrected_ata_takes_no_more_signatures(ata, new_ata, members, sign):
    correction = new_ata("SECOND", edition=2, corrects=ata)
    with pytest.raises(Refused, match="not open"):
        sign(members[0])
    assert to_sign(members[0]) == [correction]


def test_an_altered_stored_file_is_not_signed(ata, members, sign, settings):
    (settings.MEDIA_ROOT / ata.original.path).write_bytes(outside.updated(ata.original.read()))
    with pytest.raises(Refused, match="altered"):
        sign(members[0])


def test_a_wrong_password_is_refused_and_recorded(ata, members):
    with pytest.raises(Refused, match="password is wrong"):
        services.ata_sign(actor=members[0], ata=ata, password="not-it")
    assert [event.actor for event in events(keys.UNLOCK_FAILED)] == [members[0]]
    assert not ata.signatures.exists()
    assert not PersonalKey.objects.exists()


def test_a_key_is_kept_until_the_password_changes_or_it_nears_expiry(members, admin, days_later):
    def certificate(password):
        return keys.personal_key_unlock(actor=members[0], password=password).certificate

    first = certificate(PASSWORD)
    assert certificate(PASSWORD) == first
    assert "PRIVATE KEY" not in str(list(PersonalKey.objects.values()))

    accounts.password_set(actor=admin, person=members[0], password="another-long-one")
    with pytest.raises(Refused):
        certificate(PASSWORD)
    second = certificate("another-long-one")
    days_later(3 * 365 - 10)

    assert len({first, second, certificate("another-long-one")}) == 3
    assert PersonalKey.objects.exclude(locked_key="").count() == 1


def test_an_interrupted_seal_is_resumed_and_never_doubles(
    ata, members, sign, monkeypatch, client, tmp_path
):
    def power_cut(_pdf, **_):
        raise OSError

    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr("mam.core.signing.pades.seal_pdf", power_cut)
        sign(*members)
    assert ata.signatures.count() == 3
    client.force_login(members[0])
    assert "Seal now" in client.get(ata.get_absolute_url()).text

    for _ in range(2):
        assert client.post(f"/atas/{ata.pk}/seal/").status_code == 302

    assert outside.pdfsig(ata.file.read(), tmp_path) == [VALID] * 4
    assert len(events(services.SEALED)) == 1


@pytest.mark.services
@pytest.mark.django_db(transaction=True)
def test_simultaneous_signatures_neither_double_nor_lose_anything(ata, members, tmp_path):
    start = threading.Barrier(6)

    def attempt(member):
        try:
            own = type(ata).objects.get(pk=ata.pk)
            start.wait()
            services.ata_sign(actor=member, ata=own, password=PASSWORD)
        except Refused as error:
            return str(error.message)
        finally:
            connection.close()
        return "signed"

    with ThreadPoolExecutor(6) as pool:
        outcomes = sorted(pool.map(attempt, members * 2))

    assert outcomes == ["You have already signed this ata."] * 3 + ["signed"] * 3
    assert len(events(services.SEALED)) == 1
    assert outside.pdfsig(ata.file.read(), tmp_path) == [VALID] * 4
    verdict = verification.verify_code(ata.code)
    assert verdict.final and verdict.trusted
