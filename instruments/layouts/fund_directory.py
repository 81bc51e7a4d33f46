"""Telling which fund a file means, by name or CNPJ."""

import re
from collections import defaultdict
from collections.abc import Iterable

from instruments.models import Fund
from mam.core import audit, locks, wording
from mam.core.importing import Report
from mam.core.importing.report import listed
from mam.core.messages import msg
from mam.core.models import Batch
from mam.core.parsing import ParseError, fold, parse_cnpj

_DIGITS_OF_CNPJ = re.compile(r"[0-9][0-9./ -]{9,}|[0-9],[0-9]+E\+[0-9]+")
_LETTERS_OF_CNPJ = re.compile(r"\w\w\.?\w{3}\.?\w{3}/?\w{4}-?[0-9]{2}", re.ASCII)


def cnpj_in(text: str) -> str:
    """The CNPJ that stands for a fund's name, if any. A mistyped one must not become a new fund."""
    if _DIGITS_OF_CNPJ.fullmatch(text):
        return parse_cnpj(text)
    if _LETTERS_OF_CNPJ.fullmatch(text):
        try:
            return parse_cnpj(text)
        except ParseError:
            if "/" in text:
                raise
    return ""


class FundDirectory:
    def __init__(self) -> None:
        funds = list(Fund.objects.order_by("pk"))
        self.by_cnpj = {fund.cnpj: fund for fund in funds if fund.cnpj}
        self.by_key = {fund.key: fund for fund in funds}
        self.by_name: defaultdict[str, list[Fund]] = defaultdict(list)
        for fund in funds:
            self.by_name[fold(fund.name)].append(fund)
        self._spellings: dict[str, str] = {}

    def find(self, text: str) -> Fund | None:
        if cnpj := cnpj_in(text):
            return self.by_cnpj.get(cnpj)
        if fund := self.by_key.get(fold(text)):
            return fund
        classes = self.by_name.get(fold(text), [])
        if len(classes) > 1:
            raise ParseError(
                msg(
                    "This fund has several classes. Give a CNPJ, or one of: %(names)s.",
                    names=listed(fund.full_name for fund in classes),
                )
            )
        return classes[0] if classes else None

    def spell(self, text: str) -> str:
        """One spelling for each fund, whether it is registered or new."""
        if fund := self.find(text):
            return fund.full_name
        cnpj = cnpj_in(text)
        return wording.cnpj(cnpj) if cnpj else self._spellings.setdefault(fold(text), text)


def cited_funds(batch: Batch, names: Iterable[str], report: Report) -> dict[str, Fund]:
    """The fund of each name given by `spell`. Unknown ones are registered and reported."""
    locks.hold("register")
    directory = FundDirectory()
    funds, added = {}, []
    for name in dict.fromkeys(names):
        if (fund := directory.by_key.get(fold(name)) or directory.find(name)) is None:
            fund = Fund(name=name, cnpj=cnpj_in(name))
            audit.save_version(fund, actor=batch.actor, reason=batch.name)
            added.append(fund)
        funds[name] = fund
    report_new_funds(report, added)
    return funds


def report_new_funds(report: Report, funds: list[Fund]) -> None:
    if funds:
        names = listed(fund.full_name for fund in funds)
        report.additions.add(msg("New funds (%(count)s): %(names)s", count=len(funds), names=names))
