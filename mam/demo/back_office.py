"""One fund's position XML, from a back office that kept yesterday's price for one bond."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from django.utils import timezone
from lxml import etree

from instruments.models import Fund
from instruments.position_xml.directory import header_of
from instruments.position_xml.iso.writing import document
from instruments.position_xml.schema import SELIC_CODES, STATED, UNITS
from mam.core.rounding import truncate
from mam.demo import funds, people
from mam.demo.files import File, import_all
from mam.demo.world import World
from pricing.analysis.position_xml.services import header_save


def import_position(world: World, day: date) -> None:
    analyst = people.analyst()
    import_all(analyst, [_file(world, day)])
    fund = Fund.objects.get(name=funds.XML_FUND.name)
    # An export of layout 4.01 needs it.
    if "tipofundo" not in header_of(fund):
        header_save(actor=analyst, fund=fund, elements={"tipofundo": "1"})


def _file(world: World, day: date) -> File:
    (book,) = (one for one in world.statements if (one.fund, one.day) == (funds.XML_FUND, day))
    late, papers = max(book.holdings), {paper.terms.code: paper.terms for paper in world.federal}
    sections: list[tuple[str, dict[str, Any]]] = []
    for code, quantity in book.holdings.items():
        terms = papers[code]
        pu = world.closes[world.calendar.shift(day, -1) if code == late else day][code].pu
        names = {"codativo": SELIC_CODES[terms.method], "dtemissao": terms.issue}
        figures = {UNITS: Decimal(quantity), "puposicao": pu, STATED: truncate(pu * quantity, 2)}
        sections.append(("titpublico", names | figures | {"dtvencimento": terms.maturity}))
    assets = sum((one[STATED] for _, one in sections), book.cash)
    sections.append(("caixa", {"saldo": book.cash}))
    sections.append(("provisao", {"credeb": "D", "valor": book.payable}))
    header = {
        "nome": book.fund.name,
        "cnpj": book.fund.cnpj,
        "dtposicao": day,
        "cnpjadm": funds.HOUSE_CNPJ,
        "cnpjgestor": book.fund.manager_cnpj,
        "cnpjcustodiante": funds.CUSTODIAN_CNPJ,
        "nomecustodiante": funds.CUSTODIAN,
        "valorcota": truncate((assets - book.payable) / book.quotas, 8),
        "quantidade": book.quotas,
        "valorativos": assets,
        "patliq": assets - book.payable,
    }
    root = document(header, (), sections, timezone.make_aware(datetime.combine(day, time(18))))
    data = etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    return File(f"posicao-ficticia-{day}.xml", data)
