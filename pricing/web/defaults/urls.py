from django.urls import path

from pricing.web.defaults import event_pages, register, views  # noqa: F401

app_name = "defaults"
urlpatterns = [
    path("", views.CaseList.as_view(), name="cases"),
    path("record/", event_pages.EventPage.as_view(), name="record"),
    path("events/<int:pk>/correct/", event_pages.CorrectionPage.as_view(), name="correct"),
    path("events/<int:pk>/undo/", event_pages.EventUndoPage.as_view(), name="undo"),
    path("<int:pk>/", views.CasePage.as_view(), name="case"),
]
