from django.urls import path

from pricing.web.checks import detail, listing, views
from pricing.web.funds.changes import FundChangePage

app_name = "checks"
urlpatterns = [
    path("", listing.FindingList.as_view(), name="findings"),
    path("<int:pk>/", detail.FindingPage.as_view(), name="finding"),
    path("justify/", views.JustifyPage.as_view(), name="justify"),
    path("reopen/", views.ReopenPage.as_view(), name="reopen"),
    path("fund/<int:pk>/", FundChangePage.as_view(), name="fund"),
]
