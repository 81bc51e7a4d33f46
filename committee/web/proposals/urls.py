from django.urls import path

from committee.web.proposals import (
    actions,
    adopt_page,
    backtest_page,
    going_live_page,
    propose_page,
    referral_page,
    views,
)

app_name = "proposals"
urlpatterns = [
    path("", views.ProposalList.as_view(), name="proposals"),
    path("new/", propose_page.ProposePage.as_view(), name="new"),
    path("new/<int:policy>/", propose_page.ProposePage.as_view(), name="submit"),
    path("back-test/", backtest_page.propose, name="backtest"),
    path("exceptions/", referral_page.ReferPage.as_view(), name="refer"),
    path("estimates/", adopt_page.AdoptPage.as_view(), name="adopt"),
    path("going-live/", going_live_page.GoingLivePage.as_view(), name="going_live"),
    path("<int:pk>/", views.ProposalPage.as_view(), name="proposal"),
    path("<int:pk>/chart.svg", views.chart, name="chart"),
    path("<int:pk>/impact/", views.impact, name="impact"),
    path("<int:pk>/standing/", views.standing, name="standing"),
    path("<int:pk>/refresh/", views.refresh, name="refresh"),
    path("<int:pk>/take-out/", actions.TakeOutPage.as_view(), name="take_out"),
    path("<int:pk>/open/", views.open_voting, name="open"),
    path("<int:pk>/close/", views.close_voting, name="close"),
    path("<int:pk>/schedule/", views.schedule, name="schedule"),
    path("<int:pk>/attach/", actions.AttachPage.as_view(), name="attach"),
    path("<int:pk>/recuse/", actions.RecusePage.as_view(), name="recuse"),
    path("conflicts/<int:pk>/retract/", actions.RetractPage.as_view(), name="retract"),
    path("<int:pk>/shelve/", actions.ShelvePage.as_view(), name="shelve"),
    path("<int:pk>/adjourn/", actions.AdjournPage.as_view(), name="adjourn"),
    path("<int:pk>/withdraw/", actions.WithdrawPage.as_view(), name="withdraw"),
]
