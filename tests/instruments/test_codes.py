"""A CNPJ is one code however it is written."""

from datetime import date

import pytest

from instruments import registry, services
from instruments.codes import registered_code
from instruments.models import Asset, AssetTerms, Position
from instruments.products import normal_code
from mam.core.batches import open_batch
from tests.made_up import load, price_day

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
