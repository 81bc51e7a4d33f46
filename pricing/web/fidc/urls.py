from django.urls import path

from pricing.web.fidc import entries, pages, stock_page, study_page

app_name = "fidc"
urlpatterns = [
    path("", pages.FidcList.as_view(), name="list"),
    path("set-up/", entries.SetUpPage.as_view(), name="set_up"),
    path("<int:pk>/", pages.FidcPage.as_view(), name="fund"),
    path("<int:pk>/series/", entries.SeriesPage.as_view(), name="series"),
    path("<int:pk>/subordination/", entries.MinimumPage.as_view(), name="minimum"),
    path("<int:pk>/ladder/", study_page.page, name="study"),
    path("<int:pk>/ladder/chart.svg", study_page.chart, name="study_chart"),
    path("<int:pk>/lastro/", entries.AuditPage.as_view(), name="lastro"),
    path("<int:pk>/recoveries/", entries.ProjectionPage.as_view(), name="projection"),
    path("<int:pk>/rate/", entries.RatePage.as_view(), name="rate"),
    path("<int:pk>/prepayment/", entries.PrepaymentPage.as_view(), name="prepayment"),
    path("<int:pk>/legal/", entries.MovePage.as_view(), name="legal_move"),
    path("values/<int:pk>/", pages.ValuePage.as_view(), name="value"),
    path("values/<int:pk>/receivables/", stock_page.StockPage.as_view(), name="receivables"),
]
