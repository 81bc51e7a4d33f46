from django.urls import path

from mam.security import account_pages, login_pages

app_name = "security"
urlpatterns = [
    path("login/code/", login_pages.CodePage.as_view(), name="code"),
    path("password/forgotten/", login_pages.ForgotPage.as_view(), name="forgot"),
    path("password/reset/<uidb64>/<token>/", login_pages.ResetPage.as_view(), name="reset"),
    path("second-factor/", account_pages.SecondFactorPage.as_view(), name="second_factor"),
    path("people/second-factor/", account_pages.RequirementPage.as_view(), name="requirement"),
    path("people/<int:pk>/unlock/", account_pages.Unlock.as_view(), name="unlock"),
    path(
        "people/<int:pk>/second-factor/", account_pages.RemoveSecondFactor.as_view(), name="remove"
    ),
]
