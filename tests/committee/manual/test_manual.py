import re
from datetime import date, timedelta
from html import unescape

import pytest
from django.db import connection
from django.utils import timezone
from django.utils.translation import gettext

from committee.manual import services
from instruments.products import PRODUCTS, AssetClass, Product
from mam.core import integrity, pdf, triggers, wording
from mam.core.errors import NotAllowed, Refused
from pricing.engine.descriptions import descriptions
from pricing.policies.kinds.methodology import house_style
from pricing.policies.styles import STYLE_LABELS
from pricing.sources import all_sources
from tests.made_up import approve
from tests.pages import submit, url
from tests.pdfs import needs_poppler, text_of

MANUAL = "manual:manual"


def article(client, *version):
    page = client.get(url("manual:version", *version) if version else url(MANUAL)).text
    words = re.sub(r"<[^>]+>", " ", page.partition("<article")[2].partition(">")[2])
    return " ".join(unescape(words).split())


def with_contributors(count, since):
    return approve(house_style("pmr").model_copy(update={"min_contributors": count}), since)


@pytest.fixture
def public(person):
    admin = person("admin")
    services.manual_set_public(actor=admin, public=True)
    return admin


@pytest.mark.parametrize("style", STYLE_LABELS)
def test_every_product_and_source_is_there_in_portuguese(style, analyst_client):
    approve(house_style(style))

    text = article(analyst_client)

    order = text.partition("2. Ordem das fontes")[2].partition("3. Parâmetros")[0]
    formulas = text.partition("5. Fórmulas")[2].partition("6. Curvas")[0]
    with wording.portuguese():
        for product in PRODUCTS.values():
            named = rf"(?<![\w-]){re.escape(gettext(product.label))}(?![\w-])"
            assert re.search(named, order) and re.search(named, formulas), product.code
            for _, formula in descriptions()[product.method].formulas:
                assert wording.say(formula) in formulas
        for source in all_sources().values():
            assert gettext(source.description) in text
            assert source.description not in text
            assert not source.formula or gettext(source.formula) in text


def test_the_estimate_is_described_from_the_settings_in_force(analyst_client):
    assert "Nesta versão ela não apreça nenhum ativo" in article(analyst_client)
    approve(house_style("evidencia").model_copy(update={"estimate_window": 33}))

    text = article(analyst_client)

    assert "Ela é o preço do ativo" in text
    assert "dos últimos 33 du" in text


def test_a_new_product_appears_by_itself(analyst_client, monkeypatch):
    monkeypatch.setitem(PRODUCTS, "LXY", Product("LXY", "Letra Exemplo", AssetClass.BANK))

    assert article(analyst_client).count("Letra Exemplo") == 2


def test_the_rounding_is_the_treasurys(analyst_client):
    ntn_b = article(analyst_client).partition("de R$ 1.000 em 15/07/2000")[2].partition("NTN-C")[0]

    assert "Cada valor presente Arredondamento em 10 casas Cotação Truncamento em 4 casas" in ntn_b


def test_it_follows_the_version_in_force_and_keeps_the_others(analyst_client):
    assert "não ratificada" in article(analyst_client)
    with_contributors(7, date(2024, 1, 2))
    with_contributors(8, date(2025, 1, 2))
    with_contributors(9, timezone.localdate() + timedelta(30))
    with wording.portuguese():
        label = gettext("Fewest contributors")

    def setting(*version):
        return re.search(rf"{label} (\d+)", article(analyst_client, *version))[1]

    assert [setting(), setting(0), setting(1), setting(3)] == ["8", "3", "7", "9"]
    assert "Versão 2 (em vigor)" in article(analyst_client)
    assert f"{label} 7 8" in article(analyst_client)
    assert "fora de vigor" in article(analyst_client, 1)
    assert "ainda não entrou em vigor" in article(analyst_client, 3)
    assert analyst_client.get(url("manual:version", 4)).status_code == 404


@pytest.mark.parametrize("address", ["/manual/", "/manual/pdf/", "/manual/0/", "/manual/0/pdf/"])
def test_it_is_private_by_default(address, client, person):
    assert client.get(address).url.startswith(url("login"))
    client.force_login(person(username="no-role"))
    assert client.get(address).status_code == 403


def test_only_an_administrator_makes_it_public_and_private_again(client, analyst, public):
    assert client.get(url(MANUAL)).status_code == 200
    with pytest.raises(NotAllowed):
        services.manual_set_public(actor=analyst, public=False)

    client.force_login(public)
    client.post(url("manual:access"), {"public": "no"})
    client.logout()

    assert client.get(url(MANUAL)).status_code == 302


@needs_poppler
def test_the_pdf_is_rendered_once_until_its_text_changes(
    client, public, monkeypatch, settings, tmp_path
):
    settings.DATA_DIR = tmp_path
    first = client.get(url("manual:pdf")).content
    monkeypatch.setattr(pdf, "from_html", lambda html: b"rendered again")

    assert client.get(url("manual:pdf")).content == first
    assert "Manual de Marcação a Mercado" in text_of(first)
    assert "Página 1 de" in text_of(first)
    with_contributors(7, date(2024, 1, 2))
    assert client.get(url("manual:pdf")).content == b"rendered again"


def test_compliance_records_the_registration(client, person, analyst):
    policy, today = with_contributors(7, date(2024, 1, 2)), timezone.localdate()
    officer = person("compliance")
    entry = {"policy": policy, "protocol": "1", "registered_on": today}
    with pytest.raises(NotAllowed):
        services.manual_register(actor=analyst, **entry)
    with pytest.raises(Refused, match="between"):
        services.manual_register(actor=officer, **entry | {"registered_on": today + timedelta(1)})
    client.force_login(officer)

    for protocol in ("mistyped", "<b>77</b>"):
        submit(client, url("manual:register", 1), protocol=protocol, registered_on=str(today))

    assert f"Registro na ANBIMA: <b>77</b>, em {today:%d/%m/%Y}" in article(client)
    assert "mistyped" not in article(client)
    assert client.get(url("manual:register", 0)).status_code == 404
    assert list(integrity.verify())
    triggers.remove()
    connection.cursor().execute("UPDATE committee_manualregistration SET protocol = '78'")
    with pytest.raises(integrity.Altered):
        list(integrity.verify())
