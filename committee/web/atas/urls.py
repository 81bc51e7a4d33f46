from django.urls import path

from committee.web.atas import earlier, listing, views

app_name = "atas"
urlpatterns = [
    path("", listing.AtaList.as_view(), name="list"),
    path("<int:pk>/", views.AtaPage.as_view(), name="ata"),
    path("<int:pk>/pdf/", views.download, name="download"),
    path("<int:pk>/retry/", views.retry, name="retry"),
    path("<int:pk>/attest/", views.Attest.as_view(), name="attest"),
    path("<int:pk>/correct/", views.Correct.as_view(), name="correct"),
    path("earlier/<int:pk>/", earlier.EarlierAtaPage.as_view(), name="earlier"),
    path("earlier/<int:pk>/pdf/", earlier.download, name="earlier_download"),
    path("earlier/<int:pk>/withdraw/", earlier.WithdrawPage.as_view(), name="earlier_withdraw"),
    path("meeting/<int:pk>/preview/", views.preview, name="preview"),
    path("meeting/<int:pk>/issue/", views.issue, name="issue"),
]
