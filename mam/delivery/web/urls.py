from django.urls import path

from mam.delivery.models import Channel, Status
from mam.delivery.web import deliveries, destinations

app_name = "delivery"
urlpatterns = [
    path("", deliveries.DeliveryList.as_view(), name="deliveries"),
    path("send/", deliveries.SendDayPage.as_view(), name="send"),
    path("<int:pk>/", deliveries.ReceiptPage.as_view(), name="receipt"),
    path("<int:pk>/retry/", deliveries.retry, name="retry"),
    path("<int:pk>/confirm/", deliveries.confirm, name="confirm"),
    path("<int:pk>/give-up/", deliveries.GiveUpPage.as_view(), name="give_up"),
    path("files/<int:pk>/", deliveries.download, name="file"),
    path("destinations/", destinations.DestinationList.as_view(), name="destinations"),
    *(
        path(
            f"destinations/new/{channel}/",
            destinations.DestinationEdit.as_view(),
            {"channel": channel},
            name=f"new_{channel}",
        )
        for channel in Channel.values
    ),
    path("destinations/<int:pk>/", destinations.DestinationPage.as_view(), name="destination"),
    path("destinations/<int:pk>/edit/", destinations.DestinationEdit.as_view(), name="edit"),
    path("destinations/<int:pk>/test/", destinations.send_test, name="test"),
    path("destinations/<int:pk>/secret/", destinations.RotatePage.as_view(), name="rotate"),
    path("destinations/<int:pk>/close/", destinations.ClosePage.as_view(), name="close"),
    *(
        path(f"destinations/<int:pk>/{name}/", destinations.set_status, {"to": status}, name=name)
        for name, status in (("pause", Status.PAUSED), ("resume", Status.ACTIVE))
    ),
]
