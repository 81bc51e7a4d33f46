"""A CNPJ is one code however it is written."""

from datetime import date

import pytest

from instruments import registry, services
from instruments.codes import registered_code
from instruments.models import Asset, AssetTerms, Position
from instruments.products import normal_code
from instruments.twins import twin_assets
from mam.core.batches import open_batch
from mam.core.reading import BadFile
from pricing.analysis.merges.services import twins_merge
from tests.books import shared
from tests.made_up import load, price_day
from tests.pages import listed, url

CNPJ, PUNCTUATED = "11222333000181", "11.222.333/0001-81"


@pytest.mark.parametrize(
    ("typed", "code"),
    [
        (PUNCTUATED, CNPJ),
        ("11222333/0001-81", CNPJ),
        (" 11 222 333 0001 81", CNPJ),
        ("00.000.000/0001-91", "00000000000191"),
        ("12.abc.345/01de-35", "12ABC34501DE35"),
        # A wrong check digit, and a code whose letters and digits are a CNPJ by chance.
        ("11.222.333/0001-82", "11.222.333/0001-82"),
        ("12ABC-34501-DE35", "12ABC-34501-DE35"),
    ],
)
def test_spellings(typed, code):
    assert normal_code(typed) == code


def test_terms_and_positions_meet_however_each_is_punctuated(db):
    load(f"codigo;tipo\n{PUNCTUATED};COTA\n")
    load(f"fundo;data;codigo;quantidade\nA;11/02/2025;{CNPJ};1\nB;11/02/2025;11222333/0001-81;2\n")
    assert Asset.objects.get().code == PUNCTUATED


def test_one_file_with_several_spellings_registers_the_first(db):
    rows = (f"{fund};11/02/2025;{code};1" for fund, code in (("A", CNPJ), ("B", PUNCTUATED)))
    load("\n".join(["fundo;data;codigo;quantidade", *rows]))
    load(f"codigo;tipo\n{PUNCTUATED};COTA\n")
    assert Asset.objects.get().code == CNPJ


def test_an_asset_stored_with_punctuation_is_still_found(analyst, fund, tasks_run):
    with open_batch(actor=analyst, kind="ativos", name="antes") as batch:
        registry.terms_store(batch, {PUNCTUATED: AssetTerms(product="COTA")})
    assert registered_code(CNPJ) == registered_code("11222333/000181") == PUNCTUATED
    load(f"fundo;data;codigo;quantidade\nA;11/02/2025;{CNPJ};10\n")
    lots = [services.Lot(CNPJ, 20)]
    services.portfolio_save(actor=analyst, fund=fund, day=date(2025, 2, 11), lots=lots)
    load(f"data;codigo;cota\n11/02/2025;{PUNCTUATED};2,5\n")
    assert set(Position.objects.values_list("asset__code", flat=True)) == {PUNCTUATED}
    assert sorted(price_day().fund_values.values_list("net_assets", flat=True)) == [25, 50]


TERMS = "codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa;isin;codigo_interno\n"
LOT = "fundo;data;codigo;quantidade\nA;11/02/2025;{};1"
ISIN = "BRZZZZDBS005"


def terms(code, isin="", internal="", rate=10):
    return f"{code};CDB;12/08/2024;12/08/2027;1000;PRE;{rate};{isin};{internal}\n"


@pytest.fixture
@shared
def coded(db):
    load(TERMS + terms("ZUM", ISIN, "000451") + terms("ZDOIS", internal="rf-7"))
    load(f"codigo;tipo;cnpj_fundo\nZCOTA;COTA;{CNPJ}")


def test_a_position_finds_an_asset_by_any_of_its_codes(coded):
    named = {ISIN.lower(): "ZUM", "451": "ZUM", "RF-7": "ZDOIS", PUNCTUATED: "ZCOTA"}
    load(LOT.format("zum") + "".join(f"\nA;11/02/2025;{code};2" for code in named))
    held = Position.objects.order_by("pk").values_list("asset__code", flat=True)
    assert list(held) == ["ZUM", *named.values()]
    assert {code: registered_code(code) for code in named} == named
    assert Asset.objects.count() == 3


@pytest.mark.parametrize(
    "text, cause",
    [
        (LOT.format("452"), "No asset has the code 452"),
        (TERMS + terms("ZTRES", internal="451"), "451 already names ZUM"),
        (TERMS + terms("ZTRES", internal="zdois"), "zdois already names ZDOIS"),
        (TERMS + terms("451", internal="9"), "451 already names ZUM"),
        (TERMS + terms("ZUM", rate=11) + terms("451", rate=12), "has the same codigo"),
    ],
)
def test_an_unknown_or_repeated_internal_code_is_refused(coded, text, cause):
    with pytest.raises(BadFile, match=cause):
        load(text)
    assert Asset.objects.count() == 3


def test_terms_sent_under_an_internal_code_correct_that_asset(coded):
    load(TERMS + terms("451", rate=11))
    found = Asset.objects.get(code="ZUM").terms
    assert (found.rate, found.isin, found.internal_code) == (11, ISIN, "000451")
    assert Asset.objects.count() == 3


def test_an_isin_of_two_assets_is_refused_until_they_are_merged(coded, analyst, analyst_client):
    load(TERMS + terms("ZGEMEO", ISIN))
    with pytest.raises(BadFile, match=f"{ISIN} names both ZGEMEO and ZUM"):
        load(LOT.format(ISIN))
    twin, kept = (Asset.objects.get(code=code) for code in ("ZGEMEO", "ZUM"))
    twins_merge(actor=analyst, twin=twin, kept=kept, reason="One paper")
    assert registered_code(ISIN) == "ZUM"
    assert listed(analyst_client, url("instruments:assets"), "code", q="zgemeo") == ["ZUM"]
    for code in ("zgemeo", "0451"):
        assert analyst_client.get(url("search"), {"find": code}).url == kept.get_absolute_url()


def test_a_code_that_came_before_its_terms_is_offered_as_a_twin(db):
    load(LOT.format("451"))
    batch = load(TERMS + terms("ZUM", internal="451"))
    assert "Merge it into" in str(batch.report)
    assert [(one.twin.code, one.kept.code) for one in twin_assets()] == [("451", "ZUM")]
    assert registered_code("451") == "ZUM"
