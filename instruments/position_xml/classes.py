"""One fund that a file gives in several blocks, one for each subclass or series."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import takewhile

from instruments import subclasses
from instruments.position_xml.holdings import valid_isin
from instruments.position_xml.reading import ZERO, FundFile, is_holding, read_fund
from instruments.position_xml.records import Record
from instruments.position_xml.schema import PARTIAL
from mam.core.messages import msg
from mam.core.parsing import fold
from mam.core.reading import Table

# A header and its other sections.
Block = tuple[Record, list[Record]]

_ACCOUNTS = ("valorreceber", "valorpagar", "vlcotasemitir", "vlcotasresgatar")
# Words that lead from a fund's name to that of its subclass or series.
_LINKS = ("-", "/", "subclasse", "serie", "classe", "cota", "cotas")
_TIER = re.compile(r"\b(fidc|senior|mezanino|subordinad[ao])\b")
_NO_ISIN = "*" * 12


def read_blocks(blocks: Sequence[Block], table: Table) -> FundFile:
    """All of one fund and day. The reading that comes nearest to their net assets is taken."""
    if len(blocks) == 1:
        return read_fund(*blocks[0], table)
    headers = [header for header, _ in blocks]
    _require_distinct(headers)
    header, records = min(_readings(blocks), key=_gap)
    fund = read_fund(header, records, table)
    block_of = {id(record): n for n, (_, records) in enumerate(blocks) for record in records}
    first_seen: dict[str, int] = {}
    for holding in (one for one in fund.holdings if one.whole):
        block = block_of[id(holding.record)]
        if first_seen.setdefault(holding.code, block) != block:
            cause = msg("It has no quantity, so it cannot be split among blocks. Give it in one.")
            holding.record.refuse("", cause)
    fund.blocks = headers
    return fund


def names_tiers(fund: FundFile) -> bool:
    """Whether its blocks are named as a FIDC's, which are paid in order and not in proportion."""
    return any(_TIER.search(fold(header.get("nome"))) for header in fund.blocks)


def subclasses_in(fund: FundFile, known: Sequence[subclasses.Row]) -> list[subclasses.Row]:
    """One for each block that has quotas. One that the register knows keeps its name."""
    headers = [header for header in fund.blocks if header.amount("quantidade")]
    skipped = len(_shared_words(fund.blocks))
    rows = []
    for header in headers:
        name, isin, cvm_id = header.get("nome"), valid_isin(header), header.get("idsubclasse")[:30]
        own = " ".join(name.split()[skipped:]) or isin or name
        row = subclasses.Row(own, header.amount("quantidade"), header.amount("valorcota"))
        coded = [k for k in known if (isin and k.isin == isin) or (cvm_id and k.cvm_id == cvm_id)]
        same = coded or [
            one
            for one in known
            if not (isin and one.isin) and f" {fold(name)}".endswith(f" {fold(one.name)}")
        ]
        old = max(same, key=lambda one: len(one.name), default=row)
        rows.append(row._replace(name=old.name, cvm_id=old.cvm_id or cvm_id, isin=isin or old.isin))
    elements = {"name": "nome", "quotas": "quantidade", "known_quota": "valorcota"}
    for place, field, fault in subclasses.faults(rows):
        headers[place].refuse(elements.get(field, "isin"), fault)
    return rows


def _require_distinct(headers: Sequence[Record]) -> None:
    seen: set[str] = set()
    for header in headers:
        if seen and header.section == "carteira":
            header.refuse("dtposicao", msg("The file has this fund and day twice."))
        if (key := valid_isin(header) or fold(header.get("nome"))) in seen:
            cause = msg(
                "The file has this fund and day twice. Blocks of subclasses or series each need "
                "an ISIN or a name of their own."
            )
            header.refuse("dtposicao", cause)
        seen.add(key)


def _readings(blocks: Sequence[Block]) -> Iterator[Block]:
    """The blocks either repeat the whole portfolio, or each has a part of it."""
    headers, (fullest, sections) = [h for h, _ in blocks], max(blocks, key=lambda b: len(b[1]))
    every = [record for _, records in blocks for record in records]
    if all(_holdings(records) in (Counter(), _holdings(sections)) for _, records in blocks):
        yield _joined(headers, [fullest]), sections
        # Each repeats the portfolio, and has payables of its own.
        shared = [record for record in sections if record.section != "provisao"]
        yield _joined(headers, headers), shared + [r for r in every if r.section == "provisao"]
    yield _joined(headers, headers), every


def _gap(reading: Block) -> Decimal:
    header, records = reading
    return abs(read_fund(header, records, Table.empty()).unexplained)


def _holdings(records: Sequence[Record]) -> Counter[object]:
    held = (record for record in records if is_holding(record))
    return Counter((record.section, frozenset(record.elements.items())) for record in held)


def _joined(headers: Sequence[Record], with_accounts: Sequence[Record]) -> Record:
    """The whole fund's header. It has no quota and no ISIN, since those are each block's."""
    first, name = headers[0], _shared_words(headers)
    while name and fold(name[-1]) in _LINKS:
        name.pop()
    figures = {one: _total(with_accounts, one) for one in _ACCOUNTS}
    figures["patliq"] = _net_assets(headers)
    elements = first.elements | {one: f"{amount:f}" for one, amount in figures.items()}
    elements |= {"nome": " ".join(name) or first.get("nome"), "isin": _NO_ISIN, PARTIAL: ""}
    return replace(first, elements=elements | {"valorcota": "", "quantidade": ""})


def _total(headers: Sequence[Record], name: str) -> Decimal:
    return sum((header.amount(name) for header in headers), ZERO)


def _net_assets(headers: Sequence[Record]) -> Decimal:
    """Each block gives its own, or all repeat the fund's."""
    given = [header.number("patliq") for header in headers]
    readings = [sum(given, ZERO), *(given[:1] if len(set(given)) == 1 else ())]
    issued = sum(header.amount("valorcota") * header.amount("quantidade") for header in headers)
    return min(readings, key=lambda one: abs(one - issued))


def _shared_words(headers: Sequence[Record]) -> list[str]:
    """Those with which every block's name starts."""
    places = zip(*(header.get("nome").split() for header in headers), strict=False)
    return [words[0] for words in takewhile(lambda words: len(set(words)) == 1, places)]
