"""B3's listed terms beside a person's. Nothing here writes."""

import re
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.dispatch import receiver

from instruments.models import Asset, AssetTerms, Listing
from instruments.products import DETAILS
from instruments.products.derivatives import FUTURE
from instruments.products.options import AMERICAN, CALL, normal_underlying
from mam.core import batches, bulk
from mam.core.batches import CURRENT, Snapshot
from mam.core.errors import Refused
from mam.core.messages import Message, msg, noop
from mam.core.models import Batch

B3_INSTRUMENTS = "b3_instrumentos"
# A debenture's code, such as ABCDA1, can be spelled like an option's ticker.
_LIKE_A_DEBENTURE = re.compile(r"[A-Z0-9]{6}")
_CODES_AT_ONCE = 10_000


class Disagreement(NamedTuple):
    name: str
    typed: Any
    listed: Any

    def message(self, code: str) -> Message:
        return msg(
            "%(code)s, %(term)s: %(typed)s was entered, and B3 lists %(listed)s. What was "
            "entered applies. Leave it blank to follow B3.",
            code=code,
            term=label_of(self.name),
            typed=in_words(self.name, self.typed),
            listed=in_words(self.name, self.listed),
        )


def files(snapshot: Snapshot = CURRENT) -> QuerySet[Batch]:
    """Oldest first."""
    rows = Batch.objects.filter(kind=B3_INSTRUMENTS).defer("report").order_by("day", "pk")
    return rows.filter(voided_at=None) if snapshot == CURRENT else snapshot.filter(rows, "pk")


def standing(snapshot: Snapshot, day: date, tickers: Any) -> dict[str, Listing]:
    """By ticker, its last listing up to the day. `tickers` may be a query."""
    rows = snapshot.filter(Listing.objects.filter(ticker__in=tickers, day__lte=day))
    return {row.ticker: row for row in bulk.instances(rows.order_by("day", "batch_id", "pk"))}


def latest(codes: Iterable[str]) -> dict[str, Listing]:
    found: dict[str, Listing] = {}
    for part in bulk.chunked(codes, _CODES_AT_ONCE):
        found |= standing(CURRENT, date.max, part)
    return found


def bare_terms(assets: QuerySet[Asset]) -> dict[str, AssetTerms]:
    """By code, only the type, for those of these assets that lack terms and that B3 lists."""
    found = standing(CURRENT, date.max, assets.filter(terms=None).values("code"))
    return {
        code: AssetTerms(product=row.product)
        for code, row in found.items()
        if row.product == FUTURE or not _LIKE_A_DEBENTURE.fullmatch(code)
    }


def terms_of(row: Listing) -> dict[str, Any]:
    """By their columns in the `ativos` template."""
    is_option = row.product != FUTURE
    terms = {
        "ativo_objeto": row.underlying or None,
        "tipo_opcao": (CALL if row.call else "PUT") if is_option else None,
        "estilo_exercicio": (AMERICAN if row.american else "EUROPEIA") if is_option else None,
        "preco_exercicio": row.strike,
        "vencimento": row.expiry,
        "tamanho_contrato": row.size,
    }
    return {name: value for name, value in terms.items() if value is not None}


def disagreements(terms: AssetTerms, row: Listing) -> Iterator[Disagreement]:
    if terms.product != row.product:
        return
    for name, listed in terms_of(row).items():
        typed: Any = terms.maturity if name == "vencimento" else terms.detail(name)
        meant = normal_underlying(typed) if typed and name == "ativo_objeto" else typed
        if meant is not None and meant != listed:
            yield Disagreement(name, typed, listed)


def label_of(name: str) -> Message:
    return Message(DETAILS[name].label if name in DETAILS else noop("Maturity"))


def in_words(name: str, value: Any) -> Any:
    labels = DETAILS[name].labels if name in DETAILS else {}
    return Message(labels[value]) if value in labels else value


@receiver(batches.voided)
def _keep_what_later_files_need(batch: Batch, **_: Any) -> None:
    """A later file did not store again what this one had said."""
    if batch.kind != B3_INSTRUMENTS or not Listing.objects.filter(batch=batch).exists():
        return
    if later := files().filter(pk__gt=batch.pk, day__gte=batch.day).last():
        raise Refused(
            msg("%(name)s came later and builds on it. Void that first.", name=later.name)
        )
