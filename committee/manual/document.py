"""What the manual says. Every part is read from the tables that pricing itself runs on."""

import threading
from collections import defaultdict
from decimal import Decimal
from typing import Any, cast

from django.conf import settings
from django.core.cache.backends.filebased import FileBasedCache
from django.template.loader import render_to_string
from django.utils.translation import gettext

from committee.manual.versions import Version
from committee.rules import rules_on
from instruments.products import CLASS_LABELS, PRODUCTS, Product
from mam.core import audit, pdf, wording
from mam.core.batches import CURRENT
from mam.core.models import Installation
from pricing.engine.descriptions import descriptions
from pricing.engine.indices import RISK_FREE
from pricing.market.credit import fitting
from pricing.market.estimates.distress import LOWEST_SPREAD
from pricing.market.estimates.estimating import OBSERVABLE_SCORE
from pricing.policies.content import Content, Fact
from pricing.policies.kinds.methodology import Methodology
from pricing.policies.settings.credit import GRADUAL
from pricing.sources import all_sources, confidence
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


def _context(version: Version, history: list[Version]) -> dict[str, Any]:
    method, sources = version.methodology, all_sources()
    used = {key for product in PRODUCTS.values() for key in method.sources_for(product)}
    ahead = [source for source in sources.values() if source.priority is not None]
    ahead.sort(key=lambda source: source.priority or 0)
    used |= {source.key for source in ahead}
    scored = {key: (source, confidence.start_of(source)) for key, source in sources.items()}
    return {
        "installation": Installation.get(),
        "version": version,
        "history": history[::-1],
        "ahead": ahead,
        "waterfalls": _waterfalls(method),
        "settings": _settings(method),
        "sources": [scored[key] for key in sources if key in used],
        "unused": [scored[key] for key in sources if key not in used],
        "methods": [
            (description, [product for product in PRODUCTS.values() if product.method == key])
            for key, description in descriptions().items()
        ],
        "curves": _grouped((curve, index) for index, curve in RISK_FREE.items()),
        "fitting": fitting,
        "curve_weight": method.curve_weight if method.calibration == GRADUAL else None,
        "deviations": method.outlier_deviations,
        "method": method,
        "prices_by_estimate": Estimated.key in used,
        "distress_spread": Decimal(f"{LOWEST_SPREAD:g}"),
        "observable_score": OBSERVABLE_SCORE,
        "confidence": confidence,
        "holidays": CURRENT.calendar(version.day).holidays(version.day.year),
        "rules": rules_on(version.day).facts(),
    }


def _waterfalls(method: Methodology) -> list[tuple[str, list[Product], list[Any]]]:
    """One row for the products of a class that share their sources."""
    rows = _grouped(((p.asset_class, method.sources_for(p)), p) for p in PRODUCTS.values())
    return [
        (gettext(CLASS_LABELS[asset_class]), products, [all_sources()[key] for key in keys])
        for (asset_class, keys), products in rows
    ]


def _settings(method: Methodology) -> list[tuple[str, list[Fact]]]:
    sections = (gettext(spec.section) for spec in method.entries().values())
    return _grouped(zip(sections, Content.facts(method), strict=True))


def _grouped(pairs: Any) -> list[tuple[Any, list[Any]]]:
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return list(groups.items())
