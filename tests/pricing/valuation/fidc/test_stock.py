from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.urls import reverse

from instruments.models import Fund, Receivable
from mam.core.batches import batch_void
from mam.core.importing import Report
from mam.core.reading import BadFile
from mam.core.rounding import truncate
from mam.core.wording import say
from pricing.policies.kinds.fidc import ReceivableSpread
from pricing.policies.kinds.provisions import Ladder, ProvisionOverride
from tests.made_up import DAY, approve, load, price_day
from tests.pricing.valuation.fidc.book import (
    BRANCH,
    CNPJ,
    CPF,
    HEADER,
    fund,
    row,
    rows_of,
    stock,
    valued,
)

EDGES = {
    0: "0.5",
    14: "0.5",
    15: "1",
    30: "1",
    31: "3",
    60: "3",
    61: "10",
    90: "10",
    91: "30",
    120: "30",
    121: "50",
    150: "50",
    151: "70",
    180: "70",
    181: "100",
    361: "100",
}


def warnings(batch):
    return [say(note) for note in Report.from_json(batch.report).warnings.kept]


def test_a_stock_alone_values_its_fund_on_both_sides_of_every_edge():
    stock(*(row(f"R{late}", late) for late in EDGES))
    value = valued()
    assert [one[2:] for one in rows_of(value).values()] == [
        (1000, late, Decimal(percent), 10 * Decimal(percent)) for late, percent in EDGES.items()
    ]
    provision = 10 * sum(map(Decimal, EDGES.values()))
    assert (value.provision_value, value.net_assets) == (provision, 16_000 - provision)
    assert value.fidc["stock"]["written_off"][0] == 1
    assert not value.notes


def test_it_grows_over_business_days_and_is_late_from_the_date_as_written():
    stock(
        # Five of ten du have passed, so it is worth the geometric mean.
        f"FIDC A;{DAY};half;A;2025-02-04;2025-02-18;100,00;121,00;",
        f"FIDC A;{DAY};new;B;{DAY};2025-03-18;77,77;99,00;",
        f"FIDC A;{DAY};saturday;C;2025-01-02;2025-02-08;10;20;",
    )
    load(f"fundo;data;caixa;a_pagar\nFIDC A;{DAY};50;5")
    value = valued()
    found = {code: (one.present_value, one.days_late) for code, one in rows_of(value).items()}
    assert found == {"half": (110, 0), "new": (Decimal("77.77"), 0), "saturday": (20, 3)}
    assert value.net_assets == Decimal("207.77") - Decimal("1.03") + 45
    later = valued(date(2025, 2, 20))
    assert rows_of(later)["half"][2:4] == (121, 2)
    assert "count as late" in say(later.notes[0])


@pytest.mark.parametrize(
    ("ladder", "expected"),
    [
        (Ladder(), ["30", "0.5", "3", "0.5"]),
        (Ladder(wagon=False), ["0.5", "0.5", "0.5", "0.5"]),
        (Ladder(by_group=True), ["30", "30", "3", "0.5"]),
    ],
)
def test_the_debtors_worst_delay_governs(ladder, expected, analyst_client):
    stock(
        row("late", 100, "Loja", CNPJ),
        row("same", -5, "Loja Ltda", "12abc34501de35"),
        row("branch", -5, "Loja", BRANCH),
        row("late by name", 40, "JOSÉ  da Silva"),
        row("same name", -5, "jose da silva"),
        row("namesake", -5, "José da Silva", CPF),
    )
    approve(ladder)
    found = rows_of(value := valued())
    for code, percent in zip(("same", "branch", "same name", "namesake"), expected, strict=True):
        assert (found[code].days_late, found[code].percent) == (0, Decimal(percent))
    page = analyst_client.get(reverse("fidc:receivables", args=[value.pk]), {"q": "same"})
    assert [line["provision"] for line in page.context["lines"]] == [found["same"].provision]


def test_the_committee_overrides_one_debtor_and_earlier_runs_stand():
    stock(row("a", 0, document=CNPJ), row("b", 200))
    before = valued()
    approve(ProvisionOverride(debtor=CNPJ, percent=Decimal("12.345")))
    assert [one.provision for one in rows_of(valued()).values()] == [Decimal("123.45"), 1000]
    assert [one.provision for one in rows_of(before).values()] == [5, 1000]


def test_without_a_purchase_value_it_needs_a_spread_over_the_federal_bond(
    analyst_client, shared_data, capsys
):
    stock(f"FIDC A;{DAY};a;A;2025-01-02;2026-01-02;;100000;")
    call_command("reprice", "--date", str(DAY))
    assert "no purchase value" in capsys.readouterr().out
    value = valued()
    assert value.net_assets is None
    for url in (value.get_absolute_url(), reverse("fidc:value", args=[value.pk])):
        assert "no purchase value" in analyst_client.get(url).text
    approve(ReceivableSpread(fund=fund().pk, spread=Decimal(5)))
    assert "LTN" in say(valued().problems[0][1])
    call_command("import_files", str(next((shared_data / str(DAY)).glob("ms*.txt"))))
    value = valued()
    rate = value.run.prices.get(asset__code="LTN 2026-01-01").rate
    growth = ((1 + rate / 100) * Decimal("1.05")) ** (Decimal(224) / 252)
    assert rows_of(value)["a"].present_value == truncate(100_000 / growth, 2)


