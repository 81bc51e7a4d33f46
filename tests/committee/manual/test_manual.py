import re
from datetime import date, timedelta
from decimal import Decimal
from html import unescape
from io import BytesIO

import pytest
from django.db import connection
from django.utils import timezone
from django.utils.translation import gettext
from PIL import Image
from pypdf import PdfReader

from committee.manual import logos, services
from committee.manual.chapters import DEFINITIONS
from committee.manual.text import ManualText
from committee.manual.typesetting import symbols_in, typeset
from instruments.products import PRODUCTS, AssetClass, Product
from mam.core import integrity, pdf, triggers, wording
from mam.core.errors import NotAllowed, Refused
from pricing.engine.descriptions import descriptions
from pricing.engine.formulas import OF_METHODS, OF_SOURCES, SYMBOLS
from pricing.policies.kinds.methodology import Methodology, house_style
from pricing.policies.kinds.provisions import Ladder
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


def between(text, first, last):
    """From the last heading `first`, since the contents have it too."""
    return text.rpartition(first)[2].partition(last)[0]


@pytest.mark.parametrize("style", STYLE_LABELS)
def test_it_has_every_product_and_only_the_sources_in_force(style, analyst_client, settings):
    settings.MAM_STYLE, method = style, house_style(style)
    named = {key for product in PRODUCTS.values() for key in method.sources_for(product)}

    text = article(analyst_client)

    classes = between(text, "6. Apreçamento por classe", "7. Fontes de preço")
    with wording.portuguese():
        for product in PRODUCTS.values():
            label = rf"(?<![\w-]){re.escape(gettext(product.label))}(?![\w-])"
            assert re.search(label, classes), product.code
            assert DEFINITIONS[product.code] in classes
            summary = descriptions()[product.method].summary
            assert wording.say(summary) in classes and str(summary) not in classes, product.code
        for key, source in all_sources().items():
            is_used = key in named or source.priority is not None or source.is_opening_mark
            assert source.description and source.description not in text, key
            assert (f"{gettext(source.label)}. {gettext(source.description)}" in text) == is_used, (
                key
            )
    for subject in ("Segregação da gestão", "Inadimplência e", "de crise", "11. Contingência"):
        assert subject in text


def test_every_setting_that_a_source_in_force_reads_is_stated(analyst_client):
    method, text = house_style("pmr"), article(analyst_client)
    named = {key for product in PRODUCTS.values() for key in method.sources_for(product)}
    idle = ("ewma_decay", "untraded_days")

    with wording.portuguese():
        for name, spec in method.entries().items():
            if getattr(method, name) != "" and any(name in all_sources()[k].reads for k in named):
                assert (gettext(spec.label) in text) == (name not in idle), name


def test_each_style_has_its_own_subjects_and_its_changes_name_every_source(analyst_client):
    approve(house_style("grupos"))

    changes, _, text = article(analyst_client).partition("1. Objetivo")

    assert "Sem valor de aquisição" in text and "custos jurídicos" in text
    assert "por intervalos de 126 du" in text and "Só se admite um papel do mesmo" not in text
    assert "calibração gradual" not in text and "Um spread de compra deve" not in text
    # In `grupos` an LCA has no sources of its own, and takes those of bank paper.
    assert "estimado ANBIMA → Curva das carteiras" in between(changes, "Fontes: LCA", "Fontes:")


def test_every_formula_is_typeset_with_its_symbols_explained():
    assert {key for key, one in all_sources().items() if one.formula} <= OF_SOURCES.keys()
    assert OF_SOURCES.keys() <= all_sources().keys()
    for group in (*OF_METHODS.values(), *OF_SOURCES.values()):
        for formula in group:
            beside = [one for one in group if not one.when or one.when == formula.when]
            explained = SYMBOLS.keys() | {symbol for one in beside for symbol in one.where}
            assert set(symbols_in(formula.tex)) <= explained, formula.tex
            assert "<path" in typeset(formula.tex)
            for name, wanted in formula.when.items():
                choices = Methodology.entries()[name].options() or (True, False)
                assert set(wanted if isinstance(wanted, list) else [wanted]) <= set(choices)


def test_a_product_is_described_under_the_settings_in_force(analyst_client):
    before = article(analyst_client)
    changed = {"interpolation": "linear", "share_forward_rate": "contract", "coe_paths": 4321}
    approve(house_style("pmr").model_copy(update=changed))
    approve(Ladder(wagon=False, steps=((0, Decimal(0)), (45, Decimal(77)))))

    after = article(analyst_client).rpartition("1. Objetivo")[2].partition("14. Histórico")[0]

    assert "Interpolação exponencial" in before and "Interpolação linear" not in before
    assert "Interpolação linear" in after and "Interpolação exponencial" not in after
    assert "Ação, título ou ouro" in before and "Ação, título ou ouro" not in after
    assert "4.321" in between(after, "6.22. ", "7. Fontes de preço")
    assert "45 dc ou mais 77%" in after and "efeito vagão" not in after


def test_the_estimate_is_described_from_the_settings_in_force(analyst_client):
    assert "Nesta versão ela não apreça nenhum ativo" in article(analyst_client)
    approve(house_style("evidencia").model_copy(update={"estimate_window": 33}))

    text = article(analyst_client)

    assert "Ela é o preço do ativo" in text
    assert "dos últimos 33 du" in text


def test_a_new_product_appears_by_itself(analyst_client, monkeypatch):
    monkeypatch.setitem(PRODUCTS, "LXY", Product("LXY", "Letra Exemplo", AssetClass.BANK))

    assert article(analyst_client).count("Letra Exemplo") == 1


def test_the_rounding_is_the_treasurys(analyst_client):
    ntn_b = article(analyst_client).partition("de R$ 1.000 em 15/07/2000")[2].partition("NTN-C")[0]

    assert "valor presente: arredondamento em 10 casas. Cotação: truncamento em 4 casas" in ntn_b


def test_it_follows_the_version_in_force_and_keeps_the_others(analyst_client):
    assert "não ratificada" in article(analyst_client)
    with_contributors(7, date(2024, 1, 2))
    with_contributors(8, date(2025, 1, 2))
    with_contributors(9, timezone.localdate() + timedelta(30))
    with wording.portuguese():
        label = gettext("Fewest contributors")

    def setting(*version):
        stated = between(article(analyst_client, *version), "5.2. ", "5.3. ")
        return re.search(rf"{label} (\d+)", stated)[1]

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
    Image.new("RGB", (60, 20)).save(logo := BytesIO(), "PNG")
    approve(ManualText(logo=logos.from_upload(logo.getvalue())))
    first = client.get(url("manual:pdf")).content
    monkeypatch.setattr(pdf, "from_html", lambda html: b"rendered again")

    assert client.get(url("manual:pdf")).content == first
    assert "Manual de Marcação a Mercado" in text_of(first)
    (image,) = PdfReader(BytesIO(first)).pages[0].images
    assert image.indirect_reference.get_object()["/Interpolate"].value is False, "PDF/A forbids it"
    assert "por preencher" in text_of(first)
    assert "Página 1 de" in text_of(first)
    with_contributors(7, date(2024, 1, 2))
    assert client.get(url("manual:pdf")).content == b"rendered again"


def test_compliance_records_the_registration(client, person, analyst, short_pdfs):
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
