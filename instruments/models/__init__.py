"""The register. Identities have row history; whatever feeds a price is an observation."""

from instruments.models.assets import (
    Asset,
    AssetTerms,
    DayCount,
    EventKind,
    EventRow,
    Redemption,
    Schedule,
)
from instruments.models.funds import (
    Audience,
    Balance,
    Category,
    Fund,
    FundTerms,
    Portfolio,
    Position,
    QuotaType,
)
from instruments.models.issuers import Issuer
from instruments.models.ratings import Rating
from instruments.models.receivables import (
    DiscountRate,
    ExpectedFlow,
    FundRecord,
    LastroAudit,
    LegalMove,
    MoveKind,
    Projection,
    QuotaSeries,
    Receivable,
    SeriesSet,
    Stock,
    Tier,
)
from instruments.models.statements import FundHeader, Statement, StatementLine

__all__ = [
    "Asset",
    "AssetTerms",
    "Audience",
    "Balance",
    "Category",
    "DayCount",
    "DiscountRate",
    "EventKind",
    "EventRow",
    "ExpectedFlow",
    "Fund",
    "FundHeader",
    "FundRecord",
    "FundTerms",
    "Issuer",
    "LastroAudit",
    "LegalMove",
    "MoveKind",
    "Portfolio",
    "Position",
    "Projection",
    "QuotaSeries",
    "QuotaType",
    "Rating",
    "Receivable",
    "Redemption",
    "Schedule",
    "SeriesSet",
    "Statement",
    "StatementLine",
    "Stock",
    "Tier",
]
