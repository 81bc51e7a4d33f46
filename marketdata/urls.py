from django.urls import path

from marketdata import close_pages, electricity_pages, trade_pages, views
from marketdata.fetching import pages as fetch_pages

app_name = "marketdata"
urlpatterns = [
    path("published/", views.PublishedList.as_view(), name="published"),
    path("published/closes/", close_pages.CloseList.as_view(), name="closes"),
    path("published/quotas/", close_pages.QuotaList.as_view(), name="quotas"),
    path("published/trades/", trade_pages.TradeList.as_view(), name="trades"),
    path("indices/", views.IndexList.as_view(), name="indices"),
    path("indices/<path:name>/chart.svg", views.series_chart, name="series_chart"),
    path("indices/<path:name>/", views.SeriesPage.as_view(), name="series"),
    path("curves/<int:pk>/", views.CurvePage.as_view(), name="curve"),
    path("curves/<int:pk>/chart.svg", views.curve_chart, name="curve_chart"),
    path("electricity/", electricity_pages.ElectricityList.as_view(), name="electricity"),
    path("electricity/new/", electricity_pages.ElectricityAdd.as_view(), name="electricity_add"),
    path("collection/", fetch_pages.FetchList.as_view(), name="fetches"),
    path("collection/now/", fetch_pages.FetchNow.as_view(), name="fetch_now"),
    path("holidays/", views.HolidayList.as_view(), name="holidays"),
    path("holidays/new/", views.HolidayNew.as_view(), name="holiday_new"),
    path("holidays/<int:pk>/withdraw/", views.HolidayWithdraw.as_view(), name="holiday_withdraw"),
]
