"""The quotas of the day's own funds, as the valuation hands them to the sources."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from instruments.models import Fund
from mam.core.messages import Message, msg
from pricing.market.inputs import Inputs


class FundFigures(NamedTuple):
    is_complete: bool
    quota: Decimal | None
    # Each series' quota, by its id.
    series: dict[int, Decimal]
    # Each subclass's, by its name.
    subclasses: dict[str, Decimal | None]


@dataclass
class FundQuotas:
    """A source values no fund. It notes the one it needs, and is asked again once that is here."""

    # By fund id. None for a fund that the day does not value.
    known: dict[int, FundFigures | None] = field(default_factory=dict)
    # In the order asked, which decides where a cycle of funds is entered.
    awaited: list[int] = field(default_factory=list)
    # The funds whose holdings are being priced. Each holds the next.
    under_way: list[int] = field(default_factory=list)
    # By fund id, the funds of the cycle that it is in. Each holds the next, and the last the first.
    cycles: dict[int, list[int]] = field(default_factory=dict)

    def ask(self, fund_id: int) -> FundFigures | None:
        """Its figures, if it has been valued by now."""
        if fund_id in self.under_way:
            cycle = self.under_way[self.under_way.index(fund_id) :]
            for place, member in enumerate(cycle):
                self.cycles.setdefault(member, cycle[place:] + cycle[:place])
        elif fund_id not in self.known:
            self.awaited.append(fund_id)
        return self.known.get(fund_id)

    def cycle_in_words(self, fund_id: int) -> Message:
        funds = Fund.objects.in_bulk(self.cycles[fund_id])
        return msg(
            "These funds hold each other's quotas in a cycle: %(funds)s. Correct a position, or "
            "have the committee price one of the quotas.",
            funds=" → ".join(str(funds[pk]) for pk in (*self.cycles[fund_id], fund_id)),
        )


def fund_quotas(inputs: Inputs) -> FundQuotas:
    return inputs.derived(_none_yet)


def _none_yet(inputs: Inputs) -> FundQuotas:
    return FundQuotas()
