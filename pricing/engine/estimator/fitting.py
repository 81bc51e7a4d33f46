from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pricing.engine.estimator.evidence import Papers, Readings, Settings


@dataclass(frozen=True)
class Fit:
    rows: list[list[Any]]

    def as_data(self) -> dict[str, Any]:
        """Plain rounded data, fit for JSON."""
        return {"rows": self.rows}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        return cls(data["rows"])


def fit(papers: Papers, readings: Readings, settings: Settings | None = None) -> Fit:
    latest = {}
    for n in np.argsort(-readings.age, kind="stable"):
        row = readings.paper[n]
        if not papers.distressed[row] and np.isfinite(readings.spread[n]):
            whole = papers.key[row], papers.party[row], readings.kind[n], readings.age[n]
            latest[row] = [
                *map(int, whole),
                round(float(papers.duration[row]), 4),
                round(float(readings.spread[n]), 4),
            ]
    return Fit(list(latest.values()))
