"""B3's closes of listed instruments (COTAHIST)."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from mam.core import bulk
from mam.core.batches import CURRENT
from mam.core.importing import Layout, Report, register
from mam.core.importing.report import dated
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch
from mam.core.parsing import ParseError, parse_date
from mam.core.reading import Document, Problem, Table
from mam.core.reading.outlines import Lines
from marketdata.layouts.checks import check_days
from marketdata.models import ListedClose

WIDTH = 245
# Each column: the field of `ListedClose`, and its first and last position.
_COLUMNS = {
    "codigo": ("code", 13, 24),
    "data": ("day", 3, 10),
    "mercado": ("market", 25, 27),
    "prazo": ("term", 50, 52),
    "bdi": ("bdi", 11, 12),
    "nome": ("issuer_name", 28, 39),
    "especificacao": ("specification", 40, 49),
    "fechamento": ("close", 109, 121),
    "medio": ("average", 96, 108),
    "compra": ("bid", 122, 134),
    "venda": ("ask", 135, 147),
    "negocios": ("trades", 148, 152),
    "quantidade": ("quantity", 153, 170),
    "volume": ("volume", 171, 188),
    "exercicio": ("strike", 189, 201),
    "vencimento": ("expiry", 203, 210),
    "fatcot": ("factor", 211, 217),
    "isin": ("isin", 231, 242),
    "distribuicao": ("distribution", 243, 245),
}
_KEY = ("codigo", "data", "mercado", "prazo", "bdi")
_PRICES = ("fechamento", "medio", "compra", "venda", "exercicio")
_NO_EXPIRY = "99991231"


@register
class Cotahist(Layout):
    key = "b3_cotahist"
    label = noop("B3 closes (COTAHIST)")
    description = noop("Shares, options and forwards, such as COTAHIST_D07012026.TXT or its zip.")
    subject_column, keeps_odd_rows = "codigo", True
    signature = re.compile(rb"(\xef\xbb\xbf)?\s*00COTAHIST")
    outline = Lines(f"01.{{{WIDTH - 2}}}", "012025021102EXEM3       010".ljust(WIDTH, "."))
    file_names = r"COTAHIST"

    def read(self, document: Document) -> Table:
        table = Table.empty(*_COLUMNS, published=True)
        table.incidental = {"compra", "venda", "distribuicao"}
        for number, line in _records(document, table):
            table.append(number, *(line[a - 1 : b].strip() for _, a, b in _COLUMNS.values()))
            if cause := _fault_of(line):
                table.refuse(len(table) - 1, "", cause)
        table.require_rows()
        table.convert("data", parse_date)
        table.convert("vencimento", lambda text: None if text == _NO_EXPIRY else parse_date(text))
        table.convert("prazo", lambda text: _whole(text or "0"))
        table.convert("especificacao", lambda text: " ".join(text.split()))
        table.convert("fatcot", _factor)
        table.convert("distribuicao", _whole)
        for name in ("mercado", "negocios", "quantidade"):
            table.convert(name, _whole)
        for name in (*_PRICES, "volume"):
            table.convert(name, lambda text: Decimal(_whole(text)).scaleb(-2))
        for index in table.where("codigo", [""]):
            table.refuse(index, "codigo", msg("A value is required."))
        check_days(table)
        table.refuse_alike(*_KEY)
        table.raise_problems()
        for name in _PRICES:
            # Zero stands for no price.
            pairs = table.rows(name, "fatcot")
            table.columns[name] = [price / factor if price else None for price, factor in pairs]
        table.require_unique(*_KEY)
        return table

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        same_days = ListedClose.objects.filter(day__range=table.span("data"))
        held = CURRENT.filter(same_days).order_by("batch_id", "pk")
        earlier = {row[:-1]: row[-1] for row in held.values_list(*ListedClose.KEY, "close")}

        def rows() -> Iterator[tuple[Any, ...]]:
            for _, row in table.records():
                if (key := tuple(row[name] for name in _KEY)) in earlier:
                    new = {"fechamento": row["fechamento"]}
                    report.compare(dated(*key[:2]), {"fechamento": earlier[key]}, new)
                yield batch.pk, *row.values()

        bulk.insert(ListedClose, ["batch", *(field for field, _, _ in _COLUMNS.values())], rows())


def _records(document: Document, table: Table) -> Iterator[tuple[int, str]]:
    """The lines between the header and the trailer, which must account for all of them."""
    count, trailer = 0, ""
    for number, text in enumerate(document.lines("latin-1"), start=1):
        if not (line := text.rstrip("\x1a \t\n")):
            continue
        count += 1
        if count == 1:
            continue
        if line.startswith("99COTAHIST") and not trailer:
            trailer = line
        elif trailer:
            table.problems.append(Problem(msg("The file goes on after its trailer."), number))
        else:
            yield number, line
    if not trailer:
        table.problems.append(Problem(msg("The file ends before its last part: it was cut off.")))
    # Up to March 2026, B3 counted the header and the trailer too.
    elif trailer[31:42] not in (f"{count:011}", f"{count - 2:011}"):
        cause = msg(
            "The trailer counts %(said)s lines, and the file has %(count)s.",
            said=trailer[31:42].lstrip("0"),
            count=str(count),
        )
        table.problems.append(Problem(cause))


def _fault_of(line: str) -> Message | None:
    if len(line) != WIDTH or not line.startswith("01"):
        return msg("This is not a COTAHIST line of 245 characters. It may be cut or edited.")
    return None if line[52:56].strip() == "R$" else msg("This line is not in reais.")


def _whole(text: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise ParseError(msg("“%(text)s” is not a whole number.", text=text))
    return int(text)


def _factor(text: str) -> int:
    if not (factor := _whole(text)):
        raise ParseError(msg("%(value)s must be above zero.", value=factor))
    return factor
