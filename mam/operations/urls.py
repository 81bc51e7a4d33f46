from django.urls import path

from mam.operations import views

app_name = "operations"
urlpatterns = [
    path("health/", views.probe, name="probe"),
    path("system/", views.page, name="health"),
    path("system/release-tasks/", views.release, name="release"),
]
