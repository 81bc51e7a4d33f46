from django.urls import path

from mam.trail import views

app_name = "trail"
urlpatterns = [
    path("", views.EventList.as_view(), name="events"),
    path("<int:pk>/", views.EventPage.as_view(), name="event"),
    path("integrity/", views.IntegrityPage.as_view(), name="integrity"),
]
