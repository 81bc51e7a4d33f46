from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from mam.core.batches import open_batch
from mam.core.importing import all_layouts, import_file
from mam.core.models import Batch
from marketdata.models import IndexValue

CDI = b"serie;data;valor\nCDI;11/02/2025;13,15\n"


def upload(client, **files):
    sent = [SimpleUploadedFile(f"{name}.csv", data) for name, data in files.items()]
    return client.post(reverse("files:upload"), {"uploads": sent}, follow=True)


def test_one_file_leads_to_its_page_and_its_original(analyst_client):
    page = upload(analyst_client, cdi=CDI)
    batch = Batch.objects.get()
    assert page.redirect_chain == [(batch.get_absolute_url(), 302)]
    assert "13.15" in page.text and batch.file.sha256 in page.text
    original = analyst_client.get(reverse("files:download", args=[batch.pk]))
    assert original.content == CDI
    assert original["Content-Disposition"].startswith("attachment")


def test_several_files_each_have_a_result(analyst_client):
    page = upload(analyst_client, bad=CDI.replace(b"13,15", b"<b>x</b>"), empty=b"", good=CDI)
    assert Batch.objects.get().name == "good.csv"
    assert "“&lt;b&gt;x&lt;/b&gt;” is not a number" in page.text
    assert "The file is empty" in page.text


def test_no_file_chosen(analyst_client):
    assert "Choose at least one file" in upload(analyst_client).text


def test_voiding_needs_a_reason_and_shows_in_the_list(analyst_client):
    upload(analyst_client, first=CDI)
    upload(analyst_client, second=CDI.replace(b"13,15", b"131,5"))
    url = reverse("files:void", args=[Batch.objects.get(name="second.csv").pk])
    analyst_client.post(url, {"reason": " "})
    assert not Batch.objects.exclude(voided_at=None).exists()
    assert "Wrong digits" in analyst_client.post(url, {"reason": "Wrong digits"}, follow=True).text
    listed = analyst_client.get(reverse("files:list"), {"status": "voided", "export": "json"})
    assert [(row["Name"], row["Changes"], row["Warnings"]) for row in listed.json()] == [
        ("second.csv", 1, 1)
    ]


def test_a_form_entry_shows_what_was_entered(analyst_client, analyst):
    with open_batch(actor=analyst, kind="indices", name="CDI") as batch:
        IndexValue(batch=batch, series="CDI", day=date(2025, 2, 11), value=Decimal("13.15")).save()
    assert "13.15" in analyst_client.get(batch.get_absolute_url()).text
    assert "Entered by form</span>" in analyst_client.get(reverse("files:list")).text
    assert analyst_client.get(reverse("files:download", args=[batch.pk])).status_code == 404


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_every_template_is_offered_and_imports_back(analyst_client, person, extension):
    analyst = person("analyst", "admin")
    page = analyst_client.get(reverse("files:templates")).text
    keys = [key for key, layout in all_layouts().items() if layout.is_downloadable]
    assert {"ativos", "eventos", "fundos", "posicoes", "saldos", "indices", "curvas"} <= set(keys)
    # The example of a dividend needs a share, and that of the terms is a debenture.
    import_file(actor=analyst, name="x", data=b"codigo;tipo\nEXEM3;ACAO\n")
    for key in keys:
        url = reverse("files:template", args=[key, extension])
        assert url in page
        outcome = import_file(actor=analyst, name="x", data=analyst_client.get(url).content)
        assert (outcome.batch.kind, outcome.report.warnings.kept) == (key, [])


@pytest.mark.parametrize(
    ("role", "may_look"), [("compliance", True), ("member", True), ("reader", False)]
)
def test_only_analysts_change_files(client, person, send, role, may_look):
    pk = send(*CDI.decode().split()).batch.pk
    client.force_login(person(role))
    for name in ("files:detail", "files:download"):
        assert client.get(reverse(name, args=[pk])).status_code == (200 if may_look else 403)
    assert client.post(reverse("files:void", args=[pk]), {"reason": "x"}).status_code == 403
    assert upload(client, cdi=CDI).status_code == 403
