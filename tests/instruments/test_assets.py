from datetime import date
from decimal import Decimal

import pytest

from instruments import services
from instruments.models import Asset, Issuer, Schedule
from mam.core import integrity
from mam.core.batches import batch_void
from mam.core.errors import NotAllowed
from mam.core.models import AuditEvent, Batch
from tests.instruments.conftest import DEBENTURE
from tests.pages import listed, query_count, shown, submit, url

NEW, ASSETS = "instruments:asset_new", "instruments:assets"


def test_a_new_asset_is_an_audited_batch(asset):
    terms = asset.terms
    assert (terms.face, terms.rate, terms.issue) == (1000, Decimal("1.25"), date(2024, 1, 15))
    assert (terms.batch.kind, terms.issuer.name) == ("ativos", "Energia Fictícia S.A.")
    assert AuditEvent.objects.get().subject_label == "FICT11"
    assert list(integrity.verify())


def test_a_federal_bond_needs_only_its_type_and_maturity(analyst_client):
    submit(analyst_client, url(NEW), product="NTN-B", maturity="15/05/2035")
    assert Asset.objects.get(code="NTN-B 2035-05-15").terms.maturity == date(2035, 5, 15)
    again = submit(analyst_client, url(NEW), product="NTN-B", maturity="15/05/2035")
    assert "already registered" in again.text


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"face": ""}, "face"),
        ({"face": "1.000"}, "face"),
        ({"maturity": "01/01/2020"}, "maturity"),
        ({"isin": "BRXXXXDBS000"}, "isin"),
        ({"rate": ""}, "index_percent"),
        ({"code": ""}, "code"),
        ({"issuer_cnpj": "11.222.333/0001-82"}, "issuer_cnpj"),
        ({"product": "LTN", "code": "", "maturity": ""}, "maturity"),
    ],
)
def test_a_broken_rule_is_shown_on_its_field(analyst_client, change, field):
    response = submit(analyst_client, url(NEW), **DEBENTURE | change)
    assert {name: len(e) for name, e in response.context["form"].errors.items()} == {field: 1}
    assert not Batch.objects.exists()


def test_an_edit_needs_a_reason_and_shows_its_difference(analyst_client, analyst, asset):
    edit = url("instruments:asset_edit", asset)
    assert list(submit(analyst_client, edit, rate="2").context["form"].errors) == ["reason"]
    submit(analyst_client, edit, rate="2", reason="<b>Amendment</b>")
    page = analyst_client.get(asset.get_absolute_url())
    latest = page.context["versions"][0]
    assert [(c.before, c.after) for c in latest.changes] == [("1.250", "2")]
    assert "&lt;b&gt;Amendment" in page.text

    batch_void(actor=analyst, batch=latest.batch, reason="Not signed")
    submit(analyst_client, edit, rating="AA", reason="Rated")
    latest = analyst_client.get(asset.get_absolute_url()).context["versions"][0]
    assert [change.label for change in latest.changes] == ["Rating"]


@pytest.mark.parametrize("language", ["en", "pt-br"])
def test_an_unchanged_form_stores_nothing(analyst_client, asset, language):
    analyst_client.cookies["django_language"] = language
    response = submit(analyst_client, url("instruments:asset_edit", asset), reason="None")
    assert response.url == asset.get_absolute_url()
    assert (Batch.objects.count(), AuditEvent.objects.count()) == (1, 1)


def test_a_stale_form_does_not_silently_undo_a_colleagues_edit(analyst_client, asset):
    edit = url("instruments:asset_edit", asset)
    stale = shown(analyst_client, edit)
    submit(analyst_client, edit, rate="2", reason="First")
    response = analyst_client.post(edit, stale | {"rating": "A", "reason": "Second"})
    assert "changed after you opened" in response.text
    assert Asset.objects.get().terms.rate == 2
    assert analyst_client.post(edit, dict(response.context["form"].data)).status_code == 302


