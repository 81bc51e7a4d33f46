from django.urls import path

from mam.trail import hold_pages, retention_pages, views

app_name = "trail"
urlpatterns = [
    path("", views.EventList.as_view(), name="events"),
    path("<int:pk>/", views.EventPage.as_view(), name="event"),
    path("of/<str:model>/<int:pk>/", views.HistoryPage.as_view(), name="history"),
    path("integrity/", views.IntegrityPage.as_view(), name="integrity"),
    path("retention/", retention_pages.FileList.as_view(), name="files"),
    path("retention/<int:pk>/", retention_pages.FilePage.as_view(), name="file"),
    path("retention/<int:pk>/download/", retention_pages.download, name="file_download"),
    path("retention/<int:pk>/extend/", retention_pages.ExtendPage.as_view(), name="file_extend"),
    path("retention/<int:pk>/hold/", retention_pages.HoldPage.as_view(), name="file_hold"),
    path("retention/<int:pk>/dispose/", retention_pages.DisposePage.as_view(), name="file_dispose"),
    path("retention/holds/", hold_pages.HoldList.as_view(), name="holds"),
    path("retention/holds/new/", hold_pages.MeetingHoldPage.as_view(), name="meeting_hold"),
    path("retention/holds/<int:pk>/lift/", hold_pages.LiftPage.as_view(), name="hold_lift"),
]
