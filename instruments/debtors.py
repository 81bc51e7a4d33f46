"""Telling debtors apart, and hiding a CPF from those who do not need it."""

import re

from stdnum.br import cnpj, cpf

from mam.core import wording
from mam.core.messages import msg
from mam.core.parsing import ParseError, bare_number, fold
from mam.core.roles import ANALYSTS, COMPLIANCE

CPF_READERS = ANALYSTS | COMPLIANCE
CPF_LENGTH = 11

# A sole trader's registered name ends with the owner's CPF.
_CPF = re.compile(r"(?<![0-9])[0-9]{3}\.?([0-9]{3})\.?([0-9]{3})[-./]?[0-9]{2}(?![0-9])")


def parse_document(text: str) -> str:
    """A CPF or CNPJ, with the leading zeros that a spreadsheet dropped."""
    number = bare_number(text)
    if number.isascii():
        person = number.zfill(CPF_LENGTH)
        if len(person) == CPF_LENGTH and len(set(person)) > 1 and cpf.is_valid(person):
            return person
        company = number.zfill(14) if number.isdigit() else number
        # A mistyped CPF may be a valid CNPJ by chance. So a number as long as a CPF is taken for a
        # CNPJ only if it is a head office's (0001).
        if (len(number) != CPF_LENGTH or company[8:12] == "0001") and cnpj.is_valid(company):
            return company
    # The message leaves the value out, because a mistyped CPF is still personal data.
    raise ParseError(msg("This is neither a valid CPF nor a valid CNPJ. Check its digits."))


def debtor_key(name: str, document: str | None) -> str:
    return document or fold(name)


def masked(text: str) -> str:
    return _CPF.sub(r"***.\1.\2-**", text)


def document_in_words(document: str | None, reveal: bool = False) -> str:
    if not document or len(document) != CPF_LENGTH:
        return wording.cnpj(document)
    return cpf.format(document) if reveal else masked(document)
