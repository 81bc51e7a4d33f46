from django.urls import include, path

from mam.api import docs, token_pages, v1

app_name = "api"
urlpatterns = [
    path("tokens/", token_pages.TokensPage.as_view(), name="tokens"),
    path("tokens/<int:pk>/revoke/", token_pages.revoke, name="token_revoke"),
    path("", docs.to_docs, name="root"),
    path("v1/", docs.to_docs, name="version"),
    path("v1/docs", docs.DocsPage.as_view(), name="docs"),
    path("v1/openapi.json", docs.openapi, name="openapi"),
    path("v1/", include((v1.patterns(), "v1"))),
]
