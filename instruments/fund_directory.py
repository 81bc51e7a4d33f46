"""Finding a fund from what a spreadsheet calls it: its name, `name / class`, CNPJ or own code."""

import re
from collections.abc import Iterable

from instruments.models import Fund, FundDetail
from instruments.own_codes import ambiguous, code_key, code_shape, repeated
from mam.core import audit, locks, wording
from mam.core.errors import Refused
from mam.core.messages import msg
from mam.core.models import User
from mam.core.parsing import bare_number, fold, parse_cnpj

_CNPJ_SHAPE = re.compile(
    r"\d[\d./ -]{6,}|[\dA-Z]{1,2}\.[\dA-Z]{3}\.[\dA-Z]{3}/[\dA-Z]{4}-\d\d", re.I
)


class FundNames:
    """Finds a fund among these, or among all. It only reads."""

    def __init__(self, funds: Iterable[Fund] | None = None) -> None:
        self._by_key: dict[str, Fund] = {}
        self._by_cnpj: dict[str, Fund] = {}
        self._by_name: dict[str, list[Fund]] = {}
        self._by_code: dict[str, list[Fund]] = {}
        for fund in Fund.objects.all() if funds is None else funds:
            self._remember(fund)

    def with_code(self, code: str) -> list[Fund]:
        return sorted(self._by_code.get(code_key(code), ()), key=lambda fund: fund.key)

    def called(self, text: str) -> list[Fund]:
        """Every fund that this is a name or a code of."""
        found = self.with_code(text)
        # A spreadsheet drops a CNPJ's first zeros, but a short number is no CNPJ.
        if len(number := bare_number(text)) >= 7 and (fund := self._by_cnpj.get(number.zfill(14))):
            found.append(fund)
        named = self._by_key.get(fold(text))
        found += [named] if named else self._by_name.get(fold(text), [])
        return list(dict.fromkeys(found))

    def find(self, text: str) -> Fund | None:
        """Raises `Refused` for a mistyped CNPJ, and for what names several funds."""
        found = self.called(text)
        if not found:
            _as_cnpj(text)
        if len(found) > 1 and self.with_code(text):
            raise Refused(ambiguous(text, found[0].full_name, found[1].full_name))
        if len(found) > 1 and not _as_cnpj(text):
            raise Refused(
                msg(
                    "%(fund)s has several classes. Write the class's CNPJ, or %(example)s.",
                    fund=text,
                    example=found[0].full_name,
                )
            )
        return found[0] if found else None

    def _remember(self, fund: Fund) -> None:
        self._by_key[fund.key] = fund
        self._by_name.setdefault(fold(fund.name), []).append(fund)
        if fund.cnpj:
            self._by_cnpj[fund.cnpj] = fund
        if fund.internal_code:
            self._by_code.setdefault(code_key(fund.internal_code), []).append(fund)

    def _forget(self, fund: Fund) -> None:
        self._by_key.pop(fund.key)
        self._by_cnpj.pop(fund.cnpj, None)
        self._by_name[fold(fund.name)].remove(fund)
        if fund.internal_code:
            self._by_code[code_key(fund.internal_code)].remove(fund)


class FundDirectory(FundNames):
    """Use inside a transaction. Methods raise `Refused` with a cause fit for a row's error."""

    def __init__(self, actor: User, reason: str = "") -> None:
        locks.hold("register")
        super().__init__()
        self.actor, self.reason = actor, reason
        self.added: list[Fund] = []
        # Codes that were taken back count too, since old files still use them.
        codes = FundDetail.objects.exclude(code="").values_list("code", flat=True).distinct()
        self._code_shapes = set(map(code_shape, codes))
        self._code_shapes -= {code_shape(key) for key in self._by_key}

    def get_or_add(self, text: str) -> Fund:
        if fund := self.find(text):
            return fund
        if not (cnpj := _as_cnpj(text)):
            self._refuse_unknown_code(text)
        return self.save(Fund(), wording.cnpj(cnpj) if cnpj else text, "", cnpj)

    def _refuse_unknown_code(self, text: str) -> None:
        if code_shape(text) in self._code_shapes:
            raise Refused(
                msg(
                    "No fund has the code %(code)s. Correct it, or first give the fund's name and "
                    "code in the fundos template.",
                    code=text,
                )
            )

    def describe(self, text: str, class_name: str = "", cnpj: str = "") -> Fund:
        """Add or complete the fund in a row of the `fundos` template. Blanks erase nothing."""
        if self.with_code(text) and (coded := self.find(text)):
            return self.save(coded, coded.name, class_name or coded.class_name, cnpj or coded.cnpj)
        named_by_cnpj = _as_cnpj(text)
        cnpj = cnpj or named_by_cnpj
        fund = self._by_cnpj.get(cnpj)
        if fund is None and class_name:
            # A fund first met in a position file has no class yet, and takes its first one.
            fund = self._by_key.get(fold(f"{text} / {class_name}")) or self._by_key.get(fold(text))
        elif fund is None:
            fund = self.find(text)
        if not named_by_cnpj and fold(text) not in self._by_name:
            self._refuse_unknown_code(text)
        fund = fund or Fund()
        if named_by_cnpj or fold(text) == fund.key:
            text = fund.name or wording.cnpj(cnpj)
        return self.save(fund, text, class_name or fund.class_name, cnpj or fund.cnpj)

    def save(self, fund: Fund, name: str, class_name: str, cnpj: str) -> Fund:
        if fund.pk and (fund.name, fund.class_name, fund.cnpj) == (name, class_name, cnpj):
            return fund
        if max(len(name), len(class_name)) > 200:
            raise Refused(msg("A fund's name or class may have up to 200 characters."))
        key = fold(Fund(name=name, class_name=class_name).full_name)
        for other in (self._by_key.get(key), self._by_cnpj.get(cnpj)):
            if other and other.pk != fund.pk:
                raise Refused(msg("%(fund)s already has this name or CNPJ.", fund=other.full_name))
        for other in self.with_code(name):
            if other.pk != fund.pk:
                raise Refused(repeated(name, other.full_name))
        former_name = fold(fund.name)
        if fund.pk:
            self._forget(fund)
        else:
            self.added.append(fund)
        fund.name, fund.class_name, fund.cnpj = name, class_name, cnpj
        audit.save_version(fund, actor=self.actor, reason=self.reason)
        self._remember(fund)
        for family in (self._by_name.get(former_name, []), self._by_name[fold(name)]):
            _mark_siblings(family)
        return fund


def _as_cnpj(text: str) -> str:
    """A mistyped CNPJ is refused, or it would quietly become a new fund's name."""
    if _CNPJ_SHAPE.fullmatch(text):
        return parse_cnpj(text)
    try:
        return parse_cnpj(text) if len(text) == 14 else ""
    except Refused:
        return ""


def _mark_siblings(family: list[Fund]) -> None:
    for fund in family:
        if fund.has_siblings != (len(family) > 1):
            fund.has_siblings = len(family) > 1
            Fund.objects.filter(pk=fund.pk).update(has_siblings=fund.has_siblings)
