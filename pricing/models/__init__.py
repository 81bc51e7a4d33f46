from pricing.models.maturity import CategoryMove
from pricing.models.policies import Policy, PolicyStatus
from pricing.models.results import FundValue, Price
from pricing.models.runs import Chunk, Phase, Run, RunStatus

__all__ = [
    "CategoryMove",
    "Chunk",
    "FundValue",
    "Phase",
    "Policy",
    "PolicyStatus",
    "Price",
    "Run",
    "RunStatus",
]
