"""The search filter of lists whose rows are about an asset."""

from typing import Any

from django.db.models import QuerySet

from instruments.codes import with_code
from mam.core.web.lists import SearchFilter


class AssetSearch(SearchFilter):
    """Every word of the asset's description, or any one of its codes."""

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        by_words = super().filter(qs, value)
        coded = with_code(value or "", self.field_name.removesuffix("search"))
        return by_words | qs.filter(coded) if coded else by_words
