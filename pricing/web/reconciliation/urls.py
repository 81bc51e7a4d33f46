from django.urls import path

from pricing.web.reconciliation import position_xml, views

app_name = "reconciliation"
urlpatterns = [
    path("", views.StatementList.as_view(), name="list"),
    path("<int:pk>/", views.StatementPage.as_view(), name="statement"),
    path("value/<int:pk>/xml/", position_xml.export, name="export"),
    path("value/<int:pk>/identifiers/", position_xml.HeaderPage.as_view(), name="header"),
]
