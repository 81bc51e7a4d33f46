from django.urls import path

from pricing.web.provisions import views

app_name = "provisions"
urlpatterns = [
    path("", views.roll_forward, name="roll_forward"),
    path("ageing.svg", views.ageing_chart, name="ageing_chart"),
    path("ladders/", views.LadderList.as_view(), name="ladders"),
    path("ladders/draft/", views.LadderDraft.as_view(), name="ladder_draft"),
]
