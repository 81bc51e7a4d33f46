from django.urls import path

from committee.web.signing import certificate_pages, sign_pages, verify_page

app_name = "signing"
urlpatterns = [
    path("atas/<int:pk>/sign/", sign_pages.SignPage.as_view(), name="sign"),
    path("atas/<int:pk>/sign/sso/", sign_pages.ProviderPage.as_view(), name="provider"),
    path("atas/<int:pk>/sign/a1/", sign_pages.A1Page.as_view(), name="a1"),
    path("atas/<int:pk>/sign/elsewhere/", sign_pages.ElsewherePage.as_view(), name="elsewhere"),
    path("atas/<int:pk>/seal/", sign_pages.seal, name="seal"),
    path("verify/", verify_page.verify, name="verify"),
    path("verify/root.pem", verify_page.root_certificate, name="root"),
    path("certificates/", certificate_pages.CertificatesPage.as_view(), name="certificates"),
    path("certificates/authority/", certificate_pages.RootsPage.as_view(), name="add_root"),
    path("certificates/pin/", certificate_pages.PinPage.as_view(), name="pin"),
    path("certificates/cpf/", certificate_pages.CpfPage.as_view(), name="cpf"),
    path(
        "certificates/<int:pk>/withdraw/", certificate_pages.WithdrawPage.as_view(), name="withdraw"
    ),
]