def test_every_bad_row_is_listed_and_nothing_is_stored():
    with pytest.raises(BadFile) as refusal:
        stock(
            row("a", document=CNPJ),
            row("a", document=CNPJ),
            f"FIDC A;{DAY};b;B;2025-02-01;2025-01-31;1;2;",
            row("c", document="529.982.247-26"),
            row("d", document="12.ABC.345/01DE-36"),
            row("e", document="111.111.111-11", face="0"),
        )
    assert [(p.row, p.column) for p in refusal.value.problems] == [
        *((3, "id"), (4, "vencimento"), (5, "documento_sacado"), (6, "documento_sacado")),
        *((7, "documento_sacado"), (7, "valor_nominal")),
    ]
    assert "982" not in say(refusal.value.problems[2].message)
    assert not Receivable.objects.exists()
    assert not Fund.objects.exists()


@pytest.mark.parametrize(("kept", "questioned"), [(4, True), (5, False)])
def test_a_far_smaller_stock_is_questioned(kept, questioned, analyst):
    stock(*(row(n, -30, "A", day=DAY - timedelta(1)) for n in range(10)))
    batch = stock(*(row(n, -30, "A") for n in range(kept)))
    assert any("may have been cut" in text for text in warnings(batch)) == questioned
    assert price_day().findings.filter(kind="cut_stock", fund=fund()).exists() == questioned
    batch_void(actor=analyst, batch=batch, reason="Cut")
    assert len(rows_of(valued())) == 10


@pytest.mark.parametrize("names", ["NOME_FUNDO;SEU_NUMERO", "DOC_FUNDO;NU_DOCUMENTO"])
def test_a_custodians_file_is_read_and_compared(names, analyst_client):
    load(f"fundo;cnpj\nFIDC A;{CNPJ}")
    who = "FIDC A" if "NOME" in names else CNPJ
    batch = stock(
        f"{who};1;A;{CPF};1.000,00;1.000,00;900,00;5,00;{DAY};02/01/2025;10/02/2025;11/02/2025;AA",
        f"{who};2;B;;1.000,00;998,00;900,00;-7,00;{DAY};02/01/2025;10/01/2025;13/01/2025;C",
        header=f"{names};NOME_SACADO;DOC_SACADO;VALOR_NOMINAL;VALOR_PRESENTE;VALOR_AQUISICAO;"
        "VALOR_PDD;DATA_REFERENCIA;DATA_AQUISICAO;DATA_VENCIMENTO_ORIGINAL;"
        "DATA_VENCIMENTO_AJUSTADA;FAIXA_PDD",
    )
    assert not warnings(batch)
    value = valued()
    shown = analyst_client.get(reverse("fidc:value", args=[value.pk])).context["shown"]
    assert [one[1:] for one in shown["stock"]["custodian"]] == [(2000, 1998, 2, 1), (35, 12, 23, 1)]
    page = analyst_client.get(reverse("fidc:receivables", args=[value.pk]), {"show": "differing"})
    assert [(one["code"], one["provision_gap"]) for one in page.context["lines"]] == [("2", 23)]


@pytest.mark.parametrize("role", ["analyst", "compliance", "member", "admin"])
def test_a_cpf_is_masked_except_for_analysts_and_compliance(role, client, person):
    batch = stock(row("a", 3, "Maria 52998224725", CPF) + ";Cedente", header=f"{HEADER};cedente")
    value, sees = valued(), role in ("analyst", "compliance")
    client.force_login(person(role))
    listing = reverse("fidc:receivables", args=[value.pk])
    for url in (listing, f"{listing}?export=csv", reverse("fidc:fund", args=[fund().pk])):
        text = client.get(url).text
        assert (CPF in text, "52998224725" in text, "***.982.247-**" in text) == (
            sees,
            sees,
            not sees,
        )
    assert bool(client.get(listing, {"q": CPF}).context["lines"]) == sees
    assert "529" not in str(batch.report) + str(rows_of(value))
    download = reverse("files:download", args=[batch.pk])
    assert (download in client.get(batch.get_absolute_url()).text) == sees
    assert client.get(download).status_code == (200 if sees else 403)


def test_an_id_comes_once_though_its_funds_name_is_spelled_in_two_ways():
    load(f"fundo;cnpj\nFIDC A;{CNPJ}")
    first = f"{row('1', 3, 'A')};{CNPJ}"
    with pytest.raises(BadFile, match="already in row 2"):
        stock(first, first.replace("FIDC A", "Fundo A"), header=f"{HEADER};doc_fundo")


def test_a_stock_with_a_funds_name_and_another_cnpj_draws_a_warning():
    load(f"fundo;cnpj\nFIDC A;{CNPJ}")
    batch = stock(f"{row('1', 3, 'A')};11444777000161", header=f"{HEADER};doc_fundo")
    assert "11.444.777/0001-61" in str(batch.report["warnings"])
