from django.urls import path

from mam.files import batch_pages, template_pages, upload

app_name = "files"
urlpatterns = [
    path("", batch_pages.BatchList.as_view(), name="list"),
    path("upload/", upload.UploadPage.as_view(), name="upload"),
    path("templates/", template_pages.TemplatesPage.as_view(), name="templates"),
    path("templates/<slug:key>.<slug:extension>", template_pages.download, name="template"),
    path("<int:pk>/", batch_pages.BatchPage.as_view(), name="detail"),
    path("<int:pk>/download/", batch_pages.download, name="download"),
    path("<int:pk>/void/", batch_pages.VoidPage.as_view(), name="void"),
]
