from datetime import date
from decimal import Decimal

import pytest

from committee.models import Proposal
from mam.core.tokens import token_create
from pricing.analysis.backtest import compare
from pricing.web.backtest.summary import summarise
from tests.committee.voting import opened, tabled, vote
from tests.made_up import DAY, daily_rates, load, price_day, publish
from tests.mam.api.conftest import program
from tests.pages import listed, url

NEXT, END = date(2025, 2, 12), date(2025, 2, 28)
PERIOD = f"?since={DAY}&until={END}"


def trade(*rows):
    load("data;codigo;origem;taxa;pu;volume\n" + "\n".join(f"{row};1000000" for row in rows))


@pytest.fixture
def marked(db, tasks_run):
    """FICT11 is marked at its own coupon rate, and pays a coupon on the next day."""
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;taxa;juros_a_cada_meses;primeiro_juros;rating
        FICT11;DEBENTURE;12/08/2024;12/08/2027;1000;PRE;10;6;12/02/2025;AA
        FICT12;DEBENTURE;12/08/2024;12/08/2027;1000;PRE;10;;;
    """)
    publish(DAY, {"FICT11": ("10", "N/D"), "FICT12": ("12", "N/D")})
    return price_day()


@pytest.fixture
def traded(marked):
    trade(
        *(f"{NEXT};FICT12;secundario;{rate};" for rate in ("11,9", "12,2", "12,8")),
        f"{NEXT};FICT11;secundario;;990",
        # The mark's own day, a new issue, an unknown code, and six business days later.
        f"{DAY};FICT12;secundario;30;",
        f"{NEXT};FICT12;emissao;30;",
        f"{NEXT};OUTRA11;secundario;30;",
        "2025-02-19;FICT12;secundario;30;",
    )


def test_errors_are_summarised_without_mixing_units(traded):
    groups = {group[:3]: group[3:] for group in summarise(compare(DAY, END))}
    # Errors of 10, -20 and -80 bp in rate; par against 990 in PU.
    by_rate, by_pu = (3, -20, -30, 20), (1, *[Decimal("101.01")] * 3)
    assert groups == {
        ("all", "", "rate"): by_rate,
        ("all", "", "pu"): by_pu,
        ("source", "anbima", "rate"): by_rate,
        ("source", "anbima", "pu"): by_pu,
        ("bucket", "NR", "rate"): by_rate,
        ("bucket", "AA", "pu"): by_pu,
    }


def test_a_coupon_and_accrual_are_no_error(marked):
    accrued = 1000 * Decimal("1.1") ** (Decimal(2) / 252)
    trade(f"{NEXT};FICT11;secundario;;1000", f"2025-02-14;FICT11;secundario;;{accrued:.6f}")
    assert marked.prices.get(asset__code="FICT11").pu > 1045
    assert [one.error for one in compare(DAY, END)] == [0, 0]


def test_a_share_of_the_cdi_is_compared_as_a_spread(db, tasks_run, analyst_client):
    load("""
        codigo;tipo;emissao;vencimento;valor_nominal;indexador;percentual
        FICT13;DEBENTURE;03/02/2025;11/02/2026;1000;CDI;100
    """)
    daily_rates(date(2025, 2, 3), END)
    load("curva;data;dias_uteis;taxa\nPRE;11/02/2025;1;10\nPRE;11/02/2025;504;10")
    publish(DAY, {"FICT13": ("110", "N/D")}, remuneration="100% do DI")
    price_day()
    trade(f"{NEXT};FICT13;secundario;100;", f"{NEXT};FICT13;secundario;;1000")

    by_rate, by_pu = compare(DAY, END)
    spread = (1 + 1.1 * (1.1 ** (1 / 252) - 1)) ** 252 / 1.1 - 1
    assert float(by_rate.error) == pytest.approx(spread * 10_000, abs=0.01)
    # The trade's day has no curve, and the page says so.
    assert by_pu.error is None
    assert "basis=none" in analyst_client.get(url("pricing:backtest")).text
    (cause,) = listed(
        analyst_client, url("pricing:backtest_trades"), "Left out because", basis="none"
    )
    assert "PRE" in cause


def test_each_count_leads_to_its_trades(traded, analyst_client):
    for group in analyst_client.get(url("pricing:backtest") + PERIOD).context["groups"]:
        address = f"{url('pricing:backtest_trades')}{PERIOD}&{group.query}&sort=-error"
        assert analyst_client.get(address).context["table"].paginator.count == group.trades
        assert len(analyst_client.get(f"{address}&export=json").json()) == group.trades
    assert "errorlist" in analyst_client.get(url("pricing:backtest") + "?since=2020-01-02").text


def test_one_button_freezes_it_on_the_next_agenda(traded, called_meeting, analyst_client):
    for _ in range(2):
        analyst_client.post(url("proposals:backtest") + PERIOD)
    proposal = Proposal.objects.get()
    assert proposal.meeting == called_meeting
    assert "-20,00" in proposal.text
    summary, trades = (one.file.read().decode() for one in proposal.attachments.order_by("pk"))
    assert ";3;-20,00;-30,00;20,00" in summary
    assert trades.count("FICT1") == 4


def test_the_api_lists_decisions_and_no_pending_proposal(committee, open_meeting):
    decided = vote(opened(open_meeting), committee.members, "yes", "yes", "yes")
    tabled(open_meeting, title="Pending", text="Not yet.")
    holder = program(token_create(actor=committee.chair, name="Feed", role="member")[1])
    (one,) = holder.get("/api/v1/decisions").json()["itens"]
    assert (one["id"], one["situacao"], one["reuniao"]) == (
        decided.pk,
        "aprovada",
        open_meeting.reference,
    )
    assert holder.get("/api/v1/decisions?ate=2020-01-02").json()["itens"] == []
