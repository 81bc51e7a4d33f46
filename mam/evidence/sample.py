"""The pack of some assets on some dates.

A source file, an ata and the log tell of other assets too. So it has only these assets' own rows of
the first, and names each file and ata by its hash.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from itertools import groupby
from typing import IO, Any

from django.db.models import Q, QuerySet

from committee.models import Ata, AtaStatus, Proposal
from instruments.merges import Merges
from instruments.models import AssetTerms, Schedule
from mam.core import integrity
from mam.core.batches import CURRENT
from mam.core.exporting import to_csv
from mam.core.messages import Message, msg
from mam.core.models import AuditHead, Batch, EvidencePack, StoredFile
from mam.core.wording import say
from mam.evidence import readme
from mam.evidence.archive import Archive, records, safe_name
from marketdata.models import ListedClose, PublishedPrice, Quote, StatedValue, Trade
from pricing.analysis import exports
from pricing.analysis.explanation import explain_price
from pricing.analysis.exported_explanation import explanation_keys
from pricing.analysis.exports import EXPORTS
from pricing.market.inputs import Inputs
from pricing.models import Policy, Price, Run
from pricing.models.published import price_is_out, publication_of, value_is_out
from pricing.models.selectors import standing_run
from pricing.models.standing import Standing
from pricing.policies.kinds.methodology import Methodology
from pricing.publishing import integrity as pricing_integrity
from pricing.publishing.settlement import standing_review
from pricing.valuation.lines import lines_among

HEADERS = {
    "sample": ("codigo", "data_pedida", "data", "pu", "publicado", "versao", "caminho"),
    **{name: EXPORTS[name].keys for name in ("prices", "positions", "exceptions")},
    "files": ("lote", "nome", "sha256", "descartado_em"),
}


class Sample:
    def __init__(self, output: IO[bytes], pack: EvidencePack) -> None:
        self.archive, self.pack = Archive(output), pack
        self.tables: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self.notes: list[Message] = []
        self.batches: set[int] = set()
        self.policies: dict[int, Policy] = {}
        self.merges = Merges.of()

    def write(self, progress: Callable[[int], Any]) -> None:
        asked = [(date.fromisoformat(day), code) for day, code in self.pack.sample or ()]
        items = sorted((CURRENT.calendar(day).preceding(day), code, day) for day, code in asked)
        done = 0
        with self.archive.zip:
            for day, own in groupby(items, lambda item: item[0]):
                self._day(day, wanted := [item[1:] for item in own])
                progress(99 * (done := done + len(wanted)) // len(items))
            self._close({code for _day, code in asked})

    def _day(self, day: date, wanted: list[tuple[str, date]]) -> None:
        # The business day before the first date may be outside the auditor's period.
        run = standing_run(day) if day >= self.pack.first_day else None
        prices = self._prices(run, {code for code, _asked in wanted}) if run else {}
        for code, asked in wanted:
            said: dict[str, Any] = {"code": code, "day": day}
            if asked != day:
                text = msg("%(asked)s is no business day: see %(day)s.", asked=asked, day=day)
                self.notes.append(text)
            if not run:
                self.notes.append(msg("%(code)s is missing: %(day)s has no prices.", **said))
            elif code not in prices:
                self.notes.append(msg("%(code)s is missing: it was not live on %(day)s.", **said))
            for figures in prices.get(code, [(None, False, None, None)]):
                self.tables["sample"].append((code, asked, day, *figures))

    def _prices(self, run: Run, codes: set[str]) -> dict[str, list[tuple[Any, ...]]]:
        """Writes the day. A code has several prices if its twin had not yet been merged."""
        pricing_integrity.check_results(run)
        names = codes | {twin for twin, kept in self.merges.codes.items() if kept in codes}
        rows = run.prices.filter(asset__code__in=names).annotate(is_out=price_is_out())
        prices: list[Any] = list(exports.with_codes(rows).order_by("asset__code"))
        standing, found = Standing.of_run(run), defaultdict(list)
        for price in prices:
            keys, code = standing.where(price.is_out).keys, price.asset.code
            row = *exports.price_row(price, run.day), *keys
            self.tables["prices"].append(
                row := (*row, *exports.code_keys(price), *exports.evidence_keys(price))
            )
            path = f"assets/{price.asset_id}-{safe_name(code.replace('/', '-'))}/{run.day}.json"
            self.archive.add_json(
                path, dict(zip(HEADERS["prices"], row, strict=True)) | self._why(price)
            )
            found[self.merges.code(code)].append((price.pu, *keys, path))
            said: dict[str, Any] = {"code": code, "day": run.day}
            if price.pu is None:
                self.notes.append(msg("%(code)s has no price on %(day)s.", **said))
            elif not price.is_out:
                self.notes.append(msg("The price of %(code)s on %(day)s is not published.", **said))
        self._holders(run, {price.asset_id for price in prices}, standing)
        every = exports.exception_rows(standing_review(run), publication_of(run.day))
        self.tables["exceptions"] += (row for row in every if row[2] in names)
        return found

    def _holders(self, run: Run, asset_ids: set[int], standing: Standing) -> None:
        values = run.fund_values.annotate(is_out=value_is_out()).select_related("fund", "portfolio")
        value: Any
        for value, line in lines_among(list(values.order_by("fund__key")), asset_ids):
            row = exports.position_row(value.fund, run.day, line)
            keys = standing.where(value.is_out).keys
            self.tables["positions"].append((*row, *keys, *exports.origin_keys(line)))
            self.batches.add(value.portfolio.batch_id)
            if standing.stands and not value.is_out:
                fund = str(value.fund)
                self.notes.append(
                    msg("%(fund)s is not published on %(day)s.", fund=fund, day=run.day)
                )

    def _why(self, price: Price) -> dict[str, Any]:
        why = explain_price(price)
        self.policies |= {one.pk: one for one in (price.policy, why.methodology) if one}
        if not why.methodology:
            text = msg("No methodology had been approved on %(day)s.", day=price.run.day)
            self.notes.append(text)
        self.batches.update(batch.pk for _input, batch in why.inputs if batch)
        rows = {name: found for name, own in _observations(price) if (found := records(own))}
        self.batches.update(row["batch_id"] for found in rows.values() for row in found)
        return explanation_keys(price, why) | {"registros": rows}

    def _policy(self, policy: Policy, codes: set[str]) -> None:
        """Its content, only if it is about one of these assets alone or is the methodology."""
        about = ("id", "kind", "effective_from", "expires_on", "approved_at", "decision_label")
        content = {name: getattr(policy, name) for name in about}
        concern = policy.content.concerns()
        if policy.kind == Methodology.kind or (concern and concern.asset in codes):
            content |= {"data": policy.data, "reason": policy.reason}
        proposals = Proposal.objects.filter(policy__in=[policy.pk, policy.whole_id or 0])
        atas = Ata.objects.filter(meeting__in=proposals.values("item__meeting"))
        sealed = atas.filter(status=AtaStatus.SEALED).order_by("pk")
        content["atas"] = {str(ata): ata.file.sha256 for ata in sealed if ata.file}
        if not content["atas"]:
            text = msg("No sealed ata records policy %(number)s.", number=str(policy.pk))
            self.notes.append(text)
        self.archive.add_json(f"policies/{policy.pk}-{policy.kind}.json", content)

    def _close(self, codes: set[str]) -> None:
        pricing_integrity.policies()
        for _pk, policy in sorted(self.policies.items()):
            self._policy(policy, codes)
        for batch in Batch.objects.filter(pk__in=self.batches).defer("report").order_by("pk"):
            file: StoredFile | None = batch.file
            row = batch.pk, batch.name, file and file.sha256, file and file.disposed_at
            self.tables["files"].append(row)
            if file and file.disposed_at:
                self.notes.append(msg("%(name)s was disposed of.", name=batch.name))
        for name, header in HEADERS.items():
            self.archive.add(f"{name}.csv", [to_csv(header, self.tables[name])])
        head = AuditHead.objects.get()
        integrity.chain()
        self.archive.add("log/head.txt", [f"{head.number} {head.hash}\n".encode()])
        notes = list({say(note): note for note in self.notes}.values())
        readme.add_to(self.archive, self.pack.first_day, self.pack.last_day, notes, is_sample=True)
        self.archive.seal()


def _observations(price: Price) -> Iterator[tuple[str, QuerySet[Any]]]:
    """The asset's own rows that the run saw, of the day and of the date of its evidence."""
    inputs, code = Inputs.of_run(price.run), price.asset.code
    seen, days = inputs.snapshot, [day for day in (inputs.day, price.as_of) if day]
    yield "termos", AssetTerms.objects.filter(pk=price.terms_id or 0)
    yield "eventos", seen.winning(Schedule.objects.filter(asset=price.asset_id), "asset")
    own = Q(code=code, day__in=days)
    yield "precos_publicados", seen.filter(PublishedPrice.objects.filter(own))
    yield "fechamentos", seen.filter(ListedClose.objects.filter(own))
    yield "negocios", seen.filter(Trade.objects.filter(own))
    yield "valores_declarados", seen.filter(StatedValue.objects.filter(own))
    used = (price.evidence or {}).get("quotes")
    yield "cotacoes", Quote.objects.filter(pk__in=used if isinstance(used, list) else [])
