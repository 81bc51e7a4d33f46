"""Making a delivery's files and manifest. Nothing here writes."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from django.utils import timezone

from mam.core.exporting import FORMATS, json_cell
from mam.core.messages import Message, msg
from mam.core.models import Installation
from mam.core.wording import say
from mam.delivery.figures import ADDED, Change, Figures, fund_changes, price_changes
from mam.delivery.models import MANIFEST, Content, Delivery, Destination, Occasion, State
from pricing.analysis.exports import EXPORTS
from pricing.analysis.position_xml import writing

Terms = dict[str, Any]
Omission = tuple[int, str, dict[str, Any]]
# The manifest's `tipo`.
FIRST, RELEASE, CORRECTION = "publicacao", "complemento", "republicacao"
WITHDRAWAL, REPEAT, TEST = "retirada", "reenvio", "teste"


class Needless(Exception):
    """The destination would learn nothing from this delivery."""

    def __init__(self, why: Message) -> None:
        super().__init__(why)
        self.why = why


@dataclass
class Packed:
    terms: Terms
    # By name, with the manifest last.
    files: dict[str, bytes] = field(default_factory=dict)
    omissions: list[Omission] = field(default_factory=list)
    was_replaced: bool = False


def terms_of(destination: Destination) -> Terms:
    return {
        "fund_ids": destination.fund_ids(),
        "tables": destination.tables,
        "format": destination.format,
    }


def is_outdated(terms: Terms, destination: Destination) -> bool:
    """Whether files made under `terms` may no longer go. A fund that it gained is no obstacle."""
    now = terms_of(destination)
    shared = _shared(terms["fund_ids"], now["fund_ids"])
    return terms != now | {"fund_ids": shared}


def pack(delivery: Delivery) -> Packed:
    """Raises `Needless`. Every earlier delivery to its destination must have ended."""
    packed = Packed(terms_of(delivery.destination))
    about = {"tipo": TEST} if delivery.is_test else _fill(packed, delivery)
    files = [
        {"nome": name, "bytes": len(data), "sha256": hashlib.sha256(data).hexdigest()}
        for name, data in packed.files.items()
    ]
    manifest = {
        "id": str(delivery.key),
        "sequencia": delivery.number,
        "instituicao": str(Installation.get()),
        "destino": delivery.destination.name,
        "gerado_em": timezone.localtime().isoformat(timespec="seconds"),
        **about,
        "arquivos": files,
    }
    text = json.dumps(manifest, default=json_cell, ensure_ascii=False, indent=1)
    packed.files[MANIFEST] = f"{text}\n".encode()
    return packed


def _fill(packed: Packed, delivery: Delivery) -> dict[str, Any]:
    """Adds the files, and returns what the manifest says of the day."""
    version, tables = delivery.carries, packed.terms["tables"]
    if version and version.is_withdrawn:
        raise Needless(
            msg("Version %(version)s was withdrawn before its turn.", version=version.version)
        )
    now = Figures(version, packed.terms["fund_ids"])
    had, is_owed = _last_received(delivery, packed.terms)
    has_funds = bool(set(tables) - {Content.PRICES})
    changes = [
        *(fund_changes(had, now) if had and has_funds else ()),
        *(price_changes(had, now) if had and Content.PRICES in tables else ()),
    ]
    packed.was_replaced = bool(version) and not now.standing.stands
    if not (changes or is_owed):
        if had is None and now.is_empty:
            raise Needless(msg("It has received nothing of this day, and none of it is for it."))
        if had and delivery.occasion != Occasion.BY_HAND:
            raise Needless(msg("Nothing that it gets has changed."))
    write, extension = FORMATS[packed.terms["format"]].write, packed.terms["format"]
    for table in tables if version else ():
        if layout := writing.LAYOUTS.get(table):
            packed.files |= dict(_position_files(now, layout, packed.omissions))
        else:
            packed.files[f"{table}.{extension}"] = write(EXPORTS[table].keys, now.rows(table))
    if changes:
        packed.files[f"changes.{extension}"] = write(Change._fields, changes)
    funds = [
        {"fundo": str(row.fund), "cnpj": row.fund.cnpj or None, "versao_fundo": row.version}
        for row in now.funds.values()
    ]
    return {
        "tipo": _kind(delivery, had, changes),
        "data": delivery.day,
        "versao": version and version.version,
        "versao_anterior": had and had.publication and had.publication.version,
        "publicado": bool(version) and not packed.was_replaced,
        # A person's words may name any fund.
        "motivo": _reason(delivery) if now.fund_ids is None and has_funds else None,
        "fundos": funds if has_funds else [],
        "fundos_retidos": [str(fund) for fund in now.held] if has_funds else [],
        "omissoes": [{"fundo": name, "motivo": say(why)} for _, name, why in packed.omissions],
        "mudancas": [change._asdict() for change in changes],
    }


def _last_received(delivery: Delivery, terms: Terms) -> tuple[Figures | None, bool]:
    """What the destination has of this day, and whether it is owed more even if nothing changed.

    It is, if one that was given up may have come since, or if its figures say that they do not
    stand. Of a fund that is no longer its own, it is told nothing more.
    """
    assert delivery.day
    earlier = delivery.destination.deliveries.filter(
        publication__day=delivery.day,
        number__lt=delivery.number,
        state__in=(State.DELIVERED, State.CANCELLED),
    ).order_by("number")
    last = earlier.filter(state=State.DELIVERED).last()
    is_owed = last != earlier.last() or bool(last and last.was_replaced)
    if last is None or last.carries is None:
        return None, is_owed
    # One that was confirmed after a restore may have been packed only after the backup.
    fund_ids = _shared((last.terms or terms)["fund_ids"], terms["fund_ids"])
    return Figures(last.carries, fund_ids), is_owed


def _shared(ids: list[int] | None, others: list[int] | None) -> list[int] | None:
    if ids is None or others is None:
        return others if ids is None else ids
    return sorted(set(ids) & set(others))


def _kind(delivery: Delivery, had: Figures | None, changes: list[Change]) -> str:
    if delivery.carries is None or (changes and delivery.occasion == Occasion.WITHDRAWN):
        return WITHDRAWAL
    if had is None:
        return FIRST
    if not changes:
        return REPEAT
    return RELEASE if all(change.mudanca == ADDED for change in changes) else CORRECTION


def _reason(delivery: Delivery) -> str | None:
    version = delivery.publication
    assert version
    return (version.reason if version == delivery.carries else version.withdrawal.reason) or None


def _position_files(
    figures: Figures, layout: str, omissions: list[Omission]
) -> Iterator[tuple[str, bytes]]:
    """A fund that lacks an identifier does not keep the others back."""
    for value in figures.values():
        try:
            yield writing.file_name(value, layout), writing.write(value, figures.standing, layout)
        except writing.Unwritable as refusal:
            # Once, though the destination gets both layouts.
            if all(pk != value.pk for pk, *_ in omissions):
                omissions.append((value.pk, str(value.fund), refusal.causes[0].to_json()))
