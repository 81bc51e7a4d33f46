from django.urls import path

from mam.people import views

app_name = "people"
urlpatterns = [
    path("people/", views.PersonList.as_view(), name="list"),
    path("people/new/", views.PersonNew.as_view(), name="new"),
    path("people/<int:pk>/", views.PersonPage.as_view(), name="person"),
    path("people/<int:pk>/edit/", views.PersonEdit.as_view(), name="edit"),
    path("people/<int:pk>/deactivate/", views.Deactivate.as_view(), name="deactivate"),
    path("people/<int:pk>/reactivate/", views.Reactivate.as_view(), name="reactivate"),
    path("people/<int:pk>/password/", views.PersonPassword.as_view(), name="set_password"),
    path("password/", views.OwnPassword.as_view(), name="password"),
    path("institution/", views.InstitutionEdit.as_view(), name="institution"),
]
