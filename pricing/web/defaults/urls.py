from django.urls import path

from pricing.web.defaults import views

app_name = "defaults"
urlpatterns = [
    path("", views.CaseList.as_view(), name="cases"),
    path("record/", views.EventPage.as_view(), name="record"),
    path("<int:pk>/", views.CasePage.as_view(), name="case"),
]
