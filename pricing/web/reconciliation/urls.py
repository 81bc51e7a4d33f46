from django.urls import path

from pricing.analysis.position_xml.writing import V5
from pricing.web.reconciliation import days, explaining, position_xml, summary, views

app_name = "reconciliation"
urlpatterns = [
    path("", views.StatementList.as_view(), name="list"),
    path("<int:pk>/", views.StatementPage.as_view(), name="statement"),
    path("parallel/", summary.SummaryPage.as_view(), name="summary"),
    path("parallel/chart.svg", summary.ChartImage.as_view(), name="chart"),
    path("parallel/causes/", days.CausesPage.as_view(), name="causes"),
    path("parallel/causes/row/", days.RowPage.as_view(), name="row"),
    path("parallel/causes/explain/", explaining.ExplainPage.as_view(), name="explain"),
    path("parallel/explained/<int:pk>/undo/", explaining.TakeBackPage.as_view(), name="take_back"),
    path("parallel/assets/", days.AssetsPage.as_view(), name="assets"),
    path("parallel/funds/", days.FundsPage.as_view(), name="funds"),
    path("value/<int:pk>/xml/", position_xml.export, name="export"),
    path("value/<int:pk>/xml5/", position_xml.export, {"layout": V5}, name="export_5"),
    path("value/<int:pk>/identifiers/", position_xml.HeaderPage.as_view(), name="header"),
]
