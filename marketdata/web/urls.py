from django.urls import path

from marketdata.web import closes, curves, electricity, holidays, indices, published, trades
from marketdata.web import corporate_actions as actions
from marketdata.web import fetches as fetch_pages

app_name = "marketdata"
urlpatterns = [
    path("published/", published.PublishedList.as_view(), name="published"),
    path("published/closes/", closes.CloseList.as_view(), name="closes"),
    path("published/quotas/", closes.QuotaList.as_view(), name="quotas"),
    path("published/trades/", trades.TradeList.as_view(), name="trades"),
    path("indices/", indices.IndexList.as_view(), name="indices"),
    path("indices/<path:name>/chart.svg", indices.series_chart, name="series_chart"),
    path("indices/<path:name>/", indices.SeriesPage.as_view(), name="series"),
    path("curves/<int:pk>/", curves.CurvePage.as_view(), name="curve"),
    path("curves/<int:pk>/chart.svg", curves.curve_chart, name="curve_chart"),
    path("electricity/", electricity.ElectricityList.as_view(), name="electricity"),
    path("electricity/new/", electricity.ElectricityAdd.as_view(), name="electricity_add"),
    path("collection/", fetch_pages.FetchList.as_view(), name="fetches"),
    path("collection/now/", fetch_pages.FetchNow.as_view(), name="fetch_now"),
    path("holidays/", holidays.HolidayList.as_view(), name="holidays"),
    path("holidays/new/", holidays.HolidayNew.as_view(), name="holiday_new"),
    path(
        "holidays/<int:pk>/withdraw/", holidays.HolidayWithdraw.as_view(), name="holiday_withdraw"
    ),
    path("holidays/exchange/new/", holidays.ClosureNew.as_view(), name="closure_new"),
    path(
        "holidays/exchange/<int:pk>/withdraw/",
        holidays.ClosureWithdraw.as_view(),
        name="closure_withdraw",
    ),
    path("corporate-actions/", actions.ActionList.as_view(), name="actions"),
    path("corporate-actions/new/", actions.ActionNew.as_view(), name="action_new"),
    path(
        "corporate-actions/<int:pk>/withdraw/",
        actions.ActionWithdraw.as_view(),
        name="action_withdraw",
    ),
]
