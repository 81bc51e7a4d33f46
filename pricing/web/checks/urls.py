from django.urls import path

from pricing.web.checks import views

app_name = "checks"
urlpatterns = [
    path("", views.FindingList.as_view(), name="findings"),
    path("<int:pk>/", views.FindingPage.as_view(), name="finding"),
    path("justify/", views.JustifyPage.as_view(), name="justify"),
    path("fund/<int:pk>/", views.FundChangePage.as_view(), name="fund"),
]
