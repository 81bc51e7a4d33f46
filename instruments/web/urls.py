from django.urls import path

from instruments.web import assets, firms, funds, issuers, snd, subclasses

app_name = "instruments"
urlpatterns = [
    path("issuers/", issuers.IssuerList.as_view(), name="issuers"),
    path("issuers/new/", issuers.IssuerEdit.as_view(), name="issuer_new"),
    path("issuers/<int:pk>/", issuers.IssuerPage.as_view(), name="issuer"),
    path("issuers/<int:pk>/edit/", issuers.IssuerEdit.as_view(), name="issuer_edit"),
    path("assets/", assets.AssetList.as_view(), name="assets"),
    path("assets/new/", assets.AssetEdit.as_view(), name="asset_new"),
    path("assets/<int:pk>/", assets.AssetPage.as_view(), name="asset"),
    path("assets/<int:pk>/edit/", assets.AssetEdit.as_view(), name="asset_edit"),
    path("assets/<int:pk>/events/", assets.EventsEdit.as_view(), name="events_edit"),
    path("assets/<int:pk>/watch/", snd.WatchAction.as_view(), name="watch"),
    path("snd/differences/", snd.DifferencesPage.as_view(), name="snd_differences"),
    path("snd/differences/take/", snd.TakePage.as_view(), name="snd_take"),
    path("firms/<int:pk>/", firms.FirmPage.as_view(), name="firm"),
    path("firms/<int:pk>/edit/", firms.FirmEdit.as_view(), name="firm_edit"),
    path("funds/", funds.FundList.as_view(), name="funds"),
    path("funds/new/", funds.FundEdit.as_view(), name="fund_new"),
    path("funds/<int:pk>/", funds.FundPage.as_view(), name="fund"),
    path("funds/<int:pk>/edit/", funds.FundEdit.as_view(), name="fund_edit"),
    path("funds/<int:pk>/portfolio/", funds.PortfolioEdit.as_view(), name="portfolio_edit"),
    path("funds/<int:pk>/balance/", funds.BalanceEdit.as_view(), name="balance_edit"),
    path("funds/<int:pk>/subclasses/", subclasses.SubclassesEdit.as_view(), name="subclasses_edit"),
    path("funds/portfolios/<int:pk>/", funds.PortfolioPage.as_view(), name="portfolio"),
]
