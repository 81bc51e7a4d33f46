"""What the manual says. Every part is read from the tables that pricing itself runs on."""

import threading
from dataclasses import replace
from decimal import Decimal
from typing import Any, cast

from django.conf import settings
from django.core.cache.backends.filebased import FileBasedCache
from django.template.loader import render_to_string
from django.utils.translation import gettext

from committee.manual.chapters import Chapters, grouped
from committee.manual.typesetting import formulas
from committee.manual.versions import Version
from committee.models import ManualRegistration, Seat
from committee.rules import rules_in_style, rules_on, rules_policy_on
from mam.core import audit, pdf, wording
from mam.core.batches import CURRENT
from mam.core.fields import search_text
from mam.core.models import Installation
from marketdata.curve_units import TITLES
from pricing.engine.formulas import OF_METHODS
from pricing.engine.indices import RISK_FREE
from pricing.market.carrying import LOWEST_SPREAD
from pricing.market.credit import fitting
from pricing.market.estimates.estimating import OBSERVABLE_SCORE
from pricing.policies import selectors
from pricing.policies.kinds.provisions import Ladder
from pricing.policies.settings import checks, credit, general
from pricing.sources import confidence
from pricing.sources.estimate import Estimated

# Readers who ask together wait for one render of the PDF.
_filling = threading.Lock()


def body(version: Version, history: list[Version], request: Any = None) -> str:
    """For the page. With a request, it links to the decisions that this reader may open."""
    with wording.portuguese():
        return render_to_string("manual/body.html", _context(version, history), request)


def as_pdf(version: Version, history: list[Version]) -> bytes:
    """Cached under the digest of its own text, so that it cannot go stale."""
    with wording.portuguese():
        html = render_to_string("manual/document.html", _context(version, history))
    key = audit.digest(html)
    cache = FileBasedCache(str(settings.DATA_DIR / "cache"), {"TIMEOUT": None})
    with _filling:
        return cast(bytes, cache.get_or_set(key, lambda: pdf.from_html(html)))


def copy_to_store(
    version: Version, history: list[Version], registration: ManualRegistration
) -> bytes:
    """It is served for years, so it does not say which version is in force."""
    own = replace(version)
    own.registration = registration
    context = {"stored_at": registration.recorded_at}
    with wording.portuguese():
        context |= _context(own, [*history[: history.index(version)], own])
        return pdf.render("manual/document.html", context)


def _context(version: Version, history: list[Version]) -> dict[str, Any]:
    method, day = version.methodology, version.day
    chapters = Chapters(method, day)
    classes = list(chapters.classes())
    own_part = {
        "general": general.GENERAL,
        "consensus": general.CONSENSUS,
        "curves": general.CURVES,
        "checks": checks.CHECKS,
        "estimates": credit.ESTIMATES,
    }
    stated = {"default_materiality", *(one.name for each in classes for one in each.settings)}
    others = dict(
        grouped(
            (one.section, one)
            for one in chapters.settings
            if one.name not in stated and one.section not in own_part.values()
        )
    )
    ladder = selectors.in_force(Ladder, day).get("")
    seats = Seat.objects.filter(since__lte=day).exclude(until__lt=day)
    return {
        "installation": Installation.get(),
        "watermark": "MINUTA" if version.is_draft else "",
        "version": version,
        "history": history[::-1],
        "text": version.text,
        "method": method,
        "ahead": chapters.ahead,
        "classes": classes,
        "new_kinds": chapters.new_kinds,
        "sources": sorted(chapters.sources(), key=lambda d: search_text(gettext(d.source.label))),
        "settings": {name: chapters.section(section) for name, section in own_part.items()},
        "spread_settings": others.pop(credit.CREDIT, []),
        "other_settings": list(others.items()),
        "curve_formulas": formulas(OF_METHODS["curve"], method),
        "curves": grouped((TITLES.get(curve, curve), index) for index, curve in RISK_FREE.items()),
        "fitting": fitting,
        "curve_weight": method.curve_weight if method.calibration == credit.GRADUAL else None,
        "deviations": method.outlier_deviations,
        "used": {source.key for source in chapters.used},
        "prices_by_estimate": any(source.key == Estimated.key for source in chapters.used),
        "distress_spread": Decimal(f"{LOWEST_SPREAD:g}"),
        "observable_score": OBSERVABLE_SCORE,
        "confidence": confidence,
        "holidays": CURRENT.calendar(day).holidays(day.year),
        "receivable_formulas": formulas(OF_METHODS["receivable"], method),
        "provision_formulas": formulas(OF_METHODS["provision"], method),
        "ladder": ladder.content if ladder else Ladder(),
        "ladder_is_approved": ladder is not None,
        "rules": rules_on(day) if rules_policy_on(day) else rules_in_style(method.style),
        "seats": seats.order_by("-is_chair", "pk"),
    }