def test_filters_and_supplying_missing_terms(analyst_client, analyst, asset, fund):
    lots = [services.Lot("novo11", Decimal(1)), services.Lot("LTN 2020-01-01", Decimal(1))]
    services.portfolio_save(actor=analyst, fund=fund, day=date(2019, 1, 2), lots=lots)

    def codes(**filters):
        return listed(analyst_client, url(ASSETS), "code", **filters)

    assert codes(status="lacking") == ["NOVO11"]
    assert codes(status="matured") == codes(product="LTN") == ["LTN 2020-01-01"]
    assert codes(status="live") == codes(index="CDI") == codes(q="FICTICIA") == ["FICT11"]
    lacking = Asset.objects.get(code="NOVO11")
    page = analyst_client.get(lacking.get_absolute_url()).text
    assert "Supply terms" in page
    assert "Fundo Fictício" in page
    submit(analyst_client, url("instruments:asset_edit", lacking), **DEBENTURE)
    assert codes(status="live") == ["FICT11", "NOVO11"]


def test_events_are_checked_stored_and_cleared(analyst_client, asset):
    edit = url("instruments:events_edit", asset)
    rows = {"row-day": ["15/01/2027", "15/01/2026", ""], "row-kind": ["amortizacao"] * 3}
    response = submit(analyst_client, edit, **rows, **{"row-percent": ["60", "60", ""]})
    assert [list(row.errors) for row in response.context["form"].rows] == [["percent"], []]
    submit(analyst_client, edit, **rows, **{"row-percent": ["60", "33,333", ""]})
    submit(analyst_client, edit, reason="Unchanged")
    assert Schedule.objects.get().rows[0] == (date(2026, 1, 15), "amortizacao", Decimal("33.333"))
    assert len(analyst_client.get(asset.get_absolute_url()).context["events"]) == 2
    analyst_client.post(edit, {"reason": "Bullet after all"})
    assert analyst_client.get(asset.get_absolute_url()).context["events"] == []


def test_a_renamed_issuer_keeps_its_history_and_finds_its_assets(analyst_client, asset):
    issuer = asset.terms.issuer
    submit(analyst_client, url("instruments:issuer_edit", issuer), name="Luz Inventada", reason="M")
    assert listed(analyst_client, url(ASSETS), "code", q="inventada") == ["FICT11"]
    assert listed(analyst_client, url("instruments:issuers"), "assets") == [1]
    (change,) = analyst_client.get(issuer.get_absolute_url()).context["versions"][0].changes
    assert (change.before, change.after) == ("Energia Fictícia S.A.", "Luz Inventada")
    twin = submit(analyst_client, url("instruments:issuer_new"), name="LUZ INVENTADA")
    assert "already has this name" in twin.text
    assert Issuer.objects.count() == 1


def test_a_cnpj_under_another_name_is_refused(analyst_client, analyst):
    services.issuer_save(actor=analyst, name="Banco Fictício", cnpj="11222333000181")
    response = submit(analyst_client, url(NEW), **DEBENTURE, issuer_cnpj="11222333000181")
    assert "This CNPJ belongs to Banco Fictício." in response.text


def test_a_reader_sees_no_edit_source_or_history(client, person, asset, fund):
    reader = person("reader")
    client.force_login(reader)
    for record in (asset, fund, asset.terms.issuer):
        page = client.get(record.get_absolute_url())
        assert str(record) in page.text
        assert not any(text in page.text for text in ("/edit/", "/files/", "What changed"))
    with pytest.raises(NotAllowed):
        services.issuer_save(actor=reader, name="Outra")
    with pytest.raises(NotAllowed):
        services.fund_save(actor=reader, name="Outro")


def test_lists_take_a_constant_number_of_queries(analyst_client, analyst, asset, fund):
    lists = [url(f"instruments:{name}") for name in ("assets", "issuers", "funds")]
    before = [query_count(analyst_client, address) for address in lists]
    for n in range(3):
        submit(analyst_client, url(NEW), **DEBENTURE | {"code": f"X{n}", "issuer_name": f"E{n}"})
        services.fund_save(actor=analyst, name=f"Fundo {n}")
    assert [query_count(analyst_client, address) for address in lists] == before
