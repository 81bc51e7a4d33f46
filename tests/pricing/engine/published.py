"""Just enough parsing to hand the publishers' files to the engine."""

import csv
from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from mam.core.calendars import Calendar
from pricing.engine import Curve, Event, IndexValue, Market, Terms


class Quote(NamedTuple):
    terms: Terms
    rate: Decimal
    pu: Decimal
    percent_of_par: Decimal | None = None
    duration: Decimal | None = None


def number(text):
    return Decimal(text.replace(".", "").replace(",", ".")) if text[-1:].isdigit() else None


def day(text):
    return date(*map(int, reversed(text.split("/")))) if text else None


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines(), delimiter=";"))


def anbima_rows(path):
    return [line.split("@") for line in path.read_text("latin-1").splitlines() if "@" in line][1:]


@cache
def series(data):
    values = defaultdict(list)
    for path in sorted((data / "indices").iterdir()):
        for row in rows(path):
            value = IndexValue(day(row["data"]), number(row["valor"]), day(row.get("divulgacao")))
            values[row["serie"]].append(value)
    return dict(values)


def market_on(data, when, curve=None):
    return Market(when, Calendar.national(when), series(data), {"PRE": curve} if curve else {})


def debenture_market(data):
    points = rows(data / "2025-02-11/curvas.csv")
    curve = Curve([int(p["dias_uteis"]) for p in points], [number(p["taxa"]) for p in points])
    return market_on(data, date(2025, 2, 11), curve)


def federal_quotes(path):
    return [
        Quote(Terms(f"{r[0]} {r[4]}", r[0], date.fromisoformat(r[4])), number(r[7]), number(r[8]))
        for r in anbima_rows(path)
    ]


def credit_terms(folder):
    events = defaultdict(list)
    for row in rows(folder / "eventos.csv"):
        event = Event(day(row["data"]), row["evento"], number(row["percentual"]))
        events[row["codigo"]].append(event)
    return [
        Terms(
            code=row["codigo"],
            method="CREDIT",
            maturity=day(row["vencimento"]),
            issue=day(row["emissao"]),
            accrual_start=day(row["inicio_rentabilidade"]),
            face=number(row["valor_nominal"]),
            index=row["indexador"],
            index_percent=number(row["percentual"]),
            rate=number(row["taxa"]),
            coupon_months=int(row["juros_a_cada_meses"] or 0) or None,
            first_coupon=day(row["primeiro_juros"]),
            anniversary=int(row["dia_aniversario"] or 0) or None,
            events=tuple(events[row["codigo"]]),
        )
        for row in rows(folder / "ativos.csv")
    ]


def debenture_quotes(data, folder):
    quoted = {row[0]: row for row in anbima_rows(data / "2025-02-11/db250211.txt")}
    return [
        Quote(terms, *(number(quoted[terms.code][column]) for column in (6, 10, 11, 12)))
        for terms in credit_terms(data / folder)
    ]
