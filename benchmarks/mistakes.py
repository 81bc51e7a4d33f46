"""Mistakes that people make, as the files that they would import.

Django must be set up before this is imported. Each kind takes a `Scene`, imports its files and
says what it did.
"""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from random import Random
from typing import Any, NamedTuple

from instruments.layouts.assets import FIELDS
from instruments.models import Position
from mam.core.batches import CURRENT, batch_void
from mam.core.importing import import_file
from mam.core.models import Batch, User
from marketdata.models import IndexValue, PublishedPrice
from pricing.engine import AMORTISATION
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import Run
from pricing.sources import all_sources

_ANBIMA = {
    "Código": "code",
    "Nome": "issuer_name",
    "Repac./  Venc.": "maturity",
    "Índice/ Correção": "remuneration",
    "Taxa de Compra": "bid",
    "Taxa de Venda": "ask",
    "Taxa Indicativa": "rate",
    "PU": "pu",
    "% PU Par": "par_percent",
    "Duration": "duration",
}
# Terms and purchases seldom move paper that has a published PU, so most mistakes go to the rest.
_SHARE_UNPUBLISHED = 0.75

Rows = list[dict[str, Any]]


class NoPlace(Exception):
    """The day has nothing to make this mistake in."""


class Scene:
    """A day that was priced without mistakes, and the dice."""

    def __init__(self, run: Run, random: Random) -> None:
        self.run, self.day, self.random = run, run.day, random
        self.inputs = Inputs.from_json(run.inputs)

    @cached_property
    def _prices(self) -> dict[int, tuple[Decimal, str]]:
        rows = self.run.prices.exclude(pu=None).values_list("asset", "pu", "source")
        return {pk: (pu, source) for pk, pu, source in rows}

    @cached_property
    def _lots(self) -> list[Position]:
        lots = Position.objects.filter(portfolio__in=self.inputs.portfolios.values())
        return list(lots.select_related("asset", "portfolio__fund").order_by("pk"))

    def lot(self, published: bool | None = None) -> Position:
        """Drawn by its share of its fund, since a mistake in a tiny lot tests nothing."""
        totals = dict(self.run.fund_values.values_list("portfolio", "holdings_value"))
        lots, weights = [], []
        for lot in self._lots:
            pu, source = self._prices.get(lot.asset_id, (None, ""))
            if pu and published in (None, all_sources()[source].is_publisher):
                lots.append(lot)
                weights.append(float(abs(lot.quantity * pu / totals[lot.portfolio_id])))
        if not lots:
            raise NoPlace
        return self.random.choices(lots, weights)[0]

    def typed_lot(self) -> Position:
        return self.lot(self.random.random() > _SHARE_UNPUBLISHED)

    def paper(self, wanted: Callable[[Paper], Any]) -> Paper:
        for _ in range(50):
            (paper,) = self.inputs.papers([self.typed_lot().asset_id])
            if paper.terms and paper.contract and wanted(paper):
                return paper
        raise NoPlace

    def portfolio(self, lot: Position) -> tuple[Rows, int]:
        """The rows of that lot's portfolio, and its place among them."""
        lots = [one for one in self._lots if one.portfolio_id == lot.portfolio_id]
        rows = [
            {
                "fundo": one.portfolio.fund.name,
                "data": one.portfolio.day,
                "codigo": one.asset.code,
                "quantidade": one.quantity,
                "taxa_compra": one.purchase_rate,
                "data_compra": one.purchase_day,
            }
            for one in lots
        ]
        return rows, lots.index(lot)

    def slipped(self, figure: Decimal) -> Decimal:
        return figure.scaleb(self.random.choice((-1, 1)))

    def swapped(self, figure: Decimal) -> Decimal:
        """Two neighbouring digits among the first four change places."""
        text = list(f"{figure:f}")
        digits = [i for i, char in enumerate(text) if char.isdigit()][:4]
        pairs = [(a, b) for a, b in pairwise(digits) if text[a] != text[b]]
        if not pairs:
            raise NoPlace
        a, b = self.random.choice(pairs)
        text[a], text[b] = text[b], text[a]
        return Decimal("".join(text))


Change = Callable[[Scene, Any], Any]


