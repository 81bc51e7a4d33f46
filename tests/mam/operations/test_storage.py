import hashlib

import pytest
from django.urls import reverse

from committee.integrity.atas import _other_sealed_files, sealed_heads
from mam.core import integrity
from mam.core.errors import Refused
from mam.core.models import Batch, StoredFile
from mam.evidence.services import pack_build, pack_request
from tests.made_up import DAY, load
from tests.mam.core.conftest import tamper  # noqa: F401
from tests.mam.trail.decided import *  # noqa: F403

FUNDS = "fundo;cnpj\nFundo Fictício;"


def test_atas_and_packs_need_no_file_system(decided, bucket, person, client, tmp_path):
    client.force_login(officer := person("compliance"))
    pack = pack_request(actor=officer, first_day=DAY, last_day=DAY.replace(year=2099))
    pack_build(pack.pk)
    pack.refresh_from_db()
    download = b"".join(client.get(reverse("evidence:download", args=[pack.pk])).streaming_content)

    assert (hashlib.sha256(download).hexdigest(), len(download)) == (pack.sha256, pack.size)
    assert list(integrity.verify())
    assert [path for path, _ in _other_sealed_files(set())] == [decided.ata.file.path]
    assert not (tmp_path / "files").exists()


def test_a_sealed_file_counts_as_interrupted_only_if_every_signature_is_on_record(decided, tamper):  # noqa: F811
    ata = decided.ata
    seal, last = ata.signatures.order_by("-position")[:2]
    tamper(f"UPDATE committee_ata SET status = 'signing' WHERE id = {ata.pk}")

    tamper(f"DELETE FROM committee_signature WHERE id = {seal.pk}")
    assert sealed_heads()

    tamper(f"DELETE FROM committee_signature WHERE id = {last.pk}")
    with pytest.raises(integrity.Altered, match="a sealed ata that the database lacks"):
        sealed_heads()


def test_a_write_that_fails_halfway_stores_nothing(db, bucket):
    bucket.is_full = True
    with pytest.raises(Refused, match="could not be stored"):
        load(FUNDS)
    assert (bucket.objects, Batch.objects.count(), StoredFile.objects.count()) == ({}, 0, 0)

    bucket.is_full = False
    assert load(FUNDS).file.read().decode() == f"{FUNDS}\n"
    assert list(integrity.verify())
