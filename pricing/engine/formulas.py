"""The formulas that the manual prints, as `formulas.toml` declares them."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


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