class Kind(NamedTuple):
    place: str
    name: str
    plant: Callable[[Scene], str]
    # The series on whose release days it is made, if not on any day.
    released: str = ""


def _fraction(scene: Scene, figure: Decimal) -> Decimal:
    return figure.scaleb(-2)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "sim" if value else "nao"
    if isinstance(value, date):
        return f"{value:%d/%m/%Y}"
    if isinstance(value, Decimal):
        return f"{value:f}".replace(".", ",")
    return "" if value is None else str(value)


def _send(rows: Rows, name: str = "planilha.csv", delimiter: str = ";", above: str = "") -> None:
    if not rows:
        raise NoPlace
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerows([list(rows[0]), *(map(_cell, row.values()) for row in rows)])
    import_file(actor=User.objects.system(), name=name, data=(above + text.getvalue()).encode())


def _lose(scene: Scene, rows: Rows, at: int) -> Rows:
    return rows[:at] + rows[at + 1 :]


def _double(scene: Scene, rows: Rows, at: int) -> Rows:
    return rows[: at + 1] + rows[at:]


def _cut(scene: Scene, rows: Rows, at: int) -> Rows:
    return rows[: max(1, round(len(rows) * scene.random.uniform(0.3, 0.9)))]


Edit = Callable[[Scene, Rows, int], Rows]


def _in(column: str, change: Change, every_row: bool = False) -> Edit:
    def edit(scene: Scene, rows: Rows, at: int) -> Rows:
        if not rows[at][column]:
            raise NoPlace
        return [
            row | {column: change(scene, row[column])}
            if row[column] and (every_row or i == at)
            else row
            for i, row in enumerate(rows)
        ]

    return edit


def _terms(column: str, change: Change) -> Callable[[Scene], str]:
    def plant(scene: Scene) -> str:
        paper = scene.paper(lambda one: getattr(one.terms, FIELDS[column]))
        assert paper.terms
        row = {"codigo": paper.code, "emissor": paper.terms.issuer}
        row |= {name: getattr(paper.terms, field) for name, field in FIELDS.items()}
        right, row[column] = row[column], change(scene, row[column])
        if column == "indexador":
            row["percentual"] = Decimal(100) if row[column] == "CDI" else None
        _send([{name: value for name, value in row.items() if value not in (None, "")}])
        return f"{paper.code}: {column} {_cell(row[column])} for {_cell(right)}"

    return plant


def _other_index(scene: Scene, index: str) -> str:
    return scene.random.choice([one for one in ("CDI", "IPCA", "PRE") if one != index])


def _other_year(scene: Scene, day: date) -> date:
    return day.replace(year=day.year + scene.random.choice((-1, 1)), day=min(day.day, 28))


def _events(edit: Edit) -> Callable[[Scene], str]:
    def amortisations(paper: Paper) -> list[int]:
        events = paper.schedule.rows if paper.schedule else []
        return [i for i, event in enumerate(events) if event[1] == AMORTISATION]

    def plant(scene: Scene) -> str:
        paper = scene.paper(lambda one: len(amortisations(one)) > 1)
        assert paper.schedule
        rows = [
            {"codigo": paper.code, "data": day, "evento": kind, "percentual": percent}
            for day, kind, percent, *_ in paper.schedule.rows
        ]
        at = scene.random.choice(amortisations(paper))
        _send(edit(scene, rows, at))
        return f"{paper.code}: the amortisation of {rows[at]['data']}"

    return plant


def _positions(edit: Edit, of_purchase: bool = False) -> Callable[[Scene], str]:
    """Either in the standing file sent again, or in the day's new one beside its balance."""

    def plant(scene: Scene) -> str:
        lot = scene.typed_lot() if of_purchase else scene.lot()
        rows, at = scene.portfolio(lot)
        rows = edit(scene, rows, at)
        if is_new := scene.random.random() < 0.5:
            rows = [row | {"data": scene.day} for row in rows]
            _send_balance(scene, lot)
        _send(rows)
        return f"{lot.portfolio.fund}, {lot.asset}, in {'a new' if is_new else 'the standing'} file"

    return plant


