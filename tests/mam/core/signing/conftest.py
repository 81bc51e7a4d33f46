from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone

from committee.models import Ata, AtaStatus, Meeting
from committee.signing import services
from committee.signing.selectors import field_names
from mam.core import signing, storage
from mam.core.signing import certificates, trust
from tests.conftest import PASSWORD
from tests.mam.core.signing import outside


@pytest.fixture(autouse=True)
def keys_folder(settings, tmp_path):
    settings.DATA_DIR, settings.MEDIA_ROOT = tmp_path, tmp_path / "files"
    return tmp_path / "keys"


@pytest.fixture
def members(person):
    return [person("member", username=name) for name in ("beatriz", "caio", "dora")]


@pytest.fixture
def admin(person):
    return person("admin", username="adriana")


@pytest.fixture
def new_ata(members):
    now, chair = timezone.now(), members[0]
    meeting = Meeting.objects.create(
        year=now.year, number=1, kind="ordinary", starts_at=now, called_by=chair, secretary=chair
    )

    @transaction.atomic
    def make(code, page=None, **more):
        ata = Ata(
            meeting=meeting,
            status=AtaStatus.SIGNING,
            code=code,
            signers=[{"person": one.pk, "name": str(one), "title": "Risco"} for one in members],
            head_number=0,
            issued_by=chair,
            **more,
        )
        pdf = page(*field_names(ata)) if page else outside.blank_pdf(f"Ata de teste {code}")
        ata.original = storage.store(signing.add_fields(pdf, field_names(ata)))
        ata.save()
        return ata

    return make


@pytest.fixture
def ata(new_ata):
    return new_ata("ABCD-EFGH-2345-6789")


@pytest.fixture
def sign(ata):
    def by(*people):
        for one in people:
            services.ata_sign(actor=one, ata=ata, password=PASSWORD)
        return ata.file.read()

    return by


@pytest.fixture
def icp(admin, members):
    """A trusted authority, with the first member's CPF on record."""
    root = outside.authority()
    trust.roots_add(actor=admin, file=certificates.der(root.certificate), reason="Teste")
    trust.cpf_record(actor=admin, person=members[0], cpf="111.444.777-35", reason="Teste")
    return root


@pytest.fixture
def days_later(monkeypatch):
    now = timezone.now
    return lambda days: monkeypatch.setattr(timezone, "now", lambda: now() + timedelta(days=days))
