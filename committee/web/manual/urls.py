from django.urls import path

from committee.web.manual import text_page, views

app_name = "manual"
urlpatterns = [
    path("", views.page, name="manual"),
    path("pdf/", views.download, name="pdf"),
    path("access/", views.access, name="access"),
    path("text/", text_page.TextDraft.as_view(), name="text"),
    path("draft/<int:pk>/", views.preview, name="preview"),
    path("<int:number>/", views.page, name="version"),
    path("<int:number>/pdf/", views.download, name="version_pdf"),
    path("<int:number>/registration/", views.Register.as_view(), name="register"),
]
