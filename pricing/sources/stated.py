"""Funds' quotas, appraisals, book values and cost."""

from collections.abc import Sequence
from datetime import date, timedelta

from instruments.products import AssetClass
from instruments.products.appraised import ACQUIRED
from instruments.products.details import COST
from mam.core import wording
from mam.core.messages import Message, msg, noop
from marketdata.models import StatedValue
from pricing.engine import MissingInput
from pricing.market.answers import NoAnswer
from pricing.market.closes import has_session
from pricing.market.inputs import Inputs
from pricing.market.odd_rows import QUOTA_FILES, odd_row, row_set_aside
from pricing.market.papers import Paper
from pricing.market.reads import OWN_WATERFALL, QUOTAS, Reads
from pricing.market.stated import quotas
from pricing.market.stated.appraisals import cost_ends, standing_values
from pricing.market.stated.quotas import Quota, Quotas
from pricing.sources.base import Source, register
from pricing.sources.itemised import Item, Itemised, Working, carried_working, term


class _QuotaSource(Itemised):
    classes = (AssetClass.QUOTA, AssetClass.LISTED_FUND, AssetClass.OTHER)

    def is_alternative(self, paper: Paper, inputs: Inputs) -> bool:
        """CVM and the administrator pass on the same figure."""
        return inputs.sources_for(paper)[0] not in (quotas.CVM, quotas.ADMINISTRATOR)

    def load(self, papers: Sequence[Paper], inputs: Inputs) -> None:
        quotas.load_quotas(inputs, papers)

    def pick(self, known: Quotas, paper: Paper, inputs: Inputs) -> tuple[Quota, list[Item]]:
        raise NotImplementedError

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        assert paper.product
        if paper.product.asset_class is AssetClass.LISTED_FUND and not has_session(inputs):
            raise MissingInput(
                msg("Without B3's closes of the day, it may well have traded."), "file"
            )
        known = quotas.quotas_of(inputs, paper)
        quota, items = self.pick(known, paper, inputs)
        before = known.before(quota.day)
        is_confirmed = isinstance(quota.row, StatedValue) and quota.row.confirmed
        if not is_confirmed and (cause := quotas.doubt(inputs, quota.day, quota.value, before)):
            raise MissingInput(msg("%(cause)s It needs confirmation.", cause=cause), "quota")
        is_late = paper.product.asset_class is AssetClass.QUOTA and quota.day < inputs.day
        if is_late and inputs.awaits_quotas:
            text = msg(
                "Its last quota is of %(day)s, and repeats only after 11:00 on the next "
                "business day.",
                day=quota.day,
            )
            raise MissingInput(text, "quota")
        items += [
            Item(msg("Quota of %(day)s", day=one.day), one.value, one.row)
            for one in filter(None, (quota, before))
        ]
        if is_confirmed:
            items.append(Item(msg("Confirmed by"), quota.row.batch.actor))
        return carried_working(Working(quota.day, quota.value, items), paper, inputs, "quota")


@register
class CvmQuota(_QuotaSource):
    key = quotas.CVM
    fonte = "cvm"
    label = noop("CVM's quota")
    description = noop(
        "The last quota that the fund reported to CVM, unless its administrator gave one as "
        "recent. A large move needs confirmation, and a late quota follows the methodology's rule."
    )
    reads = QUOTAS

    def pick(self, known: Quotas, paper: Paper, inputs: Inputs) -> tuple[Quota, list[Item]]:
        if not (cnpj := quotas.cnpj_of(paper)):
            raise MissingInput(
                msg("Its terms give no CNPJ by which to find it in CVM's file."), "more_terms"
            )
        unknown_from = known.cvm[-1].day + timedelta(1) if known.cvm else date.min
        if odd := odd_row(inputs, QUOTA_FILES, cnpj, unknown_from):
            raise MissingInput(row_set_aside(odd).why, "quota")
        # A class that split into subclasses reports no more quotas of its own.
        split = {name for name, day in known.subclasses.items() if day >= unknown_from}
        if split and not (known.cvm and quotas.subclass_of(paper)):
            raise MissingInput(quotas.which_subclass(paper, "CVM", split), "more_terms")
        if not known.cvm:
            raise MissingInput(msg("CVM has no quota of it up to %(day)s.", day=inputs.day), "file")
        if _last_day(known.administrator, quotas.ADMINISTRATOR, paper, inputs) >= known.cvm[-1].day:
            raise MissingInput(
                msg("The administrator gave a quota that is at least as recent."), ""
            )
        return known.cvm[-1], [Item(Message("CNPJ"), wording.cnpj(cnpj))]


