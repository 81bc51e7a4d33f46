"""The ranking and what it leads to, on an issuer whose other paper ANBIMA quotes at 14%."""

from datetime import timedelta
from decimal import Decimal as D

import pytest

from committee.models import Proposal
from committee.proposals.proposing import proposal_withdraw
from mam.core.batches import batch_void
from mam.core.models import Batch
from marketdata.models import Quote, WantedQuote
from pricing.analysis.impact.preview import impact_of
from pricing.policies.kinds.overrides import AdoptedEstimate
from pricing.runs.freshness import has_newer_inputs
from tests.books import shared
from tests.made_up import DAY, approve, load, price_day, publish
from tests.marketdata.broker_messages.test_pages import paste, store
from tests.pages import listed, query_count, submit, url
from tests.pricing.market.credit.book import bullet, flat_curve, issuer_id
from tests.pricing.sources.quotes_book import POOL, quote

LIST, FIRM, ALFA = url("opinions:list"), "Fictícia S.A.", "alfa ficticia"
QUOTED = {f"QUOT{n}1": 400 + 40 * n for n in range(6)}


@pytest.fixture
@shared
def run(db, tasks_run):
    flat_curve()
    load(POOL)
    for code, du in (QUOTED | {"HIGH11": 504, "LOWW11": 504}).items():
        bullet(code, du, kind="DEBENTURE", emissor=FIRM, taxa=14)
    bullet("CDB-X", 500)
    publish(DAY, dict.fromkeys(QUOTED, ("14", "N/D")))
    load(f"""
        fundo;data;codigo;quantidade;taxa_compra;data_compra
        Alfa;{DAY};HIGH11;1000;11;{DAY}
        Beta;{DAY};HIGH11;3000;11;{DAY}
        Alfa;{DAY};LOWW11;2000;17;{DAY}
        Alfa;{DAY};QUOT01;9000;;
        Alfa;{DAY};CDB-X;1;11,1;{DAY}
    """)
    return price_day()


def about(route, run, *codes):
    ids = run.prices.filter(asset__code__in=codes).values_list("pk", flat=True)
    return f"{url(route)}?{'&'.join(f'price={pk}' for pk in ids)}"


def status(client, code):
    return listed(client, LIST, "Status", q=code)[0]


def test_the_book_is_ranked_by_the_money_outside_the_range(analyst_client, run):
    def codes(**filters):
        return listed(analyst_client, LIST, "Asset", **filters)

    assert codes()[:2] == ["HIGH11", "LOWW11"]
    assert (codes(side="high")[0], codes(side="low")[0]) == ("HIGH11", "LOWW11")
    assert "QUOT01" in set(codes(side="inside")) - set(codes(side="outside"))
    assert codes(source="anbima") == ["QUOT01"] and codes(sort="code")[0] == "CDB-X"
    alfa = run.fund_values.get(fund__name="Alfa").fund_id
    assert codes(fund=alfa)[0] == "LOWW11" and codes(fund="x") == []
    price = run.prices.get(asset__code="HIGH11")
    beyond = 4000 * price.pu * (1 - (111 / (100 + price.estimate_low)) ** 2)
    assert D(listed(analyst_client, LIST, "Outside the range (R$)")[0]) == round(beyond)
    assert listed(analyst_client, LIST, "By fund")[0].startswith("Beta: R$ ")
    assert status(analyst_client, "HIGH11") == "Unresolved"
    assert LIST in analyst_client.get(f"/?day={DAY}").text.partition("<main")[2]


def test_its_queries_do_not_grow_with_its_rows(analyst_client, run):
    few, every = f"{LIST}?side=low", f"{LIST}?side="
    query_count(analyst_client, every)
    assert query_count(analyst_client, few) == query_count(analyst_client, every)


def test_only_an_analyst_may_tick_and_no_reader_may_look(client, person, run):
    client.force_login(person("member"))
    page = client.get(LIST).text
    assert "HIGH11" in page and 'name="price"' not in page
    client.force_login(person("reader"))
    assert client.get(LIST).status_code == 403


