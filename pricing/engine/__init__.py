"""Pricing formulas, free of Django. docs/methods.md states the conventions.

Rates at this boundary are decimals in %, in the form that `quote_form` names.
"""

from pricing.engine.amendments import Amendment, contract_on
from pricing.engine.book import Book, spreads_of
from pricing.engine.credit_events import CreditEvent
from pricing.engine.curves import Curve
from pricing.engine.market import Conventions, IndexValue, Market
from pricing.engine.notes import NOTES, as_credit
from pricing.engine.outline import Outline, outline
from pricing.engine.reference import (
    explain,
    explain_spread,
    is_live,
    payments,
    repaid_on,
    risk_free_curve,
    units_redeemed,
)
from pricing.engine.results import Explanation, Flow, Input, MissingInput, Payment
from pricing.engine.schedule import instalments, perpetual_end
from pricing.engine.terms import (
    AMORTISATION,
    BALANCE_AMORTISATION,
    CAPITALISATION,
    CREDIT,
    EXTRAORDINARY,
    INSTALMENTS,
    Event,
    QuoteForm,
    Remuneration,
    Terms,
    keeps_its_quote,
    quote_form,
)
from pricing.engine.versions import ENGINE_VERSION

__all__ = [
    "AMORTISATION",
    "BALANCE_AMORTISATION",
    "CAPITALISATION",
    "CREDIT",
    "ENGINE_VERSION",
    "EXTRAORDINARY",
    "INSTALMENTS",
    "NOTES",
    "Amendment",
    "Book",
    "Conventions",
    "CreditEvent",
    "Curve",
    "Event",
    "Explanation",
    "Flow",
    "IndexValue",
    "Input",
    "Market",
    "MissingInput",
    "Outline",
    "Payment",
    "QuoteForm",
    "Remuneration",
    "Terms",
    "as_credit",
    "contract_on",
    "explain",
    "explain_spread",
    "instalments",
    "is_live",
    "keeps_its_quote",
    "outline",
    "payments",
    "perpetual_end",
    "quote_form",
    "repaid_on",
    "risk_free_curve",
    "spreads_of",
    "units_redeemed",
]
