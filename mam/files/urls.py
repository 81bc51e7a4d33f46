from django.urls import path

from mam.files import (
    ata_pages,
    batch_pages,
    mapping_pages,
    message_pages,
    template_pages,
    undo_pages,
    upload_pages,
)

app_name = "files"
urlpatterns = [
    path("atas/", ata_pages.SendPage.as_view(), name="atas"),
    path("atas/<int:pk>/", ata_pages.ConfirmPage.as_view(), name="atas_confirm"),
    path("", batch_pages.BatchList.as_view(), name="list"),
    path("upload/", upload_pages.UploadPage.as_view(), name="upload"),
    path("upload/people/", upload_pages.PeoplePage.as_view(), name="people"),
    path("upload/<int:pk>/", upload_pages.ResultsPage.as_view(), name="results"),
    path("match/<int:pk>/", mapping_pages.MappingPage.as_view(), name="match"),
    path("mappings/", mapping_pages.MappingList.as_view(), name="mappings"),
    path("mappings/<int:pk>/", mapping_pages.MappingDetail.as_view(), name="mapping"),
    path("mappings/<int:pk>/forget/", mapping_pages.ForgetPage.as_view(), name="forget"),
    path("message/", message_pages.PastePage.as_view(), name="message"),
    path("message/<int:pk>/", message_pages.ReviewPage.as_view(), name="message_review"),
    path("habits/", message_pages.HabitList.as_view(), name="habits"),
    path("habits/<int:pk>/forget/", message_pages.HabitForget.as_view(), name="habit_forget"),
    path("templates/", template_pages.TemplatesPage.as_view(), name="templates"),
    path("templates/<slug:key>.<slug:extension>", template_pages.download, name="template"),
    path("<int:pk>/", batch_pages.BatchPage.as_view(), name="detail"),
    path("<int:pk>/download/", batch_pages.download, name="download"),
    path("<int:pk>/void/", undo_pages.VoidPage.as_view(), name="void"),
    path("<int:pk>/again/", undo_pages.AgainPage.as_view(), name="again"),
]