def _send_balance(scene: Scene, lot: Position) -> None:
    """The right one for the day: the cash that the fund had, and what it was paid since."""
    value = scene.run.fund_values.get(portfolio=lot.portfolio_id)
    old, row = value.balance, {"fundo": value.fund.name, "data": scene.day}
    row["caixa"] = value.income_value + (old.cash + old.receivable - old.payable if old else 0)
    _send([row | {"cotas": old.quotas if old else None}])


def _old_balance(scene: Scene) -> str:
    lot = scene.lot()
    _send([row | {"data": scene.day} for row in scene.portfolio(lot)[0]])
    return f"{lot.portfolio.fund}: new positions, and no new balance"


def _old_positions(scene: Scene) -> str:
    lot = scene.lot()
    _send_balance(scene, lot)
    return f"{lot.portfolio.fund}: a new balance, and no new positions"


def _index(series: str, change: Change) -> Callable[[Scene], str]:
    """In the value that is new on the day, so that no earlier run saw the right one."""

    def plant(scene: Scene) -> str:
        values = CURRENT.filter(IndexValue.objects.filter(series=series))
        new = (
            values.filter(day=scene.inputs.eve)
            if series == "CDI"
            else values.filter(released=scene.day)
        )
        if (value := new.order_by("pk").last()) is None:
            raise NoPlace
        wrong = change(scene, value.value)
        _send([{"serie": series, "data": value.day, "valor": wrong, "divulgacao": value.released}])
        return f"{series} of {value.day}: {wrong:f} for {value.value}"

    return plant


def _a_days_rate(scene: Scene, yearly: Decimal) -> Decimal:
    return round(100 * ((1 + yearly / 100) ** (Decimal(1) / 252) - 1), 6)


def _last_months(scene: Scene, number: Decimal) -> Decimal:
    earlier = [one for one in scene.inputs.market.values("IPCA") if one.value != number]
    return [one for one in earlier if (one.released or one.day) < scene.day][-1].value


def _vertices(inputs: Inputs, name: str, as_name: str, day: date) -> Rows:
    if name not in inputs.curves:
        raise NoPlace
    return [
        {"curva": as_name, "data": day, "dias_uteis": du, "taxa": rate}
        for du, rate in inputs.curves[name].vertices
    ]


def _curve(edit: Edit) -> Callable[[Scene], str]:
    def plant(scene: Scene) -> str:
        name = scene.random.choice(("PRE", "DIC"))
        rows = _vertices(scene.inputs, name, name, scene.day)
        at = scene.random.randrange(len(rows))
        _send(edit(scene, rows, at))
        return f"{name}, at {rows[at]['dias_uteis']} du"

    return plant


def _yesterdays_curve(scene: Scene, rows: Rows, at: int) -> Rows:
    name = rows[0]["curva"]
    return _vertices(scene.inputs.on(scene.inputs.eve), name, name, scene.day)


def _other_curve(scene: Scene, rows: Rows, at: int) -> Rows:
    name = rows[0]["curva"]
    return _vertices(scene.inputs, "DIC" if name == "PRE" else "PRE", name, scene.day)


def _published(prices: Iterable[PublishedPrice]) -> Rows:
    return [{title: getattr(one, field) for title, field in _ANBIMA.items()} for one in prices]


def _anbima(edit: Edit | None) -> Callable[[Scene], str]:
    """The day's file is voided, and the faulty one goes in. With no `edit`, none does."""

    def plant(scene: Scene) -> str:
        prices, code = scene.inputs.published, scene.lot(published=True).asset.code
        for batch in Batch.objects.filter(pk=prices[code].batch_id):
            batch_void(actor=User.objects.system(), batch=batch, reason="Ensaio.")
        if edit:
            rows = edit(scene, _published(prices.values()), list(prices).index(code))
            _send(rows, f"db{scene.day:%y%m%d}.txt", "@", "ANBIMA\n\n")
        return code

    return plant


def _yesterdays_prices(scene: Scene, rows: Rows, at: int) -> Rows:
    return _published(scene.inputs.on(scene.inputs.eve).published.values())


_SLIPPED, _FRACTION, _SWAPPED = "a slipped decimal", "a fraction", "swapped digits"
_LOST, _DOUBLED, _CUT, _OLD = "a lost row", "a doubled row", "a cut file", "yesterday's file"

