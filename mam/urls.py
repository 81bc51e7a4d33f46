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
    path("", include("pricing.web.urls")),
    path("publications/", include("pricing.web.publishing.urls")),
    path("delivery/", include("mam.delivery.web.urls")),
    path("", include("pricing.web.credit.urls")),
    path("", include("instruments.web.urls")),
    path("committee/", include("committee.web.meetings.urls")),
    path("proposals/", include("committee.web.proposals.urls")),
    path("reports/", include("committee.web.oversight.urls")),
    path("exceptions/", include("pricing.web.checks.urls")),
    path("second-opinion/", include("pricing.web.opinions.urls")),
    path("fixes/", include("pricing.web.fixes.urls")),
    path("defaults/", include("pricing.web.defaults.urls")),
    path("fair-value/", include("pricing.web.fair_value.urls")),
    path("provisions/", include("pricing.web.provisions.urls")),
    path("quotes/", include("pricing.web.quotes.urls")),
    path("reconciliation/", include("pricing.web.reconciliation.urls")),
    path("twins/", include("pricing.web.merges.urls")),
    path("fidc/", include("pricing.web.fidc.urls")),
    path("stated/", include("pricing.web.stated.urls")),
    path("market/", include("marketdata.web.urls")),
    path("", include("mam.people.urls")),
    path("atas/", include("committee.web.atas.urls")),
    path("manual/", include("committee.web.manual.urls")),
    path("", include("committee.web.signing.urls")),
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
