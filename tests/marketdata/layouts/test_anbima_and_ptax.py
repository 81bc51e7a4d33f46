"""ANBIMA's text curves, export and LF rates, and the PTAX of every currency."""

import json
from datetime import date
from decimal import Decimal

import pytest

from instruments.models import Issuer
from mam.core.batches import CURRENT
from mam.core.importing import import_file
from mam.core.models import User
from mam.core.reading import BadFile, Document
from marketdata.layouts.ettj import Ettj
from marketdata.models import IndexValue, PublishedPrice, Quote
from pricing.market.credit.issuer_quotes import terms_of
from pricing.market.exchange import rate_of
from pricing.market.inputs import Inputs
from pricing.policies.kinds.methodology import house_style
from scripts.fuzz_samples import PUBLISHED, as_xlsx
from tests.made_up import DAY, approve

pytestmark = pytest.mark.django_db


def send(data, name="arquivo", **options):
    data = data if isinstance(data, bytes) else f"{data}\n".encode()
    return import_file(actor=User.objects.system(), name=name, data=data, **options)


def said(notes):
    return " ".join(map(str, notes.kept))


ETTJ = """0@ANBIMA
0@Data de Referencia@10/02/2025
1@Group@Beta 1@Beta 2@Beta 3
1@PREFIXADOS@8.5E-02@0.05@6.1E-02
2@Term Structure and Break Even Inflation (IPCA)
2@Business Day@Indexed@Prefixed@BEI
2@252@8.1000@14.8000@6.1980
2@1,008@7.9000@14.9500@6.5338
2@2,646@7.5000@@
3@PREFIXED (CIRCULAR 3,361)
3@Business Day@Rate (%p.y.)
3@21@13.2000
3@1,008@14.9500
3@2,520@
4@BOND ERRORS
4@LTN@100000@01/01/2027@0.0110
"""
IN_PORTUGUESE = (
    ETTJ.translate(str.maketrans(".,", ",."))
    .replace("Business Day", "Vertices")
    .replace("Indexed@Prefixed", "ETTJ IPCA@ETTJ PREF")
    .replace("Rate (%p,y,)", "Taxa (%a.a.)")
    .replace("BOND ERRORS", "Erro Título a Título")
)


@pytest.mark.parametrize("text", [ETTJ, IN_PORTUGUESE, f"Curvas\n{ETTJ}"])
def test_the_ettj_as_text(text):
    table = Ettj().read(Document("a.txt", text.encode("latin-1")))
    assert set(table["data"]) == {date(2025, 2, 10)}
    assert sorted(table.rows("curva", "dias_uteis", "taxa")) == [
        ("ETTJ_IPCA", 252, Decimal("8.1")),
        ("ETTJ_IPCA", 1008, Decimal("7.9")),
        ("ETTJ_IPCA", 2646, Decimal("7.5")),
        ("ETTJ_PRE", 21, Decimal("13.2")),
        ("ETTJ_PRE", 252, Decimal("14.8")),
        ("ETTJ_PRE", 1008, Decimal("14.95")),
    ]
    with pytest.raises(BadFile, match="cut off"):
        send(text.partition("3@21")[0])


def test_an_english_csv_needs_its_date_confirmed():
    rows = [line[2:].replace("@", ";") for line in ETTJ.splitlines()[2:]]
    text = "\n".join(rows).replace("Group", "02/10/2025")
    with pytest.raises(BadFile, match="may have the month first"):
        send(text, "CurvaZero_10022025.csv")
    assert send(text, "CurvaZero_02102025.csv").batch.day == date(2025, 10, 2)


DAILY = """Código@Nome@Repac./ Venc.@Índice/ Correção@Taxa de Compra@Taxa Indicativa@PU@Duration
FICT11@FICTICIA S/A@12/08/2027@DI + 1,5%@1,3@1,25@1001,5@400"""


def standing():
    (row,) = CURRENT.latest(PublishedPrice.objects.all(), "code").values()
    return row.rate, row.pu, row.bid, row.duration, row.maturity


def test_the_export_is_a_layout_of_its_own_and_erases_nothing():
    send(DAILY, "db250211.txt")
    export = PUBLISHED["anbima_data_debentures"]
    assert send(as_xlsx(export.encode())).batch.kind == "anbima_data_debentures"
    bid, due = Decimal("1.3"), date(2027, 8, 12)
    assert standing() == (Decimal("1.25"), Decimal("1001.5"), bid, 400, due)
    send(export.replace("1,25;1001,5", "--;--"))
    assert standing() == (Decimal("1.25"), Decimal("1001.5"), bid, 400, due)
    # A duration belongs to its PU.
    send(export.replace("1,25;1001,5", "1,35;999,5"))
    assert standing() == (Decimal("1.35"), Decimal("999.5"), bid, None, due)
    send(export.replace("1,25;1001,5", "1,45;--"))
    assert standing()[:2] == (Decimal("1.45"), None)


def test_an_export_of_cris_is_not_one_of_debentures():
    export = PUBLISHED["anbima_data_debentures"].replace("FICT11", "25A0000001")
    assert send(export).batch.kind == "anbima_cri_cra"
    assert PublishedPrice.objects.get().publisher == "anbima_cri_cra"


