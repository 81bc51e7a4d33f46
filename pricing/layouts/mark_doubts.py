"""What is wrong or unlikely in a file's opening marks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal

from instruments.merges import Merges
from instruments.products.details import COST
from mam.core.batches import CURRENT
from mam.core.bulk import among
from mam.core.importing import Report
from mam.core.importing.report import listed
from mam.core.messages import Message, msg, noop
from mam.core.reading import Table
from mam.core.rounding import round_half_up
from marketdata.models import Mark, PublishedPrice
from pricing import engine
from pricing.checks import causes
from pricing.checks.far_from_par import is_far
from pricing.market.defaults.cases import cases_on
from pricing.market.inputs import Inputs
from pricing.market.opening_marks import takes_marks
from pricing.market.papers import Paper

# Of the PU. A rate with two decimals is this close on all but the longest paper.
_RATE_AGREES = Decimal("0.001")

_NO_TERMS = noop("These assets lack terms, and their marks count once they have them")
_OWN_SOURCE = noop(
    "These assets go by an exchange's close, a fund's quota or a model, and take no opening mark"
)
_PUBLISHED = noop("ANBIMA publishes a price of these assets, so they take no opening mark")
_MATURED = noop(
    "These assets had matured by the mark's date. Their marks count only once a default is recorded"
)
_ANEW = noop(
    "These assets already had an opening mark of an earlier day, and start again from this one. "
    "If the file is only to compare with, void it and send it with comparacao in the column uso"
)
_OLDER = noop("These assets have an opening mark of a later day, which prevails from that day")


def judge_openings(table: Table, marks: Mapping[int, Mark], report: Report) -> None:
    """`marks` are the opening marks by row. What many rows may share is one warning."""
    by_day: dict[date, dict[int, Mark]] = defaultdict(dict)
    for index, mark in marks.items():
        by_day[mark.day][index] = mark
    shared: dict[str, dict[str, None]] = defaultdict(dict)
    notes = [*_against_other_marks(table, marks)]
    for day, of_day in by_day.items():
        notes += _of_one_day(table, of_day, Inputs.current(day))
    for index, text in notes:
        shared[text][table["codigo"][index]] = None
    for text, codes in shared.items():
        values = {"cause": Message(text), "count": len(codes), "names": listed(codes)}
        report.warnings.add(msg("%(cause)s (%(count)s): %(names)s.", **values))


def _against_other_marks(table: Table, marks: Mapping[int, Mark]) -> Iterator[tuple[int, str]]:
    ids = among({mark.asset_id for mark in marks.values()})
    rows = Merges.of().rows(Mark).filter(use=Mark.Use.OPENING, asset__in=ids)
    standing = CURRENT.latest(rows, "asset_id", "day", "system")
    standing |= {(one.asset_id, one.day, one.system): one for one in marks.values()}
    others = defaultdict(list)
    for one in standing.values():
        others[one.asset_id].append(one)
    for index, mark in marks.items():
        own = others[mark.asset_id]
        if rival := next((one for one in own if one.day == mark.day and one.pu != mark.pu), None):
            cause = msg(
                "It has another opening mark of that day: %(pu)s, from %(system)s. Keep one of "
                "them, and void the other's file if it is already in.",
                pu=rival.pu,
                system=rival.system,
            )
            table.refuse(index, "pu", cause)
        elif any(one.day > mark.day for one in own):
            yield index, _OLDER
        elif any(one.day < mark.day for one in own):
            yield index, _ANEW


def _of_one_day(
    table: Table, marks: Mapping[int, Mark], inputs: Inputs
) -> Iterator[tuple[int, str]]:
    day = inputs.day
    if not inputs.calendar.is_business_day(day):
        # Systems differ on whether such a PU has the interest up to the next business day.
        cause = msg(
            "%(day)s is not a business day. An opening mark is the close of one, such as %(last)s.",
            day=day,
            last=inputs.calendar.preceding(day),
        )
        table.refuse(min(marks), "data", cause)
        return
    papers = {one.id: one for one in inputs.papers({mark.asset_id for mark in marks.values()})}
    since = CURRENT.filter(PublishedPrice.objects.filter(day__gte=day)).exclude(pu=None, rate=None)
    published = set(since.values_list("code", flat=True).distinct())
    live = []
    for index, mark in marks.items():
        paper = papers[mark.asset_id]
        contract, case = paper.contract, cases_on(inputs).get(paper.id)
        if paper.code in published:
            yield index, _PUBLISHED
        elif not takes_marks(paper):
            yield index, _OWN_SOURCE if paper.terms else _NO_TERMS
        elif case and case.ended_on:
            continue
        elif contract is None:
            _against_cost(table, index, mark, paper)
        elif contract.maturity <= day:
            yield index, _MATURED
        elif contract.issue and day < contract.issue:
            cause = msg("It was issued only on %(day)s.", day=contract.issue)
            table.refuse(index, "data", cause)
        else:
            live.append((index, mark, contract))
    _against_terms(table, live, inputs)


def _against_cost(table: Table, index: int, mark: Mark, paper: Paper) -> None:
    cost = paper.terms and paper.terms.detail(COST.name)
    if cost and causes.slip(mark.pu, cost):
        cause = msg("The PU is %(pu)s, and one unit cost %(cost)s.", pu=mark.pu, cost=cost)
        table.warn(index, "pu", _check_it(cause))


def _against_terms(
    table: Table, live: list[tuple[int, Mark, engine.Terms]], inputs: Inputs
) -> None:
    book, method = engine.Book([row[2] for row in live], inputs.market), inputs.methodology
    spreads = book.spread_from_pu([mark.pu for _, mark, _ in live])
    at_rates = book.pu_from_rate([mark.rate for _, mark, _ in live])
    for (index, mark, contract), par, spread, ours in zip(
        live, book.pu_par(), spreads, at_rates, strict=True
    ):
        if isinstance(par, Decimal) and is_far(mark.pu, par):
            cause = msg("The PU is %(pu)s, and the PU par is %(par)s.", pu=mark.pu, par=par)
            table.warn(index, "pu", _check_it(cause))
        elif isinstance(spread, Decimal):
            if not method.lowest_spread <= spread <= method.highest_spread:
                cause = msg(
                    "The PU of %(pu)s gives a spread of %(spread)s%% a year.",
                    pu=mark.pu,
                    spread=round_half_up(spread, 2),
                )
                table.warn(index, "pu", _check_it(cause))
        elif not isinstance(par, Decimal) and contract.face and causes.slip(mark.pu, contract.face):
            cause = msg(
                "The PU is %(pu)s, and the face value is %(face)s.", pu=mark.pu, face=contract.face
            )
            table.warn(index, "pu", _check_it(cause))
        if isinstance(ours, Decimal) and abs(ours - mark.pu) > _RATE_AGREES * mark.pu:
            cause = msg(
                "At %(rate)s%% our PU is %(ours)s, and the mark is %(pu)s. The mark's PU counts. "
                "Check the rate's unit and the asset's terms.",
                rate=mark.rate,
                ours=ours,
                pu=mark.pu,
            )
            table.warn(index, "taxa", cause)


def _check_it(cause: Message) -> Message:
    return msg("%(cause)s It was kept. Check it and the asset's terms.", cause=cause)
