from django.urls import path

from committee.proposals import backtest_page, forms, referral_page, views

app_name = "proposals"
urlpatterns = [
    path("", views.ProposalList.as_view(), name="proposals"),
    path("new/", forms.ProposePage.as_view(), name="new"),
    path("new/<int:policy>/", forms.ProposePage.as_view(), name="submit"),
    path("back-test/", backtest_page.propose, name="backtest"),
    path("exceptions/", referral_page.ReferPage.as_view(), name="refer"),
    path("<int:pk>/", views.ProposalPage.as_view(), name="proposal"),
    path("<int:pk>/chart.svg", views.chart, name="chart"),
    path("<int:pk>/impact/", views.impact, name="impact"),
    path("<int:pk>/standing/", views.standing, name="standing"),
    path("<int:pk>/open/", views.open_voting, name="open"),
    path("<int:pk>/close/", views.close_voting, name="close"),
    path("<int:pk>/schedule/", views.schedule, name="schedule"),
    path("<int:pk>/attach/", forms.AttachPage.as_view(), name="attach"),
    path("<int:pk>/recuse/", forms.RecusePage.as_view(), name="recuse"),
    path("<int:pk>/adjourn/", forms.AdjournPage.as_view(), name="adjourn"),
    path("<int:pk>/withdraw/", forms.WithdrawPage.as_view(), name="withdraw"),
]
