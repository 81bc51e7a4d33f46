from django.urls import path

from mam.onboarding import views

app_name = "onboarding"
urlpatterns = [
    path("keep-style/", views.keep_style, name="keep_style"),
    path("skip/", views.skip, name="skip"),
    path("resume/", views.skip, {"skipped": False}, name="resume"),
]
