"""The columns of the `decisoes` template, and the policy that each row says."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from instruments.codes import assets_called
from instruments.fund_directory import FundNames
from instruments.layouts.columns import CODE, FUND, YES_OR_NO, AssetCode
from instruments.merges import Merges
from instruments.models import Asset, Issuer
from instruments.ratings import grade_in
from instruments.usual_rates import LEAST_RATE, LEAST_SPREAD
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from mam.core.parsing import excerpt
from mam.core.reading import Choice, Column, Day, Number, Template, Text
from marketdata.layouts.parties import issuer_named
from marketdata.quotes.issuer_names import LEGAL_FORM, issuers_by_name, misspelt, name_key
from pricing.policies.content import Content
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.kinds.provisions import ProvisionOverride
from pricing.policies.kinds.proxy import ProxyPair
from pricing.policies.kinds.ratings import InternalRating
from pricing.policies.kinds.spread_curve import SpreadCurve

Row = dict[str, Any]
# A curve with one vertex is flat, whichever its term.
_ANY_TERM = 252

# Each decision: the columns of which it needs one, and those that it may also fill.
DECISIONS = {
    "spread": (("spread",), ("premio_subordinado",)),
    "proxy": (("referencia",), ("ajuste_duration",)),
    "preco": (("pu", "taxa"), ()),
    "haircut": (("percentual",), ()),
    "provisao": (("percentual",), ("fundo",)),
    "rating": (("rating",), ()),
}
_FIGURES = list(dict.fromkeys(name for pair in DECISIONS.values() for one in pair for name in one))
_SPELLINGS = {
    **dict.fromkeys(("preco manual", "pu", "pu manual", "taxa", "taxa manual"), "preco"),
    **dict.fromkeys(("pdd", "provisao para perdas"), "provisao"),
    "spread de credito": "spread",
    "desagio": "haircut",
    "rating interno": "rating",
}

TEMPLATE = Template(
    (
        Column(
            "data",
            Day(),
            required=True,
            help=noop("When it was decided. Its review falls due from this date."),
            example="15/01/2025",
            aliases=("data da decisao", "data da ata", "data da reuniao"),
        ),
        Column(
            "ata",
            Text(30),
            required=True,
            help=noop("The number of the ata that records it."),
            example="1/2025",
            aliases=("numero da ata",),
        ),
        Column(
            "emissor",
            Text(),
            help=noop("The name or CNPJ of whoever must pay, for a decision on all its paper."),
        ),
        replace(CODE, required=False, help=noop("For a decision on one asset.")),
        Column(
            "decisao",
            Choice(tuple(DECISIONS), _SPELLINGS),
            required=True,
            help=noop("What was decided. It says which of the next columns to fill."),
            example="provisao",
        ),
        Column(
            "spread",
            Number((0, 20), percent=True, least_percent=LEAST_SPREAD),
            help=noop("For a spread: in % a year, over the risk-free curve."),
        ),
        Column(
            "premio_subordinado",
            Number((0, 20), percent=True, least_percent=LEAST_RATE),
            help=noop("For an issuer's spread: what its subordinated paper adds."),
        ),
        Column("referencia", AssetCode(), help=noop("For a proxy: the quoted asset.")),
        Column("ajuste_duration", YES_OR_NO, help=noop("For a proxy. If blank, no.")),
        Column("pu", Number(minimum=0), help=noop("For a price: the PU on the date decided.")),
        Column(
            "taxa",
            Number((-5, 300), percent=True),
            help=noop("For a price with no PU: the rate, as ANBIMA quotes that paper."),
        ),
        Column(
            "percentual",
            Number(percent=True, least_percent=Decimal("0.5")),
            help=noop("For a haircut or a provision."),
            example="5",
        ),
        replace(
            FUND,
            required=False,
            example="",
            help=noop("For a provision that applies in one fund only."),
        ),
        Column("rating", Text(30), help=noop("For an internal rating."), aliases=("nota",)),
        Column(
            "validade",
            Day(),
            help=noop("Its last day in force. A price needs one."),
            aliases=("valida ate", "vigente ate"),
        ),
        Column(
            "motivo",
            Text(2000),
            help=noop("Why it was decided. The new ata prints it."),
            aliases=("justificativa",),
        ),
    )
)


class Fault(Exception):
    def __init__(self, column: str, cause: Message) -> None:
        self.column, self.cause = column, cause


class RowReader:
    """Nothing is registered: a decision is about what the register already has."""

    def content(self, row: Row) -> Content:
        """Raises `Fault`."""
        _check_columns(row)
        asset = self._read(row, "codigo", _asset)
        issuer = self._read(row, "emissor", self._issuer)
        if asset and issuer and not self._is_named_by(asset, issuer):
            cause = msg("%(code)s is not this issuer's paper.", code=asset.code)
            raise Fault("emissor", cause)
        # Beside an asset, the issuer only describes it.
        about = {"asset": asset.code} if asset else {"issuer": issuer}
        match row["decisao"]:
            case "spread":
                return _spread(row, asset, issuer)
            case "proxy":
                reference = self._read(row, "referencia", _asset).code
                adjusts = row["ajuste_duration"] == "sim"
                return ProxyPair(**about, reference=reference, adjust_duration=adjusts)
            case "preco":
                return ManualPrice(**about, pu=row["pu"], rate=row["taxa"])
            case "haircut":
                return Haircut(**about, percent=row["percentual"])
            case "provisao":
                fund = self._read(row, "fundo", self._fund)
                return ProvisionOverride(**about, fund=fund, percent=row["percentual"])
        return InternalRating(**about, grade=grade_in(row["rating"]) or row["rating"])

    def _read(self, row: Row, column: str, find: Callable[[str], Any]) -> Any:
        try:
            return find(row[column]) if row[column] else None
        except Refused as refusal:
            raise Fault(column, refusal.message) from refusal

    def _issuer(self, text: str) -> int:
        key = name_key(text)
        same = self._by_name.get(key) or self._by_name.get(LEGAL_FORM.sub("", key), set())
        if len(same) == 1:
            return min(same)
        try:
            return issuer_named(text).pk
        except Refused as refusal:
            if same or not (like := misspelt(text, self._issuers.values())):
                raise
            hint = msg("%(cause)s Did you mean %(name)s?", cause=refusal.message, name=like)
            raise Refused(hint) from refusal

    def _is_named_by(self, asset: Asset, issuer: int) -> bool:
        terms = asset.terms
        parties = {terms.issuer_id, terms.debtor_id} - {None} if terms else set()
        return not parties or issuer in map(self._merges.issuer, parties)

    def _fund(self, text: str) -> int:
        if fund := self._funds.find(text):
            return fund.pk
        raise Refused(msg("No fund has the name or code %(text)s.", text=excerpt(text)))

    @cached_property
    def _merges(self) -> Merges:
        return Merges.of()

    @cached_property
    def _issuers(self) -> dict[int, str]:
        return dict(Issuer.objects.values_list("pk", "name"))

    @cached_property
    def _by_name(self) -> dict[str, set[int]]:
        return issuers_by_name(self._issuers, self._merges)

    @cached_property
    def _funds(self) -> FundNames:
        return FundNames()


def main_column(row: Row) -> str:
    """The one that holds what was decided."""
    needed = DECISIONS[row["decisao"]][0]
    return next((name for name in needed if row[name] is not None), needed[0])


def _check_columns(row: Row) -> None:
    kind = row["decisao"]
    needed, optional = DECISIONS[kind]
    musts = [main_column(row)]
    musts += {"proxy": ["codigo"], "preco": ["codigo", "validade"]}.get(kind, [])
    for name in (name for name in musts if row[name] is None):
        raise Fault(name, msg("A decision of the kind %(kind)s needs this column.", kind=kind))
    for name in _FIGURES:
        if row[name] is not None and name not in (*needed, *optional):
            cause = msg("It is no part of a decision of the kind %(kind)s.", kind=kind)
            raise Fault(name, cause)
    if not (row["codigo"] or row["emissor"]):
        raise Fault("emissor", msg("Give either an asset or an issuer."))


def _asset(code: str) -> Asset:
    if asset := assets_called(code).select_related("terms").first():
        return asset
    raise Refused(msg("No asset has the code %(code)s.", code=code))


def _spread(row: Row, asset: Asset | None, issuer: int) -> Content:
    spread: Decimal = row["spread"]
    premium = row["premio_subordinado"]
    if asset is None:
        return IssuerSpread(issuer=issuer, spread=spread, subordinated_premium=premium)
    if premium is not None:
        raise Fault("premio_subordinado", msg("One asset's spread includes any premium."))
    if not (asset.terms and asset.terms.family):
        raise Fault("codigo", msg("It belongs to no family of private credit."))
    family = asset.terms.family.value
    return SpreadCurve(family=family, asset=asset.code, vertices=((_ANY_TERM, spread),))