def test_brokers_are_asked_once_answer_and_it_can_be_taken_back(analyst_client, analyst, run):
    def request():
        return analyst_client.get(url("quotes:requests")).context["requests"][0].text

    assert "QUOT01" not in request()
    for _ in range(2):
        analyst_client.post(about("opinions:ask", run, "QUOT01", "CDB-X"))
    assert (WantedQuote.objects.count(), has_newer_inputs(run)) == (2, False)
    lines = ["Banco Fictício CDB/LF 2a:", "QUOT01:", "HIGH11:", "LOWW11:"]
    assert sorted(request().splitlines()[3:5]) + request().splitlines()[5:] == lines
    batch = Batch.objects.get(kind="pedidos")
    assert analyst_client.get(batch.get_absolute_url()).status_code == 200
    assert status(analyst_client, "QUOT01") == "Asked"
    quote("14", "14", "14", code="QUOT01")
    load(f"data;contribuidor;emissor;prazo;taxa\n{DAY};Beta Fictícia;Banco Fictício;2a;104")
    assert status(analyst_client, "QUOT01") == "Answered"
    assert status(analyst_client, "CDB-X") == "Answered in part"
    batch_void(actor=analyst, batch=batch, reason="Wrong papers")
    assert not status(analyst_client, "QUOT01")
    assert analyst_client.get(url("opinions:ask")).status_code == 400


@pytest.mark.parametrize(
    ("method", "kind"), [("follow", "adopted_estimate"), ("fix", "manual_price")]
)
def test_one_proposal_moves_the_marks_to_their_estimates(
    analyst_client, analyst, run, method, kind
):
    address = about("proposals:adopt", run, "HIGH11", "LOWW11")
    assert submit(analyst_client, address, method=method).status_code == 302
    assert "already with the committee" in submit(analyst_client, address).text
    proposal = Proposal.objects.get()
    assert {part.kind for part in proposal.policy.parts.all()} == {kind}
    assert proposal.text.startswith("HIGH11 ") and "11,00%" in proposal.text
    assert "New price proposed" in status(analyst_client, "HIGH11")
    price = run.prices.get(asset__code="HIGH11")
    after = next(
        one.after for one in impact_of(proposal.policy, DAY).assets if one.id == price.asset_id
    )
    assert after == pytest.approx(price.pu * (111 / (100 + price.estimate)) ** 2, abs=D("0.0001"))
    proposal_withdraw(actor=analyst, proposal=proposal, reason="Wrong papers")
    assert status(analyst_client, "HIGH11") == "Unresolved"
    price_day()
    assert "priced again" in submit(analyst_client, address).text


def test_an_adopted_estimate_prices_the_paper_until_it_expires(analyst_client, run):
    policy = approve(AdoptedEstimate(asset="HIGH11"), until=DAY)
    run = price_day()
    price = run.prices.get(asset__code="HIGH11")
    assert (price.source, price.rate, price.policy) == ("adopted_estimate", price.estimate, policy)
    assert not run.findings.filter(asset=price.asset).exists()
    assert analyst_client.get(price.get_absolute_url()).status_code == 200
    flat_curve(later := DAY + timedelta(1))
    assert price_day(later).prices.get(asset=price.asset).source == "purchase_spread"


def test_the_sheet_shows_the_range_and_questions_a_quote_far_outside(analyst_client, run):
    price, sheet = run.prices.get(asset__code="HIGH11"), f"{url('quotes:sheet')}?day={DAY}"
    assert f"{price.estimate_low:.2f} \N{EN DASH} " in analyst_client.get(sheet).text

    def type_in(key, text):
        typed = {"row": key, f"q:{key}:{ALFA}": text, f"e:{ALFA}-reference": "Call 1"}
        return analyst_client.post(sheet, typed)

    term = f"{issuer_id(FIRM)}/corporate/2a"
    for key, text in ((price.asset_id, "19"), (term, "19% pré"), (term, "DI+9"), (term, "240")):
        assert "far outside the range" in type_in(key, text).text, text
    assert not Quote.objects.exists()
    for key, text in ((price.asset_id, "14,1"), (term, "14% pré")):
        assert type_in(key, text).status_code == 302


def test_a_pasted_line_gets_the_same_question(analyst_client, run):
    address = paste(analyst_client, "Alfa Fictícia\nHIGH11 19\nLOWW11 14")
    items = analyst_client.get(address).context["preview"].reading.items()
    assert [len(item.doubts) for _, item in items] == [1, 0]
    store(analyst_client, address)
    assert "far outside the range" in str(Batch.objects.latest("pk").report)
