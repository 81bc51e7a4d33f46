"""The seats of each house style's committee, as (office, title)."""

from committee.models import Office
from mam.core.messages import noop

_FIDUCIARY = (Office.FIDUCIARY, noop("Director of fiduciary administration"))
_PRICING = (Office.PRICING, noop("Head of pricing"))
_RISK = (Office.RISK, noop("Head of risk"))
_RISK_AND_COMPLIANCE = (Office.RISK, noop("Director of risk and compliance"))
_COMPLIANCE = (Office.COMPLIANCE, noop("Director of compliance"))
_PMR = (
    _FIDUCIARY,
    (Office.FIDUCIARY, noop("Superintendent of fiduciary administration")),
    _PRICING,
    (Office.CREDIT, noop("Head of credit")),
    _RISK_AND_COMPLIANCE,
    (Office.COMPLIANCE, noop("Compliance manager")),
)

SEATS: dict[str, tuple[tuple[Office, str], ...]] = {
    "pmr": _PMR,
    "pic": (_FIDUCIARY, _PRICING, _RISK, _COMPLIANCE, (Office.LEGAL, noop("Legal manager"))),
    "curvas": (_RISK, _COMPLIANCE, _PRICING),
    "grupos": ((Office.PRICING, noop("Director of pricing")), _PRICING, _RISK_AND_COMPLIANCE),
    "comite": (
        (Office.OTHER, noop("Chief executive")),
        (Office.COMPLIANCE, _RISK_AND_COMPLIANCE[1]),
        (Office.CREDIT, noop("Director of credit")),
        (Office.OTHER, noop("Director of finance")),
        (Office.OTHER, noop("Director of operations")),
        (Office.RISK, noop("Superintendent of risk")),
        (Office.OTHER, noop("Controllership manager")),
        (Office.PRICING, noop("Pricing coordinator")),
    ),
    "evidencia": _PMR,
}
