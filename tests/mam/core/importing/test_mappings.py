from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse

from mam.core.errors import NotAllowed
from mam.core.importing import Report, all_layouts, import_file
from mam.core.importing.mappings import mapping_forget, mapping_remember
from mam.core.models import AuditEvent, Batch, ColumnMapping, UploadPart
from mam.core.reading import BadFile, Document, matching
from mam.core.tokens import token_create
from mam.files import uploads
from marketdata.fetching.inbox import inbox_sweep
from marketdata.models import IndexValue
from tests.mam.core.importing.test_pages import upload
from tests.mam.core.reading.saving import FORMS

OWN = b"Taxas do dia, conferidas\n\nIndicador;Dia;Vlr;<b>Obs</b>\nCDI;11/02/2025;13,15;ok\n"
NEXT = "VLR\t<b>obs</b>\tindicador\tdia\n13,25\t\tCDI\t12/02/2025\n".encode("utf-16")
PAIRS = [["Indicador", "serie"], ["Dia", "data"], ["Vlr", "valor"], ["<b>Obs</b>", ""]]


@pytest.fixture
def mapping(analyst):
    made = ColumnMapping(kind="indices", name="taxas.csv", columns=PAIRS)
    return mapping_remember(actor=analyst, mapping=made)


def match_url(client, data):
    results = upload(client, taxas=data)
    url = reverse("files:match", args=[UploadPart.objects.latest("pk").pk])
    assert url in results.text
    return url


def suggested(client, url, **query):
    form = client.get(url, query).context["form"]
    return {field.name: field.value() or "" for field in form}


def test_the_suggestions_import_the_original_bytes_and_are_remembered(analyst_client, analyst):
    url = match_url(analyst_client, OWN)
    page = analyst_client.get(url).text
    assert "13,15" in page and "&lt;b&gt;Obs" in page
    done = analyst_client.post(url, suggested(analyst_client, url), follow=True)
    assert "Indicador → serie; Dia → data; Vlr → valor" in done.text
    assert Batch.objects.get().file.read() == OWN
    assert ColumnMapping.objects.get().columns == PAIRS
    assert AuditEvent.objects.filter(action="core.mapping.remembered", actor=analyst).exists()

    batch = import_file(actor=analyst, name="outro.txt", data=NEXT).batch
    report = Report.from_json(batch.report)
    assert "made for taxas.csv" in str(report.mapping) and not report.warnings
    assert list(IndexValue.objects.order_by("day").values_list("day", "value")) == [
        (date(2025, 2, 11), Decimal("13.15")),
        (date(2025, 2, 12), Decimal("13.25")),
    ]


def test_a_mapping_that_fails_is_offered_again_but_not_remembered(analyst_client):
    url = match_url(analyst_client, OWN)
    good = suggested(analyst_client, url)
    assert "is: valor" in analyst_client.post(url, good | {"column_2": ""}).text
    assert "same choice" in analyst_client.post(url, good | {"column_3": "valor"}).text
    wrong = good | {"column_2": "", "column_3": "valor"}
    page = analyst_client.post(url, wrong, follow=True).text
    assert "“ok” is not a number" in page and "Change the mapping" in page
    assert not ColumnMapping.objects.exists() and not Batch.objects.exists()
    assert suggested(analyst_client, match_url(analyst_client, OWN)) == wrong
    assert suggested(analyst_client, url, kind="curvas")["column_1"] == "data"


def test_a_file_waits_on_the_upload_page_until_it_is_matched(analyst_client, person):
    url, form = match_url(analyst_client, OWN), reverse("files:upload")
    assert (
        "those of no template"
        in analyst_client.get(UploadPart.objects.get().upload.get_absolute_url()).text
    )
    upload(analyst_client, other=b"serie;data;valor\nCDI;10/02/2025;13,15\n")
    assert url in analyst_client.get(form).text
    assert not uploads.unmatched(person("analyst", username="other"))
    analyst_client.post(url, suggested(analyst_client, url))
    assert url not in analyst_client.get(form).text


def test_a_template_that_lacks_a_column_can_be_matched(analyst_client):
    url = match_url(analyst_client, b"fundo;data;codigo;Qty\nFundo Exemplo;11/02/2025;EXEM11;5\n")
    analyst_client.post(url, suggested(analyst_client, url))
    assert Batch.objects.get().kind == "posicoes"


