from django.urls import path
from django.views.generic import TemplateView

app_name = "meetings"
page = TemplateView.as_view(template_name="base.html")
urlpatterns = [
    path("members/", page, name="committee"),
    path("seats/<int:pk>/", page, name="seat"),
    path("meetings/", page, name="meetings"),
    path("meetings/<int:pk>/", page, name="meeting"),
    path("attachments/<int:pk>/", page, name="attachment"),
]
