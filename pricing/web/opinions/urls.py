from django.urls import path

from pricing.web.opinions import asking, listing

app_name = "opinions"
urlpatterns = [
    path("", listing.OpinionList.as_view(), name="list"),
    path("ask/", asking.AskPage.as_view(), name="ask"),
]
