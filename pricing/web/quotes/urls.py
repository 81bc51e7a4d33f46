from django.urls import path

from pricing.web.quotes import pool_pages, quote_pages, request_pages, sheet_pages, vendor_pages

app_name = "quotes"
urlpatterns = [
    path("", quote_pages.QuoteList.as_view(), name="list"),
    path("new/", quote_pages.QuoteAdd.as_view(), name="quote_add"),
    path("<int:pk>/", quote_pages.QuotePage.as_view(), name="quote"),
    path("<int:pk>/evidence/", quote_pages.evidence, name="evidence"),
    path("<int:pk>/correct/", quote_pages.QuoteCorrect.as_view(), name="quote_correct"),
    path("<int:pk>/exclude/", quote_pages.QuoteExclude.as_view(), name="quote_exclude"),
    path("needed/", sheet_pages.Worklist.as_view(), name="worklist"),
    path("requests/", request_pages.Requests.as_view(), name="requests"),
    path("sheet/", sheet_pages.SheetPage.as_view(), name="sheet"),
    path("sheet/preview/", sheet_pages.SheetPreview.as_view(), name="sheet_preview"),
    path("consensus/", quote_pages.ConsensusList.as_view(), name="consensus_list"),
    path("consensus/<int:pk>/", quote_pages.ConsensusPage.as_view(), name="consensus"),
    path(
        "consensus/issuer/<int:pk>/",
        quote_pages.IssuerConsensusPage.as_view(),
        name="issuer_consensus",
    ),
    path("pool/", pool_pages.ContributorList.as_view(), name="contributors"),
    path("pool/new/", pool_pages.ContributorEdit.as_view(), name="contributor_add"),
    path("pool/<int:pk>/", pool_pages.ContributorPage.as_view(), name="contributor"),
    path("pool/<int:pk>/edit/", pool_pages.ContributorEdit.as_view(), name="contributor_edit"),
    path(
        "pool/<int:pk>/review/", pool_pages.ContributorReview.as_view(), name="contributor_review"
    ),
    path("vendors/", vendor_pages.VendorList.as_view(), name="vendor_prices"),
    path("vendors/new/", vendor_pages.VendorPriceAdd.as_view(), name="vendor_add"),
    path("vendors/check/", vendor_pages.VendorQueue.as_view(), name="vendor_queue"),
]
