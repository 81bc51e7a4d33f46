from django.urls import path

from pricing.views import funds, maturity, methodology, policies, prices, runs

app_name = "pricing"
urlpatterns = [
    path("prices/", prices.PriceList.as_view(), name="prices"),
    path("prices/<int:pk>/", prices.PricePage.as_view(), name="price"),
    path("prices/asset/<int:pk>/", prices.AssetHistory.as_view(), name="asset_history"),
    path("prices/asset/<int:pk>/chart.svg", prices.asset_chart, name="asset_chart"),
    path("values/", funds.FundValueList.as_view(), name="fund_values"),
    path("values/<int:pk>/", funds.FundValuePage.as_view(), name="fund_value"),
    path("values/fund/<int:pk>/", funds.FundHistory.as_view(), name="fund_history"),
    path("values/fund/<int:pk>/chart.svg", funds.fund_chart, name="fund_chart"),
    path("values/fund/<int:pk>/maturity/", maturity.MovePage.as_view(), name="category_move"),
    path("runs/", runs.RunList.as_view(), name="runs"),
    path("runs/start/", runs.start, name="run_start"),
    path("runs/<int:pk>/", runs.RunPage.as_view(), name="run"),
    path("runs/<int:pk>/progress/", runs.progress, name="run_progress"),
    path("methodology/", methodology.MethodologyPage.as_view(), name="methodology"),
    path("methodology/draft/", methodology.MethodologyDraft.as_view(), name="methodology_draft"),
    path("policies/", policies.PolicyList.as_view(), name="policies"),
    path("policies/new/", policies.KindList.as_view(), name="policy_kinds"),
    path("policies/new/<slug:kind>/", policies.DraftPage.as_view(), name="policy_new"),
    path("policies/<int:pk>/", policies.PolicyPage.as_view(), name="policy"),
    path("policies/<int:pk>/impact/", policies.impact, name="policy_impact"),
    path("policies/<int:pk>/chart.svg", policies.chart, name="policy_chart"),
    path("policies/<int:pk>/withdraw/", policies.WithdrawPage.as_view(), name="policy_withdraw"),
    path("policies/<int:pk>/end/", policies.EndPage.as_view(), name="policy_end"),
]
