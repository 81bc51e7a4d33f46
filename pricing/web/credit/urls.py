from django.urls import path

from pricing.web.credit import curves, matrix, matrix_evidence, ratings

app_name = "credit"
urlpatterns = [
    path("ratings/", ratings.RatingList.as_view(), name="ratings"),
    path("ratings/new/", ratings.RatingEntry.as_view(), name="rating_new"),
    path("spreads/", curves.Overview.as_view(), name="curves"),
    path("spreads/matrix/", matrix.MatrixPage.as_view(), name="matrix"),
    path("spreads/matrix/figures/", matrix_evidence.figures, name="matrix_figures"),
    path("spreads/matrix/deals/", matrix_evidence.deals, name="matrix_deals"),
    path("spreads/buckets/", ratings.BucketsDraft.as_view(), name="buckets_draft"),
    path("spreads/calibrate/", curves.Calibrate.as_view(), name="calibrate"),
    path("spreads/calibrate/chart.svg", curves.CalibrationChart.as_view(), name="calibrate_chart"),
    path("spreads/family/<slug:family>/chart.svg", curves.family_chart, name="family_chart"),
    path("spreads/<int:pk>/sample/", curves.sample_download, name="sample"),
]