def bulletins(parity, *rates, kinds=("Abertura", "Fechamento", "Intermediário")):
    rows = (
        f'"{parity}","{parity}","{rate}","{rate}",2025-02-11 1{hour}:00:00.0,{kind}'
        for hour, (rate, kind) in enumerate(zip(rates, kinds, strict=False))
    )
    titles = "paridadeCompra,paridadeVenda,cotacaoCompra,cotacaoVenda,dataHoraCotacao,tipoBoletim"
    return "\n".join([titles, *rows])


EURO, DOLLAR = bulletins("1,034", "5,9", "5,9731", "6,1"), bulletins("1,0000", "5,7", "5,7788")
SELECTED = {"cotacaoVenda": 5.9731, "dataHoraCotacao": "2025-02-11 13:00:00.0"}


@pytest.mark.parametrize(
    ("text", "name", "series", "value"),
    [
        (EURO, "ptax_EUR_20250211.csv", "PTAX_EUR", "5.9731"),
        (EURO, "Cotação do euro em USD.csv", "PTAX_EUR", "5.9731"),
        (DOLLAR, "CotacaoMoedaPeriodo.csv", "PTAX", "5.7788"),
        (bulletins("152,3", "0,037", "0,03794"), "jpy.csv", "PTAX_JPY", "0.03794"),
        (json.dumps([SELECTED | {"tipoBoletim": "Fechamento PTAX"}]), "EUR", "PTAX_EUR", "5.9731"),
    ],
)
def test_only_the_close_of_the_named_currency_is_stored(text, name, series, value):
    assert not send(text, name).report.warnings
    assert list(IndexValue.objects.values_list("series", "day", "value")) == [
        (series, DAY, Decimal(value))
    ]


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (EURO, "CotacaoMoedaPeriodo.csv", "do not name their currency"),
        (EURO, "eur_gbp.csv", "do not name their currency"),
        (EURO, "ptax_USD.csv", "says USD, but its parity"),
        (DOLLAR, "ptax_EUR.csv", "says EUR, but its parity"),
        (bulletins("1,034", "5,9"), "ptax_EUR.csv", "no closing bulletin"),
        (json.dumps([SELECTED]), "euro.json", "no closing bulletin"),
        (
            json.dumps({"@odata.context": "#_CotacaoMoedaPeriodo", "value": [SELECTED]}),
            "ptax.json",
            "do not name their currency",
        ),
    ],
)
def test_a_currency_is_never_guessed(text, name, words):
    with pytest.raises(BadFile, match=words):
        send(text, name)


def test_a_file_under_another_currencys_name_is_questioned_and_can_be_sent_again():
    send("serie;data;valor\nPTAX_GBP;10/02/2025;7,15")
    assert "PTAX_GBP was 7.15" in said(send(EURO, "GBP.csv").report.warnings)
    assert not send(EURO, "EUR.csv").repeated
    assert send(EURO, "euro.csv").repeated


def matrix(kind, index, rates, issuer="BANCO FICTICIO S.A.", cnpj="11444777000161", flow="Bullet"):
    return {
        "data_referencia": "2025-02-11",
        "letra_financeira": kind,
        "emissor": issuer,
        "cnpj_emissor": cnpj,
        "indexador": index,
        "fluxo": flow,
        "vertices": [{"vertice": str(n), "taxa_indicativa": rate} for n, rate in rates.items()],
    }


def test_lf_rates_are_one_contributors_quotes_of_registered_issuers():
    bank = Issuer.objects.create(name="Fictício", cnpj="11444777000161")
    feed = json.dumps(
        [
            matrix("LF", "DI", {12: 0.4, 24: 0.5, 36: None}),
            matrix("LF", "DI", {24: 0.6}, flow="Cupom"),
            matrix("LFSN5+", "% DI", {84: 112}),
            matrix("LFSC", "DI", {60: 35}),
            matrix("LF", "IPCA", {24: 7}, "OUTRO BANCO", "11222333000181"),
        ]
    )
    report = send(feed).report
    assert list(Quote.objects.order_by("pk").values_list("product", "term", "unit", "rate")) == [
        ("LF", "1a", "spread", Decimal("0.4")),
        ("LF", "2a", "spread", Decimal("0.5")),
        ("LFSN", "7a", "percent", 112),
    ]
    assert "35 is no rate" in said(report.set_aside)
    assert "(1): OUTRO BANCO" in said(report.warnings)
    assert "Not in the pool" in said(report.warnings)
    assert Issuer.objects.count() == 1

    def voices():
        terms = terms_of(Inputs.current(DAY), (bank.pk, "bank_senior"))
        return [term.consensus.count for term in terms]

    assert not any(voices())
    send("contribuidor\nANBIMA")
    assert voices() == [1, 1]


def test_a_euro_ptax_prices_or_says_that_the_methodology_does_not_use_it():
    send(EURO, "ptax_EUR.csv")
    assert "methodology does not use it" in str(rate_of(Inputs.current(DAY), "EUR").why)
    approve(house_style("pic"))
    assert rate_of(Inputs.current(DAY), "EUR").value == Decimal("5.9731")
