from django.urls import path

from committee.web.atas import views

app_name = "atas"
urlpatterns = [
    path("", views.AtaList.as_view(), name="list"),
    path("<int:pk>/", views.AtaPage.as_view(), name="ata"),
    path("<int:pk>/pdf/", views.download, name="download"),
    path("<int:pk>/retry/", views.retry, name="retry"),
    path("<int:pk>/attest/", views.Attest.as_view(), name="attest"),
    path("<int:pk>/correct/", views.Correct.as_view(), name="correct"),
    path("meeting/<int:pk>/preview/", views.preview, name="preview"),
    path("meeting/<int:pk>/issue/", views.issue, name="issue"),
]
