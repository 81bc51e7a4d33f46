from pricing.models.catch_ups import CatchUp, Outcome
from pricing.models.checks import NO_PRICE, Finding, Justification, Referral, Verdict, Withdrawal
from pricing.models.defaults import CaseEvent, CaseEventKind
from pricing.models.differences import ExplainedRow, ExplanationWithdrawal
from pricing.models.fixes import FixSearch, Mismatch
from pricing.models.maturity import CategoryMove
from pricing.models.policies import Policy, PolicyStatus
from pricing.models.publications import (
    CorrectionEffect,
    CorrectionScan,
    DailyReport,
    Publication,
    PublicationWithdrawal,
    PublishedFund,
    Replay,
    WithdrawnFund,
    WithheldPrice,
)
from pricing.models.results import Detour, FundValue, Price, RunFit, SubclassValue
from pricing.models.runs import Chunk, Discard, Phase, Run, RunStatus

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
    "Discard",
    "ExplainedRow",
    "ExplanationWithdrawal",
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
    "PublicationWithdrawal",
    "PublishedFund",
    "Referral",
    "Replay",
    "Run",
    "RunFit",
    "RunStatus",
    "SubclassValue",
    "Verdict",
    "Withdrawal",
    "WithdrawnFund",
    "WithheldPrice",
]
