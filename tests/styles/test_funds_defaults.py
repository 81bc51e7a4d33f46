"""Provisions and default, and the daily validation of prices, under each manual."""

from datetime import date
from decimal import Decimal

import pytest

from committee.models import Proposal
from instruments.fidc_services import lastro_record
from instruments.models import Fund
from pricing.checks import examples
from pricing.policies.kinds.methodology import house_style
from tests.made_up import DAY, approve, load, price_day
from tests.pages import url
from tests.pricing.valuation.provisions.conftest import record, register, valued
from tests.styles.clauses import clause, row
from tests.styles.funds_book import receivables, two_days

OWED = 10 * 1100
BY_DAYS = "A missed payment is provided for by its days late."
CUSTOMARY = "The manual gives no ladder, so the customary one applies until the house approves one."
JUDGED = "The committee may set a provision in place of the ladder, and records its reasons."
SAME_DAY = "The provision is in the fund's value on the day of the default."


@pytest.mark.parametrize(
    ("style", "fund", "expected"),
    [
        row("pmr", "1.5", BY_DAYS, "VELHA", OWED * 0.97, departure=CUSTOMARY),
        row("pmr", "1.5", JUDGED, "JULGADA", OWED * (1 - 0.8 * 0.5)),
        row("pic", "8", BY_DAYS, "VELHA", OWED * 0.97, departure=CUSTOMARY),
        row("pic", "8", JUDGED, "JULGADA", OWED * (1 - 0.8 * 0.5)),
        row(
            *("curvas", "3.3.2", "A FIDC's receivables are provided for by their days late."),
            *("Próprio", 1000 * 0.75),
            departure="The house enters the ladder of its own provisioning manual as a policy.",
        ),
        row("curvas", "4.1", SAME_DAY, "HOJE", OWED * 0.995, departure=CUSTOMARY),
        row("curvas", "4.1", JUDGED, "JULGADA", OWED * (1 - 0.8 * 0.5)),
        row(
            *("curvas", "4.1", "A recovery is cash, and reverses its part of the provision."),
            *("RECEBIDA", 10 * 600 + 10 * 500 * 0.97),
        ),
        row(
            *("grupos", "4.2", SAME_DAY, "HOJE", OWED * 0.995),
            departure=f"{CUSTOMARY} The paper's rate changes only with a quote or a decision.",
        ),
        row("comite", "6.7.1", JUDGED, "JULGADA", OWED * (1 - 0.8 * 0.5)),
        row("comite", "6.7.1", "A fund's own ladder prevails over the house's.", "Próprio", 750),
        row(
            *("comite", "8.1.2.1.6", "A CCB takes the same ladder as receivables."),
            *("CCB", OWED * 0.97),
            departure="While nothing is late, only the committee can set its provision.",
        ),
    ],
)
def test_net_assets_after_the_provision(exported, style, fund, expected):
    found = exported(receivables, style)["funds"][fund]
    assert float(found["patrimonio"]) == pytest.approx(expected, abs=0.001)


CLOSING = "The case recommends closing a fund in which the asset is material."
MATERIAL = "The manual gives no figure. The methodology's is 5% of net assets."
AGENDA = "A default goes on the committee's agenda, with the funds that hold the asset."


@pytest.mark.parametrize(
    ("style", "event"),
    [
        row("pmr", "1.5", CLOSING, "missed", departure=MATERIAL),
        row("grupos", "4.2", CLOSING, "missed", departure=MATERIAL),
        row("comite", "6.7.1", AGENDA, "missed"),
        row("pic", "8", "A breach of covenant goes to the committee like a default.", "covenant"),
        row("curvas", "4.1", "Signs of worse credit open a case before any default.", "worsening"),
    ],
)
def test_a_case(analyst_client, tasks_run, style, event):
    approve(house_style(style))
    register()
    opened = record("COUP11", event)
    valued()
    page = analyst_client.get(opened.get_absolute_url()).text
    assert "Cupom" in page
    assert "is recommended" in page
    assert "COUP11" in str(Proposal.objects.get())


@clause("pic", "8", "Each audit of a FIDC's receivables is recorded on the fund's page.")
def test_an_audit_of_receivables(analyst, analyst_client):
    load(f"""
        fundo;data;id;sacado;aquisicao;vencimento;valor_aquisicao;valor_nominal
        FIDC;{DAY};a;Um;{DAY};2026-01-02;900;1000
    """)
    fund, found = Fund.objects.get(), {"sampled": 5, "failed": 1, "conclusion": "Falta uma nota"}
    lastro_record(actor=analyst, fund=fund, day=DAY, auditor="Auditoria Fictícia", **found)
    assert "Falta uma nota" in analyst_client.get(url("fidc:fund", fund.pk)).text


JUMP = "A published price that moves beyond its tolerance raises an exception."
RETURN = "A fund whose return is far from its benchmark's raises an exception."


@pytest.mark.parametrize(
    ("style", "check", "expected"),
    [
        row("pmr", "1.4", JUMP, "move", {("SALTO11", "Saltou")}),
        row("grupos", "4.1", JUMP, "move", {("SALTO11", "Saltou")}),
        row("curvas", "2.4", RETURN, "benchmark", {(None, "Saltou")}),
        row(
            *(
                "comite",
                "5.3",
                "Each day, our PU from the published rate must match the published.",
            ),
            *("pu_gap", {("ERRADA11", "Calmo")}),
        ),
        row("comite", "5.5", RETURN, "benchmark", {(None, "Saltou")}),
    ],
)
def test_a_daily_check(exported, style, check, expected):
    raised = exported(two_days, style)["exceptions"]
    assert {key[1:] for key, one in raised.items() if key[0] == check and one["retem"]} == expected


@clause("grupos", "2", "A portfolio that is custodied elsewhere may take its custodian's prices.")
@clause("grupos", "2", "Every other fund takes the asset's one price.")
def test_a_custodians_price(exported):
    found = exported(two_days, "grupos")
    assert Decimal(found["positions"]["Fora", "CALMA11"]["pu"]) == 1001
    assert found["positions"]["Calmo", "CALMA11"]["pu"] == found["prices"]["CALMA11"]["pu"]


@clause("grupos", "5", "Every run prices a test portfolio, and any difference is an exception.")
def test_the_test_portfolio(db, tasks_run, monkeypatch):
    approve(house_style("grupos"))
    load(f"fundo;data;caixa\nFundo;{DAY};1")
    assert not price_day().findings.filter(kind="test_portfolio").exists()
    wrong = examples.Example("LTN 2026-01-01", date(2025, 1, 2), Decimal(0), Decimal(999), "Teste")
    monkeypatch.setattr(examples, "EXAMPLES", [wrong])
    assert price_day().findings.filter(kind="test_portfolio").count() == 1
