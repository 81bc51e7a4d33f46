from django.urls import path

from pricing.web.publishing import views, withdraw_page

app_name = "publishing"
urlpatterns = [
    path("", views.PublicationList.as_view(), name="publications"),
    path("run/<int:pk>/", views.PublishPage.as_view(), name="publish"),
    path("<int:pk>/", views.PublicationPage.as_view(), name="publication"),
    path("<int:pk>/report.pdf", views.report_download, name="report"),
    path("<int:pk>/report/", views.report_retry, name="report_retry"),
    path("<int:pk>/replay/", views.replay_start, name="replay"),
    path("<int:pk>/withdraw/", withdraw_page.WithdrawPage.as_view(), name="withdraw"),
    path("corrections/", views.CorrectionList.as_view(), name="corrections"),
    path("corrections/search/", views.scan_start, name="corrections_scan"),
]