KINDS: Sequence[Kind] = (
    Kind("terms", f"{_SLIPPED} in the rate", _terms("taxa", Scene.slipped)),
    Kind("terms", f"{_FRACTION} for the rate", _terms("taxa", _fraction)),
    Kind("terms", f"{_SWAPPED} in the rate", _terms("taxa", Scene.swapped)),
    Kind("terms", f"{_SLIPPED} in the face value", _terms("valor_nominal", Scene.slipped)),
    Kind("terms", "the wrong index", _terms("indexador", _other_index)),
    Kind("terms", "the wrong year of maturity", _terms("vencimento", _other_year)),
    Kind("events", _SLIPPED, _events(_in("percentual", Scene.slipped))),
    Kind("events", "fractions", _events(_in("percentual", _fraction, every_row=True))),
    Kind("events", "the wrong year", _events(_in("data", _other_year))),
    Kind("events", _LOST, _events(_lose)),
    Kind("events", _DOUBLED, _events(_double)),
    Kind("positions", _SLIPPED, _positions(_in("quantidade", Scene.slipped))),
    Kind("positions", _SWAPPED, _positions(_in("quantidade", Scene.swapped))),
    Kind("positions", _LOST, _positions(_lose)),
    Kind("positions", _DOUBLED, _positions(_double)),
    Kind("positions", _CUT, _positions(_cut)),
    Kind("positions", "yesterday's balance", _old_balance),
    Kind("positions", "yesterday's positions", _old_positions),
    Kind("purchase rates", _SLIPPED, _positions(_in("taxa_compra", Scene.slipped), True)),
    Kind("purchase rates", _FRACTION, _positions(_in("taxa_compra", _fraction), True)),
    Kind("purchase rates", _SWAPPED, _positions(_in("taxa_compra", Scene.swapped), True)),
    Kind("indices", f"{_SLIPPED} in the CDI", _index("CDI", Scene.slipped)),
    Kind("indices", f"{_FRACTION} for the CDI", _index("CDI", _fraction)),
    Kind("indices", f"{_SWAPPED} in the CDI", _index("CDI", Scene.swapped)),
    Kind("indices", "a day's CDI for the year's", _index("CDI", _a_days_rate)),
    Kind("indices", f"{_SLIPPED} in the IPCA", _index("IPCA", Scene.slipped), "IPCA"),
    Kind("indices", f"{_SWAPPED} in the IPCA", _index("IPCA", Scene.swapped), "IPCA"),
    Kind("indices", "last month's IPCA", _index("IPCA", _last_months), "IPCA"),
    Kind(
        "indices",
        f"{_SLIPPED} in a projection",
        _index("IPCA_PROJECAO", Scene.slipped),
        "IPCA_PROJECAO",
    ),
    Kind(
        "indices",
        f"{_FRACTION} for a projection",
        _index("IPCA_PROJECAO", _fraction),
        "IPCA_PROJECAO",
    ),
    Kind("curves", _SLIPPED, _curve(_in("taxa", Scene.slipped))),
    Kind("curves", _SWAPPED, _curve(_in("taxa", Scene.swapped))),
    Kind("curves", "fractions", _curve(_in("taxa", _fraction, every_row=True))),
    Kind("curves", "the wrong curve", _curve(_other_curve)),
    Kind("curves", _OLD, _curve(_yesterdays_curve)),
    Kind("curves", _LOST, _curve(_lose)),
    Kind("curves", _CUT, _curve(_cut)),
    Kind("ANBIMA's file", f"{_SLIPPED} in a PU", _anbima(_in("PU", Scene.slipped))),
    Kind("ANBIMA's file", f"{_SWAPPED} in a PU", _anbima(_in("PU", Scene.swapped))),
    Kind("ANBIMA's file", _OLD, _anbima(_yesterdays_prices)),
    Kind("ANBIMA's file", "no file", _anbima(None)),
    Kind("ANBIMA's file", _LOST, _anbima(_lose)),
    Kind("ANBIMA's file", _DOUBLED, _anbima(_double)),
    Kind("ANBIMA's file", _CUT, _anbima(_cut)),
)
