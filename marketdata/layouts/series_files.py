"""What the publishers' files of index series share: they end as rows of the `indices` template."""

from typing import Any

from mam.core.reading import Table
from marketdata.layouts.checks import ZERO
from marketdata.layouts.indices import PROJECTIONS, Indices

_MAY_BE_ZERO = ("TR", *PROJECTIONS)


class SeriesFile(Indices):
    template = None
    subject_column, keeps_odd_rows = "serie", True

    def as_series(self, table: Table, names: list[Any]) -> Table:
        """Complete and check a table that has `data` and `valor`, given each row's series."""
        table.columns = {
            "serie": names,
            "data": table["data"],
            "valor": table["valor"],
            "divulgacao": table.columns.get("divulgacao") or [None] * len(table),
        }
        for index in table.where("valor", [0]):
            if names[index] not in _MAY_BE_ZERO:
                table.refuse(index, "valor", ZERO)
        self.check(table)
        return table
