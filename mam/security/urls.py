from django.urls import path

from mam.security import account_pages, invitation_pages, login_pages, provider_pages

app_name = "security"
urlpatterns = [
    path("login/code/", login_pages.CodePage.as_view(), name="code"),
    path("login/sso/", provider_pages.log_in, name="single_sign_on"),
    path("login/sso/confirm/", provider_pages.prove, name="prove"),
    path("login/sso/callback/", provider_pages.callback, name="callback"),
    path("invitation/<token>/", invitation_pages.AcceptPage.as_view(), name="invitation"),
    path("people/<int:pk>/invite/", invitation_pages.InvitePage.as_view(), name="invite"),
    path("people/<int:pk>/unlink/", provider_pages.Unlink.as_view(), name="unlink"),
    path(
        "people/<int:pk>/no-password/", provider_pages.RemovePassword.as_view(), name="no_password"
    ),
    path("password/forgotten/", login_pages.ForgotPage.as_view(), name="forgot"),
    path("password/reset/<uidb64>/<token>/", login_pages.ResetPage.as_view(), name="reset"),
    path("second-factor/", account_pages.SecondFactorPage.as_view(), name="second_factor"),
    path("people/second-factor/", account_pages.RequirementPage.as_view(), name="requirement"),
    path("people/<int:pk>/unlock/", account_pages.Unlock.as_view(), name="unlock"),
    path(
        "people/<int:pk>/second-factor/", account_pages.RemoveSecondFactor.as_view(), name="remove"
    ),
]
