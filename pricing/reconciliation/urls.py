from django.urls import path

from pricing.reconciliation import views

app_name = "reconciliation"
urlpatterns = [
    path("", views.StatementList.as_view(), name="list"),
    path("<int:pk>/", views.StatementPage.as_view(), name="statement"),
    path("value/<int:pk>/xml/", views.export, name="export"),
    path("value/<int:pk>/identifiers/", views.HeaderPage.as_view(), name="header"),
]
