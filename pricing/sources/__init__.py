"""Where a price can come from. A new source is one `Source` class in a module here."""

from pricing.sources.base import CREDIT, FIXED_INCOME, Answer, Passed, Source, all_sources, register

__all__ = ["CREDIT", "FIXED_INCOME", "Answer", "Passed", "Source", "all_sources", "register"]
