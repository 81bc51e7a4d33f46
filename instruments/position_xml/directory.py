"""Finding a file's funds in the register, or adding them."""

from collections.abc import Sequence

from django.db.models import Q

from instruments.fund_directory import FundDirectory
from instruments.models import Fund, FundHeader
from instruments.position_xml.holdings import isin_in, valid_isin
from instruments.position_xml.reading import FundFile
from instruments.position_xml.schema import ABROAD
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.parsing import bare_number, fold


def funds_of(directory: FundDirectory, files: Sequence[FundFile]) -> dict[str, Fund]:
    """By their `owner`. A registered fund keeps its name, since the file's may be cut short."""
    funds: dict[str, Fund] = {}
    for read in files:
        if read.owner not in funds:
            try:
                funds[read.owner] = _fund(directory, read, list(funds.values()))
            except Refused as refusal:
                read.header.refuse("nome", refusal.message)
    return funds


def header_of(fund: Fund) -> dict[str, str]:
    header = CURRENT.filter(FundHeader.objects.filter(fund=fund)).order_by("batch_id", "pk").last()
    return dict(header.elements) if header else {}


def _fund(directory: FundDirectory, read: FundFile, taken: list[Fund]) -> Fund:
    header = read.header
    if header.section == "carteira":
        code = header.get("codcart")
        name = header.get("nome") or code
        # A fund that has a CNPJ is no such portfolio, whatever its code.
        coded = (one for one in directory.with_code(code) if not one.cnpj)
        known = directory.find(f"{name} / {code}") or next(coded, None)
        return known or directory.save(Fund(), name, code, "")
    if header.is_foreign("cnpj"):
        return _foreign_fund(directory, header.get("nome"), valid_isin(header), taken)
    if fund := directory.find(wording.cnpj(read.owner)):
        return fund
    name = header.get("nome") or wording.cnpj(read.owner)
    namesakes = _namesakes(name)
    if len(namesakes) == 1 and not (fund := namesakes[0]).cnpj and not _isins_abroad(fund):
        fund = directory.find(fund.full_name) or fund
        return directory.save(fund, fund.name, fund.class_name, read.owner)
    class_name = wording.cnpj(read.owner) if namesakes else ""
    return directory.save(Fund(), name, class_name, read.owner)


def _foreign_fund(directory: FundDirectory, name: str, isin: str, taken: list[Fund]) -> Fund:
    """Found by its name, now or in an earlier file, together with its ISIN or the lack of one.

    A namesake with a CNPJ is another fund, unless it once came with none.
    """
    namesakes = _namesakes(name)
    headers = CURRENT.filter(FundHeader.objects.filter(elements__nome=name))
    called = Q(pk__in=headers.values("fund")) | Q(pk__in=[fund.pk for fund in namesakes])
    known = {
        fund: isins
        for fund in Fund.objects.filter(called).order_by("pk")
        if ((isins := _isins_abroad(fund)) or not fund.cnpj) and fund not in taken
    }
    same = [fund for fund, isins in known.items() if isin in isins]
    found = same or [fund for fund, isins in known.items() if not isins]
    class_name = (isin or ABROAD) if namesakes else ""
    return found[0] if found else directory.save(Fund(), name, class_name, "")


def _isins_abroad(fund: Fund) -> set[str]:
    """Those of each header that gave it no CNPJ, with "" for one that had no ISIN either."""
    given = CURRENT.filter(FundHeader.objects.filter(fund=fund)).values_list("elements", flat=True)
    abroad = (one for one in given if set(bare_number(one.get("cnpj", ""))) == {"0"})
    return {isin_in(one.get("isin", "")) for one in abroad}


def _namesakes(name: str) -> list[Fund]:
    key = fold(name)
    return [f for f in Fund.objects.filter(key__startswith=key) if key in (f.key, fold(f.name))]
