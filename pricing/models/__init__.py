from pricing.models.catch_ups import CatchUp, Outcome
from pricing.models.checks import NO_PRICE, Finding, Justification, Referral, Verdict, Withdrawal
from pricing.models.defaults import CaseEvent, CaseEventKind
from pricing.models.fixes import FixSearch, Mismatch
from pricing.models.maturity import CategoryMove
from pricing.models.policies import Policy, PolicyStatus
from pricing.models.publications import (
    CorrectionEffect,
    CorrectionScan,
    DailyReport,
    Publication,
    PublishedFund,
    Replay,
    WithheldPrice,
)
from pricing.models.results import Detour, FundValue, Price
from pricing.models.runs import Chunk, Phase, Run, RunStatus

__all__ = [
    "NO_PRICE",
    "CaseEvent",
    "CaseEventKind",
    "CatchUp",
    "CategoryMove",
    "Chunk",
    "CorrectionEffect",
    "CorrectionScan",
    "DailyReport",
    "Detour",
    "Finding",
    "FixSearch",
    "FundValue",
    "Justification",
    "Mismatch",
    "Outcome",
    "Phase",
    "Policy",
    "PolicyStatus",
    "Price",
    "Publication",
    "PublishedFund",
    "Referral",
    "Replay",
    "Run",
    "RunStatus",
    "Verdict",
    "Withdrawal",
    "WithheldPrice",
]
