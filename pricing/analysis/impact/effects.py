"""A preview's result, as pages show it and proposals keep it."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, Self

from mam.core.rounding import round_half_up
from pricing.valuation.tally import ZERO

_AMOUNTS = ("before", "after", "change", "provision_before", "provision_after")


class Effect(NamedTuple):
    """An asset's PU or a fund's net assets, without and with the draft. None is no value."""

    id: int
    name: str
    before: Decimal | None
    after: Decimal | None
    # In reais, over the lots that take the PU. In an incomplete fund, over its priced holdings.
    change: Decimal | None
    source_before: str = ""
    source_after: str = ""
    # A fund's provisions, where the draft changes them.
    provision_before: Decimal | None = None
    provision_after: Decimal | None = None

    @property
    def basis_points(self) -> Decimal | None:
        if not self.before or self.after is None:
            return None
        return round_half_up((self.after / self.before - 1) * 10_000, 2)


@dataclass(frozen=True)
class Impact:
    """Only what changes is listed, largest first."""

    day: date
    assets: list[Effect]
    funds: list[Effect]
    # Of a policy with parts: each one's share of the total, by its id.
    parts: dict[int, Decimal] = field(default_factory=dict)

    @property
    def total(self) -> Decimal:
        return sum((fund.change or ZERO for fund in self.funds), ZERO)

    @property
    def on_assets(self) -> Decimal:
        return sum((asset.change or ZERO for asset in self.assets), ZERO)

    @property
    def rest(self) -> Decimal:
        """What the funds gain other than through those PUs, as by provisions and receivables."""
        return self.total - self.on_assets

    @property
    def moves_provisions(self) -> bool:
        return any(fund.provision_after is not None for fund in self.funds)

    def to_json(self) -> dict[str, Any]:
        def pack(effects: list[Effect]) -> list[list[Any]]:
            return [[f"{v:f}" if isinstance(v, Decimal) else v for v in e] for e in effects]

        data = {"day": str(self.day), "assets": pack(self.assets), "funds": pack(self.funds)}
        return data | {"parts": [[pk, f"{share:f}"] for pk, share in sorted(self.parts.items())]}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        def unpack(row: list[Any]) -> Effect:
            cells: list[Any] = [
                Decimal(cell) if name in _AMOUNTS and cell is not None else cell
                for name, cell in zip(Effect._fields, row, strict=False)
            ]
            return Effect(*cells)

        assets, funds = (list(map(unpack, data[name])) for name in ("assets", "funds"))
        parts = {pk: Decimal(share) for pk, share in data.get("parts", ())}
        return cls(date.fromisoformat(data["day"]), assets, funds, parts)
