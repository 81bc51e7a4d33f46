"""A valued fund as ANBIMA's position file, in layout 4.01 or 5.0."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.db.models import Max, prefetch_related_objects
from django.utils.text import slugify
from lxml import etree

from instruments.holdings import standing as standing_rows
from instruments.models import Firm, Fund, StatementLine, SubclassSet
from instruments.position_xml.directory import header_of
from instruments.position_xml.iso import writing as iso
from instruments.position_xml.schema import (
    ABROAD,
    CODE,
    HEADERS,
    NAME,
    NOT_XML,
    OTHER,
    REPO,
    REPO_ELEMENTS,
    ROOT,
    SECTIONS,
    STATED,
    UNITS,
    Element,
)
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import Installation
from mam.core.rounding import round_half_up, truncate
from pricing.analysis.position_xml import entries
from pricing.analysis.position_xml.entries import Elements, Entry
from pricing.analysis.position_xml.parts import NetLot, Parts, parts_of
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper
from pricing.models import FundValue, Run
from pricing.models.published import publication_of, value_is_out
from pricing.models.standing import Standing
from pricing.policies.content import joined
from pricing.valuation.tally import QUOTA_PLACES

# Decimals that the schema allows, by the start of an element's name. Money has two.
_PLACES = {"pu": 12, "preco": 12, "qt": 9, "quantidade": 9, "valorcota": 9, "taxa": 4}
# What another lot of the same asset cannot tell about this one.
_OF_ONE_LOT = ("pucompra", "principal", "tributos", "qtgarantia", "depgar", "premio", "vltotalpos")
_BONDS = ("titpublico", "titprivado", "debenture")
V4, V5 = "4.01", "5.0"
# By their names in the `export` command and among a destination's tables.
LAYOUTS = {"xml": V4, "xml5": V5}
# What layout 5.0 cannot do without.
_NEEDED = ("cnpjadm", "cnpjgestor", "cnpjcustodiante")
_NEEDED_BY_A_FUND = ("cnpj", "valorcota", "quantidade")


class Unwritable(Refused):
    def __init__(self, causes: list[Message]) -> None:
        self.causes = causes
        super().__init__(joined(causes, " "))


def file_name(value: FundValue, layout: str = V4) -> str:
    fund, ending = value.fund, "_5-0" if layout == V5 else ""
    name = slugify(fund.full_name)[:60]
    return f"{fund.cnpj or fund.pk}_{value.run.day:%Y%m%d}_{name}{ending}.xml"


def identifiers(fund: Fund, longest_name: int = 50) -> Elements:
    """The name, the CNPJ, the manager and the custodian are the register's.

    The administrator is this institution unless a file or the form said otherwise.
    """
    house, given = Installation.get(), header_of(fund)
    own = {} if given.get("cnpjadm", house.cnpj) != house.cnpj else {"nomeadm": house.name[:50]}
    # An import gives a fund a class only to tell it from a namesake.
    marks = given.get("codcart"), given.get("isin"), wording.cnpj(fund.cnpj), ABROAD
    has_class = fund.class_name not in marks
    registered = {"nome": (fund.full_name if has_class else fund.name)[:longest_name]}
    registered["cnpj"] = fund.cnpj or ("0" if set(given.get("cnpj", "")) == {"0"} else "")
    for role, firm in firms_of(fund).items():
        # A file's name and CNPJ go together, so a name alone replaces neither.
        if firm.cnpj or f"nome{role}" not in given:
            registered[f"nome{role}"] = firm.name[:50]
        if firm.cnpj:
            registered[f"cnpj{role}"] = firm.cnpj
    return own | {"cnpjadm": house.cnpj} | given | registered


def firms_of(fund: Fund) -> dict[str, Firm]:
    """Those that the register has, by the ending of their elements."""
    firms = {"gestor": fund.manager, "custodiante": fund.custodian}
    return {role: firm for role, firm in firms.items() if firm}


def write(value: FundValue, standing: Standing | None = None, layout: str = V4) -> bytes:
    """Raises `Unwritable` with every cause. `standing` is for one version of several of a run."""
    if value.net_assets is None:
        raise Unwritable([msg("The fund is incomplete, so it has no net assets.")])
    parts, header = parts_of(value), identifiers(value.fund, 140 if layout == V5 else 50)
    quota, quotas = value.quota, value.balance.quotas if value.balance else None
    if value.subclasses:
        # A class has no quota of its own, so it gives its subclasses' average.
        quotas = quotas or sum((one.quotas for one in value.subclass_values), Decimal(0))
        quota = truncate(value.net_assets / quotas, QUOTA_PLACES)
    header |= {
        "dtposicao": value.run.day,
        "valorcota": quota,
        "quantidade": quotas,
        "patliq": value.net_assets,
        "valorativos": value.net_assets - parts.receivable + parts.payable,
        "valorreceber": parts.receivable,
        "valorpagar": parts.payable,
    }
    root = (_as_5 if layout == V5 else _as_4)(value, parts, header)
    # The layout has no element for this.
    stands, version = (standing or Standing.of_value(value)).keys
    root.addprevious(etree.Comment(f" publicado: {str(stands).lower()}; versao: {version or '-'} "))
    tree = root.getroottree()
    return bytes(etree.tostring(tree, encoding="UTF-8", xml_declaration=True, pretty_print=True))


def write_all(run: Run, folder: Path, layout: str = V4) -> tuple[int, list[Message]]:
    """Every fund that can be written. Returns how many, and why the others were not."""
    folder.mkdir(parents=True, exist_ok=True)
    published, count, refusals = publication_of(run.day), 0, []
    for value in run.fund_values.annotate(is_out=value_is_out()).order_by("fund__key"):
        try:
            if published and value.net_assets is not None and not value.is_out:
                raise Unwritable([msg("It was left out of the day's publication.")])
            (folder / file_name(value, layout)).write_bytes(write(value, layout=layout))
            count += 1
        except Unwritable as refusal:
            text = msg(
                "%(name)s was not written. %(why)s", name=str(value.fund), why=refusal.message
            )
            refusals.append(text)
    return count, refusals


def _as_4(value: FundValue, parts: Parts, header: Elements) -> Any:
    kind = "carteira" if "codcart" in header else "fundo"
    root, causes = etree.Element(ROOT), list[Message]()
    fund = etree.SubElement(root, kind)
    causes += _add(fund, "header", HEADERS[kind], header, str(value.fund))
    sections: dict[str, list[tuple[str, Elements]]] = defaultdict(list)
    for _, paper, entry in _holdings(value, parts, header):
        code = paper.code
        if entry is None:
            causes.append(msg("%(name)s: the layout has no section that we can fill.", name=code))
        else:
            sections[entry[0]].append((code, entry[1]))
    for section, elements in _accounts(value, parts):
        sections[section].append((str(value.fund), elements))
    for section, layout in SECTIONS.items():
        for name, elements in sections[section]:
            causes += _add(fund, section, layout, elements, name)
    if causes:
        raise Unwritable(list({str(cause): cause for cause in causes}.values()))
    return root


def _as_5(value: FundValue, parts: Parts, header: Elements) -> Any:
    needed = _NEEDED if "codcart" in header else (*_NEEDED_BY_A_FUND, *_NEEDED)
    if lacking := [name for name in needed if not header.get(name)]:
        raise Unwritable([_lacks(str(value.fund), "BalForAcct", lacking)])
    sections = []
    for lot, paper, entry in _holdings(value, parts, header):
        section, known = entry or (OTHER, entries.names(paper))
        if "dtretorno" not in known and (repo := entries.repo(paper)):
            section, known = OTHER, known | repo
        own = {CODE: paper.code, UNITS: lot.line.position.quantity, STATED: lot.value}
        sections.append((section, known | own | {"puposicao": lot.line.pu}))
    sections += [entry for entry in _accounts(value, parts) if entry[0] != "fidc"]
    if credits := parts.credits:
        whole = {UNITS: Decimal(1), STATED: credits, "puposicao": credits}
        sections.append(("fidc", whole | {NAME: "DIREITOS CREDITORIOS"}))
    classes = standing_rows(SubclassSet, CURRENT, value.run.day, [value.fund_id]).values()
    isins = {one.name: one.isin for found in classes for one in found.subclasses.all()}
    listed = [
        {"nome": one.name, "idsubclasse": one.cvm_id, "isin": isins.get(one.name)}
        | {"quantidade": one.quotas, "valorcota": one.quota, "patliq": one.net_assets}
        for one in value.subclass_values
    ]
    return iso.document(header, listed, sections, value.run.started_at)


def _holdings(
    value: FundValue, parts: Parts, header: Elements
) -> Iterator[tuple[NetLot, Paper, Entry | None]]:
    inputs = Inputs.stored_by(value.run)
    # What was redeemed since the position's date is among the receivables.
    lots = [lot for lot in parts.lots if lot.line.pu is not None and lot.line.position.quantity]
    papers = {p.id: p for p in inputs.papers({lot.line.position.asset_id for lot in lots})}
    stored = [paper.terms for paper in papers.values() if paper.terms and paper.terms.pk]
    prefetch_related_objects(stored, "issuer")
    lines = StatementLine.objects.filter(statement__batch__voided_at=None).exclude(section=OTHER)
    own = {line.position_id: line for line in lines.filter(position__portfolio=value.portfolio_id)}
    others = lines.filter(position__asset__in=papers).values("position__asset")
    newest = lines.filter(pk__in=others.annotate(last=Max("pk")).values("last"))
    last = {
        line.position.asset_id: line for line in newest.select_related("position") if line.position
    }
    for lot in lots:
        position = lot.line.position
        paper = papers[position.asset_id]
        entry = _known(lot, paper, inputs, own.get(position.pk) or last.get(paper.id))
        if entry:
            section, known = entry
            known = {"cnpjcorretora": header.get("cnpjcorretora")} | known
            entry = section, known | entries.figures(section, lot, paper, known)
        yield lot, paper, entry


def _known(lot: NetLot, paper: Paper, inputs: Inputs, line: StatementLine | None) -> Entry | None:
    """The register's terms, with the rest from a file that held this lot or its asset."""
    position, entry = lot.line.position, entries.identity(paper, inputs)
    if line:
        said = dict(line.elements)
        if line.position_id != position.pk and "dtretorno" not in said:
            dropped = (*_OF_ONE_LOT, "dtoperacao") if line.section in _BONDS else _OF_ONE_LOT
            said = {name: text for name, text in said.items() if name not in dropped}
        entry = line.section, (entry[1] if entry else {}) | said | entries.corrected(paper, said)
    if entry and entry[0] in _BONDS:
        entry[1].setdefault("dtoperacao", position.purchase_day or inputs.day)
    return entry


