"""Each class of asset, source and setting as the manual prints it, read from pricing's tables."""

import tomllib
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple, TypeVar

from committee.manual.typesetting import Formulas, formulas
from instruments.products import CLASS_LABELS, PRODUCTS, AssetClass, Product
from pricing.engine.descriptions import Description, descriptions
from pricing.engine.formulas import OF_SOURCES
from pricing.policies import selectors
from pricing.policies.content import Content, Fact
from pricing.policies.kinds.methodology import Methodology
from pricing.policies.kinds.new_kind import NewKind
from pricing.policies.settings import checks, credit, derivatives, equities, general
from pricing.sources import Source, all_sources, confidence
from pricing.sources.base import CREDIT

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")

DEFINITIONS = tomllib.loads(Path(__file__).with_name("products.toml").read_text(encoding="utf-8"))
_PRIVATE = (AssetClass.DEBENTURE, AssetClass.BANK, AssetClass.OTHER_CREDIT)
_OPTIONS = (AssetClass.OPTION, AssetClass.COE, AssetClass.SUBSCRIPTION)
_FORWARDS = (AssetClass.FORWARD, AssetClass.SWAP, AssetClass.ELECTRICITY, AssetClass.FUTURE)
_EQUITIES = (
    *(AssetClass.SHARE, AssetClass.LISTED_FUND, AssetClass.BDR, AssetClass.SUBSCRIPTION),
    *(AssetClass.STOCK_LOAN, AssetClass.QUOTA, AssetClass.FOREIGN, AssetClass.APPRAISED),
)
# The classes beside which a section's settings are printed, if their sources read them. Those with
# no class have a part of the manual to themselves, and a section not listed may go beside any.
_CLASSES_OF: dict[str, Collection[AssetClass]] = {
    credit.CREDIT: CREDIT,
    derivatives.OPTIONS: _OPTIONS,
    derivatives.FORWARDS: _FORWARDS,
    equities.EQUITIES: _EQUITIES,
    **dict.fromkeys((general.GENERAL, general.CONSENSUS, general.CURVES), ()),
    **dict.fromkeys((credit.ESTIMATES, checks.CHECKS), ()),
}
# Settings that bear on other classes than their section does.
_ONLY_BESIDE: dict[str, Collection[AssetClass]] = {
    "exchange_rate": (AssetClass.BDR, AssetClass.FOREIGN),
    **dict.fromkeys(("untraded_share", "untraded_days"), (AssetClass.SHARE,)),
    "callable_paper": _PRIVATE,
    "repo_same_collateral": (AssetClass.REPO,),
    "deals_mean": (AssetClass.BANK, AssetClass.OTHER_CREDIT),
    "accrual_rate": (AssetClass.BANK,),
    "private_needs_haircut": (AssetClass.DEBENTURE,),
    "bdr_price": (AssetClass.BDR,),
    "series_target": (AssetClass.FIDC_SERIES,),
    **dict.fromkeys(("federal_statistic", "dollar_note_curve"), (AssetClass.FEDERAL,)),
    **dict.fromkeys(("unpublished_inflation", "currency_day", "currency_start"), _PRIVATE),
    **dict.fromkeys(("untraded_option", "american_put"), (AssetClass.OPTION,)),
}
# Settings that bear only where this source is in force, whoever reads them.
_ONLY_WITH = {
    "ewma_decay": "option_ewma",
    **dict.fromkeys(("calibration", "curve_weight"), "spread_curve"),
    "proxy_review_months": "proxy",
    "purchase_review_months": "purchase_spread",
}
# Settings that bear only while another has this value.
_ONLY_UNDER: dict[str, tuple[str, object]] = {
    "curve_weight": ("calibration", credit.GRADUAL),
    "untraded_days": ("untraded_share", "appraisal"),
    "similar_needs_leave": ("alternative_needs_committee", True),
}
# A setting that no more sources than this read is stated in their descriptions too.
_FEW_READERS = 3


class Setting(NamedTuple):
    name: str
    section: str
    fact: Fact
    help: str

    @property
    def classes(self) -> Collection[AssetClass]:
        return _ONLY_BESIDE.get(self.name) or _CLASSES_OF.get(self.section, tuple(AssetClass))


class Method(NamedTuple):
    key: str
    description: Description
    products: list[Product]
    formulas: Formulas


