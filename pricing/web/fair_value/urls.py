from django.urls import path

from pricing.web.fair_value import views

app_name = "fair_value"
urlpatterns = [
    path("", views.SummaryPage.as_view(), name="summary"),
    path("assets/", views.AssetsPage.as_view(), name="assets"),
    path("transfers/", views.TransfersPage.as_view(), name="transfers"),
    path("level-3/", views.RollPage.as_view(), name="level3"),
]