@pytest.mark.parametrize("form", ["commas", "all at once", "xlsx formatted", "xls"])
def test_headers_are_found_and_guessed_in_any_form(form):
    rows = [
        ["Carteira", "Dt. Posição", "Papel", "Qtde", "Taxa de compra"],
        ["Fundo Exemplo", date(2025, 2, 11), "EXEM11", Decimal(5), Decimal("1.25")],
    ]
    header = matching.find_header(Document("a", FORMS[form].save(rows)))
    templates = [layout.template for layout in all_layouts().values() if layout.is_downloadable]
    best = max(templates, key=lambda template: matching.suitability(header, template))
    assert best is all_layouts()["posicoes"].template
    names = ["fundo", "data", "codigo", "quantidade", "taxa_compra"]
    assert matching.guess(header, best) == dict(zip(rows[0], names, strict=True))


@pytest.mark.parametrize(
    "data", [b"CDI;11/02/2025;13,15\nCDI;12/02/2025;13,15\n", b'{"a":"b",\n"c":"d",\n"e":"f"}']
)
def test_a_file_without_titles_is_not_offered(analyst_client, data):
    page = upload(analyst_client, a=data).text
    assert "not recognised" in page and "Match its columns" not in page


def test_a_layout_that_knows_the_file_outranks_a_mapping(analyst, send):
    swapped = [["serie", "serie"], ["data", "divulgacao"], ["divulgacao", "data"], ["valor"] * 2]
    mapping_remember(actor=analyst, mapping=ColumnMapping(kind="indices", columns=swapped))
    outcome = send("serie;data;divulgacao;valor", "CDI;11/02/2025;12/02/2025;13,15")
    assert (IndexValue.objects.get().day, outcome.report.mapping) == (date(2025, 2, 11), None)


def test_one_more_header_is_another_table(mapping, faults):
    assert (
        "not recognised" in faults("Indicador;Dia;Vlr;<b>Obs</b>;Escala", "CDI;1/2/25;1;;x")[0][2]
    )


def test_the_command_says_where_to_map_and_then_which_mapping(db, request, tmp_path):
    (path := tmp_path / "a.txt").write_bytes(NEXT)
    out, errors = StringIO(), StringIO()
    with pytest.raises(CommandError):
        call_command("import_files", path, stdout=out, stderr=errors)
    assert "http://localhost:8000/files/upload/" in errors.getvalue()
    number = request.getfixturevalue("mapping").pk
    call_command("import_files", path, stdout=out, stderr=(errors := StringIO()))
    assert f"column mapping {number}" in out.getvalue()
    assert errors.getvalue() == ""


def test_the_api_and_the_inbox_use_it(mapping, analyst, client, settings, tmp_path):
    _token, secret = token_create(actor=analyst, name="Test", role="analyst")
    sent = {"arquivo": SimpleUploadedFile("a.csv", OWN)}
    answer = client.post("/api/v1/files", sent, headers={"Authorization": f"Bearer {secret}"})
    assert "made for taxas.csv" in answer.json()["avisos"][0]
    settings.INBOX_DIR, settings.INBOX_QUIET_SECONDS = tmp_path, 0
    (tmp_path / "b.txt").write_bytes(NEXT)
    assert inbox_sweep(actor=analyst)[0].batch.kind == "indices"


def test_forgetting(mapping, analyst, analyst_client, person):
    with pytest.raises(NotAllowed):
        mapping_forget(actor=person("member"), mapping=mapping)
    url = reverse("files:forget", args=[mapping.pk])
    assert url in analyst_client.get(mapping.get_absolute_url()).text
    assert "Forgotten" in analyst_client.post(url, {"reason": "Old system"}, follow=True).text
    assert AuditEvent.objects.get(action="core.mapping.forgotten").reason == "Old system"
    with pytest.raises(BadFile, match="not recognised"):
        import_file(actor=analyst, name="a.csv", data=OWN)


def test_a_new_mapping_replaces_the_one_of_the_same_headers(mapping, analyst):
    new = mapping_remember(
        actor=analyst, mapping=ColumnMapping(kind="indices", columns=PAIRS[::-1])
    )
    assert ColumnMapping.objects.get(forgotten_at=None) == new
