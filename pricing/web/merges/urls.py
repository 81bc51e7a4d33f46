from django.urls import path

from pricing.web.merges import views

app_name = "merges"
urlpatterns = [
    path("", views.TwinsPage.as_view(), name="list"),
    path("assets/", views.MergeAssets.as_view(), name="asset"),
    path("issuers/", views.MergeIssuers.as_view(), name="issuer"),
    path("<int:pk>/undo/", views.MergeUndoPage.as_view(), name="undo"),
]
