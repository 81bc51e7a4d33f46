from django.urls import path

from committee.web.oversight import views

app_name = "oversight"
urlpatterns = [
    path("", views.ReportList.as_view(), name="reports"),
    path("draft/", views.DraftPage.as_view(), name="draft"),
    path("draft/rows/", views.RowsPage.as_view(), name="draft_rows"),
    path("draft/chart.svg", views.ChartImage.as_view(), name="draft_chart"),
    path("seal/", views.seal, name="seal"),
    path("preparing/<int:pk>/", views.preparation, name="preparation"),
    path("<int:pk>/", views.ReportPage.as_view(), name="report"),
    path("<int:pk>/rows/", views.RowsPage.as_view(), name="rows"),
    path("<int:pk>/chart.svg", views.ChartImage.as_view(), name="chart"),
    path("<int:pk>/report.pdf", views.download_pdf, name="pdf"),
    path("<int:pk>/report.xlsx", views.download_workbook, name="workbook"),
    path("meetings/<int:pk>/pack/", views.reading_pack, name="pack"),
]
