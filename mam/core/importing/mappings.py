"""Column mappings, remembered by a table's set of headers."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import replace

from django.db import transaction
from django.utils import timezone

from mam.core import audit, locks
from mam.core.errors import Refused
from mam.core.importing.layout import Layout, all_layouts, identify, last_resort
from mam.core.messages import Message, msg, noop
from mam.core.models import ColumnMapping, User
from mam.core.reading import Document
from mam.core.reading.problems import UnknownHeader
from mam.core.reading.sheet import title_keys, titles_of
from mam.core.roles import ANALYSTS, require

REMEMBERED = audit.Action("core.mapping.remembered", noop("Column mapping remembered"))
FORGOTTEN = audit.Action("core.mapping.forgotten", noop("Column mapping forgotten"))


def headers_digest(titles: Iterable[str]) -> str:
    """The same whatever the headers' order, case and accents."""
    return hashlib.sha256(json.dumps(sorted(title_keys(titles))).encode()).hexdigest()


def interpret(
    document: Document, proposed: ColumnMapping | None = None
) -> tuple[Layout, Document, ColumnMapping | None]:
    """The layout, and the document as it is to be read. A layout that knows it needs no mapping."""
    try:
        layout = identify(document)
    except UnknownHeader as refusal:
        if mapping := proposed or _remembered(document):
            return _mapped(document, mapping)
        if not refusal.is_publishers and (loose := last_resort(document)):
            return loose, document, None
        raise
    missing = _missing_columns(layout, document)
    if missing and (mapping := proposed or _remembered(document)):
        return _mapped(document, mapping)
    # A date that is missing may be given with the file.
    if layout.template and missing - {layout.template.day_column}:
        layout = last_resort(document) or layout
    return layout, document, None


def _mapped(document: Document, mapping: ColumnMapping) -> tuple[Layout, Document, ColumnMapping]:
    return all_layouts()[mapping.kind], replace(document, mapping=dict(mapping.columns)), mapping


def _missing_columns(layout: Layout, document: Document) -> set[str]:
    if not (layout.template and layout.is_downloadable):
        return set()
    return {name for header in layout.template.headers(document) for name in header.missing}


def _remembered(document: Document) -> ColumnMapping | None:
    rows = (row for sheet in document.sheets if not sheet.hidden for _, row in sheet.head)
    digests = {headers_digest(titles_of(row)) for row in rows}
    live = ColumnMapping.objects.filter(forgotten_at=None, kind__in=all_layouts())
    return live.filter(headers_digest__in=digests).order_by("pk").last()


def note_of(mapping: ColumnMapping) -> Message:
    """What a file's report says of the mapping that it was read with."""
    if not mapping.pk:
        return msg("Read with this column mapping: %(pairs)s.", pairs=mapping.pairs)
    return msg(
        "Read with column mapping %(number)s, made for %(name)s: %(pairs)s.",
        number=str(mapping.pk),
        name=mapping.name,
        pairs=mapping.pairs,
    )


@transaction.atomic
def mapping_remember(*, actor: User, mapping: ColumnMapping) -> ColumnMapping:
    """Save a new mapping, in place of any other of the same headers."""
    require(actor, ANALYSTS)
    locks.hold("mappings")
    mapping.actor, mapping.headers_digest = actor, headers_digest(dict(mapping.columns))
    for old in ColumnMapping.objects.filter(
        forgotten_at=None, headers_digest=mapping.headers_digest
    ):
        mapping_forget(actor=actor, mapping=old)
    mapping.save()
    audit.record(REMEMBERED, actor=actor, subject=mapping, kind=mapping.kind, columns=mapping.pairs)
    return mapping


@transaction.atomic
def mapping_forget(*, actor: User, mapping: ColumnMapping, reason: str = "") -> None:
    """Its row stays, since the reports of the files that it read cite it."""
    require(actor, ANALYSTS)
    locks.hold("mappings")
    mapping.refresh_from_db()
    if mapping.forgotten_at:
        raise Refused(msg("This mapping is already forgotten."))
    mapping.forgotten_at = timezone.now()
    mapping.save(update_fields=["forgotten_at"])
    audit.record(FORGOTTEN, actor=actor, subject=mapping, reason=reason)
