from django.urls import path

from pricing.web import month, opening_marks, runs
from pricing.web.backtest import views as backtest
from pricing.web.funds import closing, maturity, portfolio
from pricing.web.funds import views as funds
from pricing.web.policies import bundles, corrections, earlier, methodology, proxies, regressions
from pricing.web.policies import views as policies
from pricing.web.prices import cash_flows, credit_events, curves, estimates, smiles
from pricing.web.prices import views as prices
from pricing.web.prices.calculator import CalculatorPage

app_name = "pricing"
urlpatterns = [
    path("prices/", prices.PriceList.as_view(), name="prices"),
    path("prices/<int:pk>/", prices.PricePage.as_view(), name="price"),
    path("prices/<int:pk>/smile.svg", smiles.smile_chart, name="smile_chart"),
    path("prices/<int:pk>/estimate/", estimates.summary, name="estimate"),
    path("prices/<int:pk>/estimate/evidence/", estimates.evidence, name="estimate_evidence"),
    path("prices/<int:pk>/estimate/duration.svg", estimates.by_duration, name="estimate_duration"),
    path("prices/<int:pk>/estimate/history.svg", estimates.over_time, name="estimate_history"),
    path("prices/asset/<int:pk>/", prices.AssetHistory.as_view(), name="asset_history"),
    path("prices/asset/<int:pk>/chart.svg", prices.asset_chart, name="asset_chart"),
    path("calculator/", CalculatorPage.as_view(), name="calculator"),
    path("back-test/", backtest.SummaryPage.as_view(), name="backtest"),
    path("back-test/trades/", backtest.TradesPage.as_view(), name="backtest_trades"),
    path("cash-flows/", cash_flows.preview, name="cash_flows"),
    path("cash-flows/<int:pk>/", cash_flows.preview, name="asset_cash_flows"),
    path("assets/<int:pk>/credit-event/", credit_events.RecordPage.as_view(), name="credit_event"),
    path("credit-events/<int:pk>/", credit_events.CorrectPage.as_view(), name="credit_event_edit"),
    path(
        "credit-events/<int:pk>/undo/",
        credit_events.WithdrawPage.as_view(),
        name="credit_event_withdraw",
    ),
    path("values/", funds.FundValueList.as_view(), name="fund_values"),
    path("values/<int:pk>/", portfolio.FundValuePage.as_view(), name="fund_value"),
    path("values/fund/<int:pk>/", funds.FundHistory.as_view(), name="fund_history"),
    path("values/fund/<int:pk>/chart.svg", funds.fund_chart, name="fund_chart"),
    path("values/fund/<int:pk>/maturity/", maturity.MovePage.as_view(), name="category_move"),
    path("values/fund/<int:pk>/close/", closing.ClosePage.as_view(), name="fund_close"),
    path("values/fund/<int:pk>/reopen/", closing.ReopenPage.as_view(), name="fund_reopen"),
    path("curves/", curves.CurveList.as_view(), name="curves"),
    path("curves/real/<str:day>/", curves.BuiltCurvePage.as_view(), name="built_curve"),
    path("curves/real/<str:day>/chart.svg", curves.built_chart, name="built_curve_chart"),
    path("opening-marks/", opening_marks.MarkList.as_view(), name="marks"),
    path("opening-marks/waiting/", opening_marks.WaitingList.as_view(), name="marks_waiting"),
    path("opening-marks/sheet/", opening_marks.sheet, name="marks_sheet"),
    path("month/", month.MonthPage.as_view(), name="month"),
    path("month/price/", month.CatchUpPage.as_view(), name="catch_up"),
    path("month/price/<int:pk>/", month.progress, name="catch_up_progress"),
    path("month/price/<int:pk>/stop/", month.stop, name="catch_up_stop"),
    path("month/price/<int:pk>/resume/", month.resume, name="catch_up_resume"),
    path("runs/", runs.RunList.as_view(), name="runs"),
    path("runs/start/", runs.start, name="run_start"),
    path("runs/<int:pk>/", runs.RunPage.as_view(), name="run"),
    path("runs/<int:pk>/progress/", runs.progress, name="run_progress"),
    path("runs/<int:pk>/discard/", runs.DiscardPage.as_view(), name="run_discard"),
    path("methodology/", methodology.MethodologyPage.as_view(), name="methodology"),
    path("methodology/draft/", methodology.MethodologyDraft.as_view(), name="methodology_draft"),
    path(
        "methodology/corrections/", corrections.CorrectionsPage.as_view(), name="preset_corrections"
    ),
    path("policies/", policies.PolicyList.as_view(), name="policies"),
    path("policies/earlier/", earlier.AdoptionDraft.as_view(), name="earlier_decisions_draft"),
    path("policies/bundle/", bundles.BundleDraft.as_view(), name="bundle_draft"),
    path("policies/proxy/", proxies.ProxyDraft.as_view(), name="proxy_draft"),
    path("policies/regression/", regressions.RegressionDraft.as_view(), name="regression_draft"),
    path("policies/regression/chart.svg", regressions.chart, name="regression_chart"),
    path("policies/new/", policies.KindList.as_view(), name="policy_kinds"),
    path("policies/new/<slug:kind>/", policies.DraftPage.as_view(), name="policy_new"),
    path("policies/<int:pk>/", policies.PolicyPage.as_view(), name="policy"),
    path("policies/<int:pk>/impact/", policies.impact, name="policy_impact"),
    path("policies/<int:pk>/chart.svg", policies.chart, name="policy_chart"),
    path("policies/<int:pk>/withdraw/", policies.WithdrawPage.as_view(), name="policy_withdraw"),
    path("policies/<int:pk>/end/", policies.EndPage.as_view(), name="policy_end"),
]
