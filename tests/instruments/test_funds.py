from datetime import date
from decimal import Decimal

from instruments import selectors, services
from instruments.models import Balance, Fund, Portfolio
from instruments.services import Lot
from mam.core.models import AuditEvent, Batch
from tests.pages import listed, query_count, shown, submit, url

DAY = date(2025, 2, 11)


def test_a_fund_is_added_and_edited(analyst_client):
    submit(analyst_client, url("instruments:fund_new"), name="Fictício", cnpj="11.222.333/0001-81")
    fund = Fund.objects.get(cnpj="11222333000181")
    edit = url("instruments:fund_edit", fund)
    submit(analyst_client, edit, reason="Unchanged")
    assert AuditEvent.objects.count() == 1
    submit(analyst_client, edit, name="Inventado", quota_type="abertura", reason="Assembly")
    assert selectors.fund_terms(fund).batch.kind == "fundos"
    versions = analyst_client.get(fund.get_absolute_url()).context["versions"]
    assert [v.changes[0].after for v in versions] == ["Opening quota", "Inventado", "Fictício"]
    event = analyst_client.get(url("trail:event", AuditEvent.objects.latest("pk")))
    assert [(c.label, c.after) for c in event.context["changes"]] == [("Name", "Inventado")]


def test_a_portfolio_of_500_lots_goes_through_its_form(analyst_client, analyst, fund):
    lots = [Lot(f"FICT{n:03}", Decimal(n) / 8, Decimal("1.125"), DAY) for n in range(500)]
    lots[0] = lots[0]._replace(category="vencimento")
    first = services.portfolio_save(actor=analyst, fund=fund, day=DAY, lots=lots)
    edit = url("instruments:portfolio_edit", fund)
    assert submit(analyst_client, edit, reason="Unchanged").status_code == 302
    assert Batch.objects.count() == 1

    form = shown(analyst_client, edit)
    for name in ("code", "quantity", "purchase_rate", "purchase_day"):
        form[f"row-{name}"][1] = ""
    form["row-code"][500], form["row-quantity"][500] = "ntnb 15/05/2035", "1.500,5"
    response = analyst_client.post(edit, form | {"reason": "Traded"}, follow=True)
    assert "These assets lack terms" in response.text
    second = Portfolio.objects.latest("pk")
    added = Lot("NTN-B 2035-05-15", Decimal("1500.5"))
    assert services.lots_of(second) == [lots[0], *lots[2:], added]
    assert (second.batch.kind, second.batch.day, second.batch.row_count) == ("posicoes", DAY, 500)

    page = analyst_client.get(url("instruments:portfolio", first))
    assert "replaced or voided" in page.text
    assert [c.label for c in page.context["versions"][0].changes] == ["FICT001", added.code]
    assert query_count(analyst_client, url("instruments:portfolio", second)) < 20


def test_a_bad_lot_is_marked_and_nothing_typed_is_lost(analyst_client, fund):
    rows = {"row-code": ["A", "B", "C"], "row-quantity": ["1", "ten", "1.000"]}
    response = submit(analyst_client, url("instruments:portfolio_edit", fund), **rows)
    assert [bool(row.errors) for row in response.context["form"].rows] == [False, True, True]
    assert 'value="ten"' in response.text
    assert not Batch.objects.exists()


def test_the_same_lots_on_a_new_date_are_a_new_portfolio(analyst_client, analyst, fund):
    services.portfolio_save(actor=analyst, fund=fund, day=DAY, lots=[Lot("A", Decimal(1))])
    submit(analyst_client, url("instruments:portfolio_edit", fund) + "?day=2025-02-12", reason="R")
    assert listed(analyst_client, url("instruments:funds"), "latest portfolio") == ["2025-02-12"]
    table = analyst_client.get(fund.get_absolute_url()).context["portfolios"]
    assert [(row.day.day, row.lots) for row in table.data] == [(12, 1), (11, 1)]


def test_a_balance_is_stored_exactly_and_corrected(analyst_client, fund):
    edit = url("instruments:balance_edit", fund)
    assert list(submit(analyst_client, edit, quotas="0").context["form"].errors) == ["quotas"]
    submit(analyst_client, edit, day="11/02/2025", cash="1.234,56", quotas="123456789,123456789")
    submit(analyst_client, edit, reason="Unchanged")
    assert Balance.objects.get().quotas == Decimal("123456789.123456789")
    submit(analyst_client, edit, payable="10", reason="Fees")
    (row,) = analyst_client.get(fund.get_absolute_url()).context["balances"].data
    assert (row.day, row.cash, row.payable) == (DAY, Decimal("1234.56"), 10)
