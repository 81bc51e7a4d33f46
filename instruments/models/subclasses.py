"""The subclasses that share a class's portfolio, as in CVM Resolution 175."""

from django.db import models

from instruments.models.receivables import FundRecord
from mam.core.fields import ExactDecimalField
from mam.core.models import Frozen


class SubclassSet(FundRecord):
    """All of a class's subclasses on a day. It stands until a later one."""

    KEY = ("fund", "day")


class Subclass(Frozen):
    subclass_set = models.ForeignKey(SubclassSet, models.PROTECT, related_name="subclasses")
    name = models.CharField(max_length=100)
    quotas = ExactDecimalField()
    # Its last known quota, which fixes its part of the portfolio.
    known_quota = ExactDecimalField()
    payable = ExactDecimalField()
    # What it alone was charged since that quota, paid or not.
    expenses = ExactDecimalField()
    # Whether the class's balance counts `payable` too, as a position file's does.
    in_balance = models.BooleanField(default=False)
    # CVM's identifier. Subclasses have no CNPJ of their own.
    cvm_id = models.CharField(max_length=30, blank=True)
    isin = models.CharField(max_length=12, blank=True)

    def __str__(self) -> str:
        return self.name
