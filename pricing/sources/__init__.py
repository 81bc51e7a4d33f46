"""Where a price can come from. A new source is one `Source` class in a module here."""

from pricing.market.answers import Answer, NoAnswer
from pricing.sources.base import CREDIT, FIXED_INCOME, Source, all_sources, register

__all__ = ["CREDIT", "FIXED_INCOME", "Answer", "NoAnswer", "Source", "all_sources", "register"]
