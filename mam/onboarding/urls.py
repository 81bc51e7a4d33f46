from django.urls import path

from mam.onboarding import history_page, views

app_name = "onboarding"
urlpatterns = [
    path("keep-style/", views.keep_style, name="keep_style"),
    path("history/", history_page.HistoryPage.as_view(), name="history"),
    path("skip/", views.skip, name="skip"),
    path("resume/", views.skip, {"skipped": False}, name="resume"),
]
