"""The pages that anyone may open: verification, and the root certificate."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from committee.web.signing.forms import VerifyForm
from mam.core.signing import root_certificate_pem, verification
from mam.core.web.downloads import attachment


@login_not_required
@never_cache
def verify(request: HttpRequest) -> HttpResponse:
    form, code, verdict = VerifyForm(), "", None
    if request.method == "POST":
        form = VerifyForm(request.POST, request.FILES)
        if form.is_valid():
            verdict = verification.verify_file(form.cleaned_data["pdf"])
    elif code := request.GET.get("code", "").strip()[:60]:
        verdict = verification.verify_code(code)
    return render(request, "signing/verify.html", {"form": form, "code": code, "verdict": verdict})


@login_not_required
@require_safe
def root_certificate(request: HttpRequest) -> HttpResponse:
    return attachment(root_certificate_pem(), "root.pem", "application/x-pem-file")
