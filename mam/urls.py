from django.contrib.auth import views as auth_views
from django.contrib.auth.decorators import login_not_required
from django.urls import include, path
from django.views.i18n import set_language

from mam import home
from mam.core.roles import EVERYONE
from mam.core.web.access import allow
from mam.search.views import search
from mam.security.login_pages import Login

urlpatterns = [
    path("", home.HomePage.as_view(), name="home"),
    path("search/", search, name="search"),
    path("first-day/", include("mam.onboarding.urls")),
    path("", include("pricing.urls")),
    path("publications/", include("pricing.publishing.urls")),
    path("", include("pricing.credit.urls")),
    path("", include("instruments.urls")),
    path("committee/", include("committee.meetings.urls")),
    path("proposals/", include("committee.proposals.urls")),
    path("exceptions/", include("pricing.checks.urls")),
    path("defaults/", include("pricing.defaults.urls")),
    path("provisions/", include("pricing.provisions.urls")),
    path("quotes/", include("pricing.quotes.urls")),
    path("reconciliation/", include("pricing.reconciliation.urls")),
    path("fidc/", include("pricing.fidc.urls")),
    path("stated/", include("pricing.stated.urls")),
    path("market/", include("marketdata.urls")),
    path("", include("mam.people.urls")),
    path("atas/", include("committee.atas.urls")),
    path("manual/", include("committee.manual.urls")),
    path("", include("committee.signing.urls")),
    path("trail/", include("mam.trail.urls")),
    path("evidence/", include("mam.evidence.urls")),
    path("", include("mam.operations.urls")),
    path("api/", include("mam.api.urls")),
    path("login/", Login.as_view(), name="login"),
    path("", include("mam.security.urls")),
    path("logout/", allow(EVERYONE)(auth_views.LogoutView.as_view()), name="logout"),
    path("language/", login_not_required(set_language), name="set_language"),
    path("files/", include("mam.files.urls")),
]
