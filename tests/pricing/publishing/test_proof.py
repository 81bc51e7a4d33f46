from decimal import Decimal

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.urls import reverse

from mam.core import integrity, signing
from mam.core.batches import batch_void
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import Batch, User
from mam.core.signing.verification import verify_code, verify_file
from pricing.checks.services import findings_justify
from pricing.models import CorrectionScan, DailyReport
from pricing.publishing import report, tasks
from pricing.publishing.corrections import affected_days
from pricing.publishing.differences import Difference
from pricing.publishing.services import day_publish
from pricing.sources import waterfall
from pricing.valuation import valuer
from tests.books import shared
from tests.made_up import DAY, load, price_day
from tests.pages import listed, url
from tests.pdfs import needs_poppler, text_of
from tests.pricing.publishing.book import EVE, JUMP, LATER, QUIET, justify_all, open_day, quote


@pytest.fixture
@shared
def published(second):
    return day_publish(actor=second, run=open_day(ALFA11=QUIET, BETA11=QUIET))


def test_replay_fails_if_nothing_was_published(db):
    with pytest.raises(CommandError, match="No day has been published"):
        call_command("replay")


def test_every_version_replays_after_corrections(second, capsys):
    terms = "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa\n"
    terms += "GAMA11;DEBENTURE;12/08/2024;12/08/2027;1000;PRE;"
    load(terms + "10")
    first = day_publish(actor=second, run=open_day(ALFA11=QUIET, BETA11=QUIET, GAMA11="N/D"))
    load(terms + "11")
    again = day_publish(actor=second, run=price_day(), reason="Cupom errado")
    assert len({one.run.prices.get(asset__code="GAMA11").pu for one in (first, again)}) == 2
    for batch in Batch.objects.all():
        batch_void(actor=User.objects.system(), batch=batch, reason="Errado")
    call_command("replay", "--date", str(DAY))
    assert capsys.readouterr().out.count("equal to the last digit") == 2
    with pytest.raises(CommandError, match="has not been published"):
        call_command("replay", "--date", str(EVE))


def test_replay_ignores_wording_and_catches_one_cent(published, monkeypatch, capsys):
    assert published.run.prices.exclude(reason=None).exists()
    monkeypatch.setattr(waterfall, "NO_TERMS", waterfall.NoAnswer(msg("Reworded."), "terms"))
    call_command("replay")
    monkeypatch.setattr(valuer, "unit_value_of", lambda mark: mark.pu + Decimal("0.001"))
    with pytest.raises(CommandError, match="not reproduced: 1"):
        call_command("replay")
    assert (
        "Alfa Fictício, net assets: stored 10,005.00, replayed 10,005.01" in capsys.readouterr().err
    )


def test_publications_are_listed_latest_first_and_export_their_funds(published, second, client):
    quote(LATER, ALFA11=QUIET, BETA11=QUIET)
    day_publish(actor=second, run=price_day(LATER))
    client.force_login(second)
    days = client.get(url("publishing:publications")).context["table"].rows
    assert [row.record.day for row in days] == [LATER, DAY]
    funds = listed(client, url("publishing:publication", published), "Fund")
    assert funds == ["Alfa Fictício", "Beta Fictício"]


def test_a_negative_value_that_rises_is_a_rise_in_basis_points():
    assert Difference(1, "SWAP", Decimal(-100), Decimal(-99)).basis_points == 100


def test_the_publisher_is_shown_how_many_exceptions_were_resolved(second, analyst, client):
    run = open_day(ALFA11=JUMP, BETA11=QUIET)
    client.force_login(second)
    assert "Exceptions resolved" not in client.get(url("publishing:publish", run)).text
    findings_justify(actor=analyst, findings=run.findings.filter(kind="move"), reason="Real")
    page = client.get(url("publishing:publish", run)).text
    assert "Exceptions resolved</span><strong>1<" in page


def scan():
    tasks.corrections_scan()
    job = CorrectionScan.objects.latest("pk")
    assert job.succeeded
    return job.repriced_count


def test_a_later_correction_lists_its_day_until_it_is_republished(published, second, client):
    quote(LATER, ALFA11="1001")
    assert scan() == 0
    correction = quote(BETA11="1000,75")
    assert (scan(), scan()) == (1, 0)
    (fund,) = map(Difference.from_json, affected_days().get().funds)
    assert (fund.name, fund.change) == ("Beta Fictício", 20 * Decimal("0.25"))
    client.force_login(second)
    assert "20,015.00" in client.get(reverse("publishing:corrections")).text
    assert "20015.00" in listed(client, url("publishing:corrections"), "After")
    batch_void(actor=User.objects.system(), batch=correction, reason="Errado")
    assert (scan(), affected_days().count()) == (1, 0)
    quote(BETA11="1000,8")
    assert (scan(), affected_days().count()) == (1, 1)
    day_publish(actor=second, run=price_day(), reason="Corrigido")
    assert not affected_days()


@needs_poppler
def test_the_report_is_retried_sealed_once_and_recognised(
    second, analyst, make_report, monkeypatch, client
):
    run = open_day(ALFA11=QUIET, BETA11=JUMP)
    day_publish(actor=second, run=run)
    quote(ALFA11=JUMP, BETA11="1200")
    run = price_day()
    findings_justify(
        actor=analyst,
        findings=run.findings.filter(asset__code="ALFA11"),
        reason="Conferido <b>com a mesa</b>",
    )
    monkeypatch.setattr(report, "make_once", make_report)

    def down(_):
        raise Refused(msg("No timestamp."))

    with monkeypatch.context() as patch:
        patch.setattr(signing, "seal_pdf", down)
        publication = day_publish(actor=second, run=run, reason="Arquivo corrigido")
    client.force_login(second)
    assert "No timestamp." in client.get(publication.get_absolute_url()).text
    justify_all(analyst, run)
    copies = []
    for _ in range(2):
        client.post(reverse("publishing:report_retry", args=[publication.pk]))
        copies.append(client.get(reverse("publishing:report", args=[publication.pk])).content)
    data = copies[0]
    assert copies[1] == data
    text = text_of(data)
    for words in ("Arquivo corrigido", "10.005,00 11.000,00 995,00", "<b>com", "Em aberto"):
        assert words in text
    verdict = verify_file(data)
    assert (verdict.final, verdict.trusted) == (True, True)
    assert verdict.document.code in text
    assert verify_code(DailyReport.objects.get(publication=publication).printed_code).final
    assert not verify_file(data.replace(b"%PDF-1.7", b"%PDF-1.6")).unaltered
    list(integrity.verify())
    default_storage.delete(DailyReport.objects.get(publication=publication).file.path)
    lost = client.get(reverse("publishing:report", args=[publication.pk]))
    assert "The stored file cannot be read" in lost.text
