"""The `fundos` template: who each fund is, and how it is valued."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any

from instruments.layouts.common import FUND
from instruments.layouts.fund_directory import FundDirectory, cnpj_in, report_new_funds
from instruments.models import Fund, FundTerms, QuotaType
from mam.core import audit, locks, wording
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.messages import msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError, fold
from mam.core.reading import Choice, Cnpj, Column, Table, Template, Text

TEMPLATE = Template(
    (
        replace(FUND, help=noop("The fund's name.")),
        Column(
            "cnpj",
            Cnpj(),
            help=noop("Identifies the fund, ahead of its name. A new name here renames it."),
            aliases=("cnpj do fundo",),
        ),
        Column("classe", Text(), help=noop("The class, for a fund that has several.")),
        Column(
            "tipo_cota",
            Choice(tuple(QuotaType.values)),
            help=noop("If blank, a closing quota."),
            example="fechamento",
        ),
        Column("benchmark", Text(40), help=noop("The index it is compared with."), example="CDI"),
    )
)


@register
class Funds(Layout):
    key = "fundos"
    label = noop("Funds")
    description = noop("Each fund's name, CNPJ and quota type. A column left out changes nothing.")
    template = TEMPLATE
    order = 10

    def check(self, table: Table) -> None:
        table.require_unique("fundo", "cnpj", "classe")
        # Finds the rows that clash with the register or with each other.
        list(_identities(table))

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        locks.hold("register")
        earlier = CURRENT.latest(FundTerms.objects.all(), "fund_id")
        added, versions = [], []
        for row, known, fund in list(_identities(table)):
            before = _by_column(known, earlier.get(known.pk, FundTerms())) if known else {}
            given = {name: row[name] for name in table.present}
            terms = FundTerms(
                batch=batch,
                fund=fund,
                quota_type=(before | given).get("tipo_cota") or QuotaType.CLOSING,
                benchmark=(before | given).get("benchmark") or "",
            )
            if known is None or _identity(known) != _identity(fund):
                audit.save_version(fund, actor=batch.actor, reason=batch.name)
            if known:
                report.compare(known.full_name, before, _by_column(fund, terms))
            else:
                added.append(fund)
            versions.append(terms)
        FundTerms.objects.bulk_create(versions)
        _mark_siblings()
        report_new_funds(report, added)


def _identity(fund: Fund) -> dict[str, str]:
    return {"fundo": fund.name, "cnpj": fund.cnpj, "classe": fund.class_name}


def _by_column(fund: Fund, terms: FundTerms) -> dict[str, Any]:
    return _identity(fund) | {"tipo_cota": str(terms.quota_type), "benchmark": terms.benchmark}


def _identities(table: Table) -> Iterator[tuple[dict[str, Any], Fund | None, Fund]]:
    """Each sound row, the fund as it is registered, and the fund as the row leaves it."""
    directory = FundDirectory()
    rows_named = Counter(fold(row["fundo"]) for _, row in table.records())
    claimed: dict[object, int] = {}
    for index, row in table.records():
        try:
            known, fund = _identify(directory, row, alone=rows_named[fold(row["fundo"])] == 1)
        except ParseError as error:
            table.refuse(index, "fundo", error.message)
            continue
        marks = [mark for mark in (fund.pk, fund.cnpj, ("key", fold(fund.full_name))) if mark]
        first = min(claimed.setdefault(mark, index) for mark in marks)
        if first == index:
            yield row, known, fund
        else:
            cause = msg(
                "Row %(row)s has the same CNPJ, or the same name and class. Keep one of them.",
                row=str(table.lines[first]),
            )
            table.refuse(index, "fundo", cause)


def _identify(
    directory: FundDirectory, row: dict[str, Any], alone: bool
) -> tuple[Fund | None, Fund]:
    """`alone` says that no other row of the file has this name."""
    as_cnpj = cnpj_in(row["fundo"])
    cnpj, name = row["cnpj"] or as_cnpj, "" if as_cnpj else row["fundo"]
    if as_cnpj not in ("", cnpj):
        raise ParseError(msg("The row gives two different CNPJs."))
    known = directory.by_cnpj.get(cnpj)
    if known is None and name and not row["classe"]:
        known = directory.find(name)
    elif known is None and name:
        known = directory.by_key.get(fold(Fund(name=name, class_name=row["classe"]).full_name))
        # A position may have registered the fund before its class was known.
        known = known or (directory.by_key.get(fold(name)) if alone else None)
    fund = copy(known) if known else Fund(name=wording.cnpj(cnpj))
    if name and not (fund.class_name and fold(name) == fund.key):
        fund.name = name
    fund.class_name, fund.cnpj = row["classe"] or fund.class_name, cnpj or fund.cnpj
    other = directory.by_key.get(fold(fund.full_name), known)
    if other != known or (known and known.cnpj not in ("", fund.cnpj)):
        raise ParseError(
            msg(
                "%(name)s is already registered apart from this CNPJ. Correct the row, or the "
                "fund in its form.",
                name=fund.full_name,
            )
        )
    return known, fund


def _mark_siblings() -> None:
    by_name = defaultdict(list)
    for fund in Fund.objects.all():
        by_name[fold(fund.name)].append(fund)
    for funds in by_name.values():
        for fund in funds:
            if fund.has_siblings != (len(funds) > 1):
                # Derived from the names, so it is no version of the fund.
                Fund.objects.filter(pk=fund.pk).update(has_siblings=len(funds) > 1)
