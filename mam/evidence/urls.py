from django.urls import path

from mam.evidence import views

app_name = "evidence"
urlpatterns = [
    path("", views.PackList.as_view(), name="packs"),
    path("new/", views.NewPack.as_view(), name="new"),
    path("sample/", views.NewSample.as_view(), name="sample"),
    path("<int:pk>/", views.PackPage.as_view(), name="pack"),
    path("<int:pk>/download/", views.download, name="download"),
]