def _accounts(value: FundValue, parts: Parts) -> Iterator[Entry]:
    """The fund's accounts. Those of its last position file are kept if they add up to ours."""
    statement = value.balance.statements.first() if value.balance else None
    said = statement.accounts if statement else []
    for section, name, side, total in (
        ("caixa", "saldo", "", parts.cash),
        ("provisao", "valor", "C", parts.receivable),
        ("provisao", "valor", "D", parts.payable),
    ):
        rows = [row for kind, row in said if (kind, row.get("credeb", "")) == (section, side)]
        if sum(Decimal(row[name]) for row in rows) != total:
            flipped = "D" if side == "C" else "C"
            one = {name: abs(total) if side else total, "credeb": flipped if total < 0 else side}
            rows = [one] if total else []
        yield from ((section, row) for row in rows)
    if statement and statement.day == value.run.day:
        yield from ((kind, row) for kind, row in said if kind not in ("caixa", "provisao"))
    if parts.credits:
        yield "fidc", {"valorfinanceiro": parts.credits}


def _add(parent: Any, tag: str, layout: list[Element], given: Elements, of: str) -> list[Message]:
    """Write a section. Returns what it lacks."""
    section, lacking, causes = etree.SubElement(parent, tag), [], []
    for element in layout:
        name, text = element.name, _text(element.name, given.get(element.name))
        if name == REPO and given.get("dtretorno", "").strip("0"):
            causes += _add(section, REPO, REPO_ELEMENTS, given, of)
        fits = text and element.shortest <= len(text) <= element.longest
        if fits and name.startswith("cnpj") and not (text.isdigit() or name.startswith("cnpjcpf")):
            cause = msg(
                "%(name)s: the CNPJ %(cnpj)s has letters, which layout 4.01 does not accept.",
                name=of,
                cnpj=text,
            )
            causes.append(cause)
        elif fits:
            etree.SubElement(section, name).text = text
        elif element.default:
            etree.SubElement(section, name).text = element.default
        elif not element.optional:
            lacking.append(name)
    if lacking:
        causes.append(_lacks(of, tag, lacking))
    return causes


def _lacks(name: str, section: str, elements: list[str]) -> Message:
    return msg(
        "%(name)s: missing or unfit for the section %(section)s: %(elements)s.",
        name=name,
        section=section,
        elements=", ".join(elements),
    )


def _text(name: str, value: Any) -> str:
    if isinstance(value, date):
        return f"{value:%Y%m%d}"
    if isinstance(value, Decimal):
        places = next((n for start, n in _PLACES.items() if name.startswith(start)), 2)
        return f"{round_half_up(value, places).normalize() + 0:f}"
    text = "" if value is None else NOT_XML.sub(" ", str(value)).strip()
    return re.sub(r"[./-]", "", text) if name.startswith("cnpj") else text