@register
class AdministratorQuota(_QuotaSource):
    key = quotas.ADMINISTRATOR
    fonte = "administrador"
    label = noop("Administrator's quota")
    description = noop(
        "The last quota that the fund's administrator gave, unless CVM has a later one. A large "
        "move needs confirmation, and a late quota follows the methodology's rule."
    )
    reads = QUOTAS

    def pick(self, known: Quotas, paper: Paper, inputs: Inputs) -> tuple[Quota, list[Item]]:
        if not known.administrator:
            raise MissingInput(
                msg("Its administrator gave no quota up to %(day)s.", day=inputs.day), "quota"
            )
        quota = known.administrator[-1]
        if _last_day(known.cvm, quotas.CVM, paper, inputs) > quota.day:
            raise MissingInput(msg("CVM has a later quota."), "")
        assert isinstance(quota.row, StatedValue)
        return quota, [Item(msg("The fund's administrator"), quota.row.author)]


def _last_day(rival: list[Quota], source: str, paper: Paper, inputs: Inputs) -> date:
    """Of the other origin's quotas. They do not count once the committee sets it aside."""
    assert paper.product
    is_listed = source in inputs.sources_for(paper)
    counts = is_listed and not inputs.set_aside(source, paper.code)
    return rival[-1].day if rival and counts else date.min


def _reports(inputs: Inputs) -> dict[tuple[str, str], StatedValue]:
    return standing_values(inputs.snapshot, inputs.day)


class _Unlisted(Itemised):
    level = 3
    classes = (AssetClass.APPRAISED, AssetClass.SHARE, AssetClass.OTHER)
    goes_stale = False


@register
class Appraisal(_Unlisted):
    key = "appraisal"
    fonte = "laudo"
    label = noop("Appraisal")
    description = noop("The last appraisal, with its report attached. It lasts a year at most.")
    formula = noop("PU = total value ÷ units")
    kind, need = StatedValue.Kind.APPRAISAL, "appraisal"
    reads = Reads(StatedValue)

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        row = inputs.derived(_reports).get((paper.code, self.kind.value))
        name = Message(self.label)
        if row is None:
            text = msg("%(source)s: there is none up to %(day)s.", source=name, day=inputs.day)
            raise MissingInput(text, self.need)
        if row.valid_until and row.valid_until < inputs.day:
            text = msg("%(source)s: the last expired on %(day)s.", source=name, day=row.valid_until)
            raise MissingInput(text, self.need)
        items = [
            Item(msg("Total value (R$)"), row.value, row),
            Item(msg("Units"), row.units),
            Item(msg("Appraiser or auditor"), row.author),
            Item(msg("Date"), row.day),
            Item(msg("Valid until"), row.valid_until),
        ]
        return carried_working(Working(row.day, row.pu, items), paper, inputs, self.need)


@register
class BookValue(Appraisal):
    key = "book_value"
    fonte = "patrimonio"
    label = noop("Book value")
    description = noop(
        "The equity method: the company's equity for each share, from its last statements, "
        "which are attached. It lasts a year at most."
    )
    kind, need = StatedValue.Kind.EQUITY, "statements"
    reads = Reads(StatedValue)


def was_valued(paper: Paper, inputs: Inputs) -> bool:
    """Whether it has had an appraisal or statements of a kind that its waterfall names."""
    return any(
        source.key in inputs.sources_for(paper)
        and (paper.code, source.kind.value) in inputs.derived(_reports)
        for source in (Appraisal, BookValue)
    )


@register
class Cost(_Unlisted):
    key = "cost"
    fonte = "custo"
    label = noop("Cost")
    description = noop(
        "What one unit cost, until its first appraisal or statements. Except for a listed share, "
        "it stands for a year at most."
    )
    yields_to_marks = True
    reads = Reads(StatedValue, OWN_WATERFALL)

    def work(self, paper: Paper, inputs: Inputs) -> Working:
        assert paper.terms and paper.product
        if was_valued(paper, inputs):
            raise MissingInput(msg("Once it has been valued, it does not go back to cost."), "")
        cost = term(paper, COST)
        items = [Item(msg("Cost"), cost, paper.terms)]
        if paper.product.asset_class is AssetClass.SHARE:
            return Working(inputs.day, cost, items)
        acquired, ends = term(paper, ACQUIRED), cost_ends(paper.terms)
        if ends and ends < inputs.day:
            raise MissingInput(msg("Its cost stood only until %(day)s.", day=ends), "")
        items += [Item(msg("Acquired on"), acquired), Item(msg("Valid until"), ends)]
        working = Working(min(acquired, inputs.day), cost, items)
        return carried_working(working, paper, inputs, "appraisal")


@register
class Unapproved(Source):
    key = "unapproved"
    fonte = "comite"
    label = noop("Blocked until a method is approved")
    description = noop(
        "A new kind of asset has no price until the committee approves a policy that describes "
        "its method and names its sources."
    )
    classes = (AssetClass.OTHER,)
    reads = Reads()

    def answer(self, paper: Paper, inputs: Inputs) -> NoAnswer:
        return NoAnswer(
            msg("The committee has approved no method for this kind of asset."), "method"
        )
