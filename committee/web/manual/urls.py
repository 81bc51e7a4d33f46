from django.urls import path

from committee.web.manual import views

app_name = "manual"
urlpatterns = [
    path("", views.page, name="manual"),
    path("pdf/", views.download, name="pdf"),
    path("access/", views.access, name="access"),
    path("<int:number>/", views.page, name="version"),
    path("<int:number>/pdf/", views.download, name="version_pdf"),
    path("<int:number>/registration/", views.Register.as_view(), name="register"),
]
