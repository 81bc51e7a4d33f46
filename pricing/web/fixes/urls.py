from django.urls import path

from pricing.web.fixes import lists, views

app_name = "fixes"
urlpatterns = [
    path("", lists.OfferedList.as_view(), name="offered"),
    path("unexplained/", lists.UnexplainedList.as_view(), name="unexplained"),
    path("accepted/", lists.AcceptedList.as_view(), name="accepted"),
    path("search/", views.search_start, name="search"),
    path("search/progress/", views.progress, name="progress"),
    path("accept/", views.AcceptPage.as_view(), name="accept"),
    path("<int:pk>/", views.MismatchPage.as_view(), name="mismatch"),
    path("asset/<int:pk>/", views.of_asset, name="asset"),
]
