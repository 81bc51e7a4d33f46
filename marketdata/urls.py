from django.urls import path

from marketdata import trade_pages, views

app_name = "marketdata"
urlpatterns = [
    path("published/", views.PublishedList.as_view(), name="published"),
    path("indices/", views.IndexList.as_view(), name="indices"),
    path("indices/<path:name>/chart.svg", views.series_chart, name="series_chart"),
    path("indices/<path:name>/", views.SeriesPage.as_view(), name="series"),
    path("trades/", trade_pages.TradeList.as_view(), name="trades"),
    path("curves/<int:pk>/", views.CurvePage.as_view(), name="curve"),
    path("curves/<int:pk>/chart.svg", views.curve_chart, name="curve_chart"),
    path("holidays/", views.HolidayList.as_view(), name="holidays"),
    path("holidays/new/", views.HolidayNew.as_view(), name="holiday_new"),
    path("holidays/<int:pk>/withdraw/", views.HolidayWithdraw.as_view(), name="holiday_withdraw"),
]