class Chapter(NamedTuple):
    """One class of asset."""

    asset_class: AssetClass
    label: str
    # Each product, with what it is.
    products: list[tuple[Product, str]]
    # Products that share their sources, and those sources in order.
    orders: list[tuple[list[Source], list[Product]]]
    settings: list[Setting]
    methods: list[Method]
    # Its methods that an earlier chapter has printed.
    shared: list[Method]


class Described(NamedTuple):
    source: Source
    score: int
    settings: list[Setting]
    formulas: Formulas
    # The formula as the source words it, where the manual has no typeset one.
    plain_formula: str


class Chapters:
    def __init__(self, method: Methodology, day: date) -> None:
        self.method, sources = method, all_sources()
        self.new_kinds = [
            NewKind.model_validate(one.data) for one in selectors.in_force(NewKind, day).values()
        ]
        ahead = (source for source in sources.values() if source.priority is not None)
        self.ahead = sorted(ahead, key=lambda source: source.priority or 0)
        named = {key for product in PRODUCTS.values() for key in method.sources_for(product)}
        named |= {key for kind in self.new_kinds for key in kind.sources()}
        self.used = [
            source
            for key, source in sources.items()
            if key in named or source in self.ahead or source.is_opening_mark
        ]
        self.settings = list(self._settings())

    def _settings(self) -> Iterator[Setting]:
        """Less empty texts, and those that only a source or a choice out of use would read."""
        entries = self.method.entries().items()
        for (name, spec), fact in zip(entries, Content.facts(self.method), strict=True):
            bears = _read(name, self.used) or not _read(name, all_sources().values())
            if name in _ONLY_WITH:
                bears = all_sources()[_ONLY_WITH[name]] in self.used
            if name in _ONLY_UNDER:
                other, value = _ONLY_UNDER[name]
                bears = bears and getattr(self.method, other) == value
            if bears and fact.value != "":
                yield Setting(name, spec.section, fact, spec.help)

    def section(self, section: str) -> list[Setting]:
        return [one for one in self.settings if one.section == section]

    def classes(self) -> Iterator[Chapter]:
        printed: dict[str, Method] = {}
        described = descriptions()
        by_class = dict(grouped((one.asset_class, one) for one in PRODUCTS.values()))
        for asset_class, label in CLASS_LABELS.items():
            products = by_class.get(asset_class, [])
            orders = [
                ([all_sources()[key] for key in keys], own)
                for keys, own in grouped((self.method.sources_for(one), one) for one in products)
            ]
            keys = dict.fromkeys(one.method for one in products)
            shared = [printed[key] for key in keys if key in printed]
            new = [self._method(key, described[key]) for key in keys if key not in printed]
            printed |= {one.key: one for one in new}
            asked = [*self.ahead, *(source for sources, _ in orders for source in sources)]
            settings = [
                one for one in self.settings if asset_class in one.classes and _bears(one, asked)
            ]
            defined = [(one, DEFINITIONS.get(one.code, "")) for one in products]
            yield Chapter(asset_class, label, defined, orders, settings, new, shared)

    def _method(self, key: str, description: Description) -> Method:
        products = [one for one in PRODUCTS.values() if one.method == key]
        typeset = formulas(description.formulas, self.method)
        return Method(key, description, products, typeset)

    def sources(self) -> Iterator[Described]:
        every = all_sources().values()
        narrow = [
            one
            for one in self.settings
            if one.classes and sum(_read(one.name, [source]) for source in every) <= _FEW_READERS
        ]
        for source in self.used:
            own = [one for one in narrow if _read(one.name, [source])]
            typeset = formulas(OF_SOURCES.get(source.key, ()), self.method)
            plain = "" if source.key in OF_SOURCES else source.formula
            yield Described(source, confidence.start_of(source), own, typeset, plain)


def _bears(setting: Setting, asked: list[Source]) -> bool:
    """On a class with these sources. One that no source reads acts where the fund is valued."""
    if _read(setting.name, all_sources().values()):
        return _read(setting.name, asked)
    return setting.name in _ONLY_BESIDE


def _read(setting: str, sources: Iterable[Source]) -> bool:
    return any(setting in source.reads.things for source in sources)


def grouped(pairs: Iterable[tuple[K, V]]) -> list[tuple[K, list[V]]]:
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return list(groups.items())
