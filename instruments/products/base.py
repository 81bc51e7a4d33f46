"""What a product is made of."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Any

from mam.core.messages import Message, noop
from mam.core.reading import Day, Integer, Number
from mam.core.reading.kinds import Kind


class AssetClass(StrEnum):
    """What the methodology chooses sources for."""

    FEDERAL = "federal"
    DEBENTURE = "debenture"
    BANK = "bank"
    OTHER_CREDIT = "other_credit"
    REPO = "repo"
    FIDC_SERIES = "fidc_series"
    FUTURE = "future"
    FORWARD = "forward"
    SWAP = "swap"
    ELECTRICITY = "electricity"
    SHARE = "share"
    LISTED_FUND = "listed_fund"
    BDR = "bdr"
    SUBSCRIPTION = "subscription"
    STOCK_LOAN = "stock_loan"
    QUOTA = "quota"
    FOREIGN = "foreign"
    APPRAISED = "appraised"
    OTHER = "other"
    OPTION = "option"
    DIGITAL = "digital"
    COE = "coe"


CLASS_LABELS = {
    AssetClass.FEDERAL: noop("Federal bonds"),
    AssetClass.DEBENTURE: noop("Debentures"),
    AssetClass.BANK: noop("Bank paper"),
    AssetClass.OTHER_CREDIT: noop("Other credit"),
    AssetClass.REPO: noop("Repos"),
    AssetClass.FIDC_SERIES: noop("FIDC series"),
    AssetClass.FUTURE: noop("Futures"),
    AssetClass.FORWARD: noop("Forwards"),
    AssetClass.SWAP: noop("Swaps"),
    AssetClass.ELECTRICITY: noop("Electricity forwards"),
    AssetClass.SHARE: noop("Shares"),
    AssetClass.LISTED_FUND: noop("ETFs and listed funds"),
    AssetClass.BDR: noop("BDRs"),
    AssetClass.SUBSCRIPTION: noop("Subscription rights and receipts"),
    AssetClass.STOCK_LOAN: noop("Stock loans"),
    AssetClass.QUOTA: noop("Unlisted fund quotas"),
    AssetClass.FOREIGN: noop("Foreign assets"),
    AssetClass.APPRAISED: noop("Property and private companies"),
    AssetClass.OTHER: noop("Other kinds of asset"),
    AssetClass.OPTION: noop("Options"),
    AssetClass.DIGITAL: noop("Digital options"),
    AssetClass.COE: noop("Structured notes"),
}


class Family(StrEnum):
    """Paper that shares a spread curve."""

    BANK_SENIOR = "bank_senior"
    BANK_SUBORDINATED = "bank_subordinated"
    DPGE = "dpge"
    CORPORATE = "corporate"
    REAL_ESTATE = "real_estate"
    AGRIBUSINESS = "agribusiness"
    FIDC_SENIOR = "fidc_senior"


FAMILY_LABELS = {
    Family.BANK_SENIOR: noop("Bank senior"),
    Family.BANK_SUBORDINATED: noop("Bank subordinated"),
    Family.DPGE: "DPGE",
    Family.CORPORATE: noop("Corporate"),
    Family.REAL_ESTATE: noop("Real estate"),
    Family.AGRIBUSINESS: noop("Agribusiness"),
    Family.FIDC_SENIOR: noop("FIDC senior"),
}


@dataclass(frozen=True)
class Detail:
    """A term that only some products have. It is kept in `AssetTerms.details` as text."""

    # Also its column in the `ativos` template, so it never changes.
    name: str
    label: str
    kind: Kind
    help: str = ""
    # For a `Choice`: its options in words.
    labels: Mapping[str, str] = field(default_factory=dict, hash=False)

    def read(self, text: str) -> Any:
        if isinstance(self.kind, Integer):
            return int(text)
        if isinstance(self.kind, Number):
            return Decimal(text)
        return date.fromisoformat(text) if isinstance(self.kind, Day) else text


@dataclass(frozen=True)
class Shape:
    """The terms of a product that is not fixed income. They give its form and its columns."""

    # Fields of `AssetTerms`, besides the ISIN, issuer and sector that any asset may have.
    fields: tuple[str, ...] = ()
    details: tuple[Detail, ...] = ()
    # Names from either.
    required: tuple[str, ...] = ()
    # Takes the code and the `AssetTerms`, and gives each faulty name with its cause.
    check: Callable[[str, Any], Iterable[tuple[str, Message]]] | None = None


@dataclass(frozen=True)
class Product:
    code: str
    label: str
    asset_class: AssetClass
    # The engine's formula.
    method: str = "CREDIT"
    family: Family | None = None
    # None for fixed income, which the cash-flow engine prices from its contract.
    shape: Shape | None = None
