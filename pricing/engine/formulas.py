"""The formulas that the manual prints, as `formulas.toml` declares them."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mam.core.messages import noop

# A release worded these in Python, so they stay translated even if the pages that show them change.
_RELEASED = (
    noop("PU = 100,000 ÷ (1 + rate)^(du/252)"),
    noop("PU = 100,000 ÷ (1 + rate × dc/360)"),
    noop("r = ln(1 + pré); T = du/252"),
)


@dataclass(frozen=True)
class Formula:
    # What it gives.
    of: str
    tex: str
    # By setting, the value or the values under which it holds.
    when: Mapping[str, Any] = field(default_factory=dict)
    # The symbols that `SYMBOLS` lacks, or that mean something else here.
    where: Mapping[str, str] = field(default_factory=dict)

    def __iter__(self) -> Iterator[str]:
        """Programs unpack it as a label and a formula."""
        return iter((self.of, self.tex))

    def holds_under(self, settings: object) -> bool:
        return all(
            getattr(settings, name) in (wanted if isinstance(wanted, list) else [wanted])
            for name, wanted in self.when.items()
        )


_TABLES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
SYMBOLS: dict[str, str] = _TABLES["symbols"]
OF_METHODS, OF_SOURCES = (
    {key: [Formula(**row) for row in rows] for key, rows in _TABLES[name].items()}
    for name in ("method", "source")
)
