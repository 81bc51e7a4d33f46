"""A paper's terms and events with some corrections made, each in words."""

import json
from copy import copy
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from instruments.models import AssetTerms, EventRow, Schedule
from instruments.terms import event_problems, terms_problems
from mam.core import audit
from mam.core.messages import Message
from pricing import engine
from pricing.market.papers import Paper, contract_of


@dataclass(frozen=True)
class Draft:
    paper: Paper
    # The new value of each term that changes, by its name in `AssetTerms`.
    fields: dict[str, Any] = field(default_factory=dict)
    # All of its listed events, or None if they stay as they are.
    events: list[EventRow] | None = None
    words: tuple[Message, ...] = ()

    def but(self, words: Message, events: list[EventRow] | None = None, **fields: Any) -> "Draft":
        """With one more correction."""
        changed = {
            name: value
            for name, value in (self.fields | fields).items()
            if value != getattr(self.paper.terms, name)
        }
        rows = self.events if events is None or events == self.rows else events
        return Draft(self.paper, changed, rows, (*self.words, words))

    @classmethod
    def from_stored(cls, paper: Paper, fields: dict[str, Any], events: list[Any] | None) -> "Draft":
        """Takes `stored_fields`, and events as a `Schedule` packs them."""
        field_named: Any = AssetTerms._meta.get_field
        values = {name: field_named(name).to_python(value) for name, value in fields.items()}
        return cls(paper, values, None if events is None else Schedule(events=events).rows)

    @property
    def stored_fields(self) -> dict[str, Any]:
        return json.loads(audit.canonical(self.fields))

    @cached_property
    def terms(self) -> AssetTerms:
        assert self.paper.terms
        terms = copy(self.paper.terms)
        vars(terms).update(self.fields)
        return terms

    @cached_property
    def rows(self) -> list[EventRow]:
        if self.events is not None:
            return sorted(self.events, key=lambda row: row[:2])
        return self.paper.schedule.rows if self.paper.schedule else []

    @cached_property
    def contract(self) -> engine.Terms:
        schedule = self.paper.schedule
        if self.events is not None:
            schedule = Schedule(events=Schedule.pack(self.events))
        contract = contract_of(self.paper.code, self.terms, schedule)
        assert contract
        return contract

    @property
    def start(self) -> date:
        """When interest starts to accrue."""
        return self.terms.accrual_start or self.terms.issue or self.contract.maturity

    @property
    def is_valid(self) -> bool:
        """Whether the forms and the templates would take it."""
        events = event_problems(self.events or [], self.terms.amortises_balance)
        return not any(terms_problems(self.paper.code, self.terms)) and not any(events)

    @property
    def digest(self) -> str:
        """Of all that its price depends on, and so not of its rating or its issuer."""
        return audit.digest(_plain(self.contract))


def _plain(value: Any) -> Any:
    """A file may spell 1.5 as 1.50, which is the same term."""
    if isinstance(value, tuple):
        return [_plain(one) for one in value]
    return value.normalize() if hasattr(value, "normalize") else value
