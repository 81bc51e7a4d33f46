"""Drafting a proxy, beside the quoted assets that most resemble the one to price."""

from typing import Any

from django.utils import timezone

from instruments.codes import spelt_code
from marketdata.selectors import last_published_day
from pricing.analysis.drafting.proxy_candidates import candidates, contract_duration
from pricing.market.credit.ratings import rating_of
from pricing.market.inputs import Inputs
from pricing.models.selectors import run_of
from pricing.policies.kinds.proxy import ProxyPair
from pricing.policies.selectors import methodology_on
from pricing.web.parts.asset_codes import asset_with_code
from pricing.web.parts.days import asked_day
from pricing.web.policies.views import DraftPage

SHOWN = 12


class ProxyDraft(DraftPage):
    kind = ProxyPair
    template_name = "pricing/proxy_form.html"

    def get_initial(self) -> dict[str, Any]:
        """A candidate chosen on the page prevails over the version being copied."""
        chosen = {k: v for k in ("asset", "reference") if (v := self.request.GET.get(k))}
        return super().get_initial() | chosen

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        asset = asset_with_code(typed := context["form"]["asset"].value() or "")
        code = asset.code if asset else spelt_code(typed)
        today, run = timezone.localdate(), run_of(None)
        day = asked_day(self.request) or (run.day if run else last_published_day()) or today
        context |= {"code": code, "day": day}
        if asset and asset.terms_id:
            inputs = Inputs.current(day)
            (paper,) = inputs.papers([asset.pk])
            context |= {
                "paper": paper,
                "rating": rating_of(paper, inputs),
                "duration": contract_duration(paper, inputs),
                "candidates": candidates(paper, inputs)[:SHOWN],
                "own_issuer_only": methodology_on(max(day, today)).proxy_same_issuer,
            }
        return context
