from django.urls import path

from pricing.web.stated import views

app_name = "stated"
urlpatterns = [
    path("", views.ValueList.as_view(), name="values"),
    path("quota/", views.QuotaAdd.as_view(), name="quota"),
    path("report/", views.ReportAdd.as_view(), name="report"),
]
