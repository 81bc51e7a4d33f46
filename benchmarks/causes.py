"""Measure how often the parallel run names the cause that was planted in another system's marks.

Run it on a copy of an installation whose day, and the one before, are priced. It stores nothing.
"""

import argparse
import os
import random
from collections import Counter
from datetime import date
from decimal import Decimal
from time import perf_counter
from typing import TYPE_CHECKING, Any

from benchmarks.other_system import CAUSES, Bullet, Listed, Marked, World, du, in_period

if TYPE_CHECKING:
    from pricing.market.inputs import Inputs
    from pricing.models import Run

# How many issuers have each fault, relatively.
WEIGHTS = dict.fromkeys(CAUSES, 1) | {"none": 2, "curve": 4, "spread": 4}


def world_of(inputs: "Inputs") -> World:
    day, values = inputs.day, inputs.market.values
    ipca = {v.day: float(v.value) for v in values("IPCA") if (v.released or v.day) <= day}
    month, _ = in_period(day)
    if (running := date(month // 12, month % 12 + 1, 1)) not in ipca:
        out = [v for v in values("IPCA_PROJECAO") if v.day == running]
        latest = max((v.released or v.day, v.value) for v in out if (v.released or v.day) <= day)
        ipca[running] = ipca[max(ipca)] * (1 + float(latest[1]) / 100)
    terms, rates = zip(*inputs.curves["PRE"].vertices, strict=True)
    cdi = {one.day: float(one.value) for one in values("CDI")}
    return World(day, cdi, ipca, (list(terms), list(map(float, rates))))


def papers_of(run: "Run", inputs: "Inputs") -> list[tuple[Any, Any, Bullet | Listed]]:
    """Each paper that the other system can price, with our price of it."""
    from pricing import engine

    prices, found = {one.asset_id: one for one in run.prices.exclude(rate=None)}, []
    for paper in inputs.papers(prices):
        terms, price, row = paper.contract, prices[paper.id], inputs.published.get(paper.code)
        if not terms or terms.method != engine.CREDIT or terms.index not in ("PRE", "CDI", "IPCA"):
            continue
        is_percent = terms.index == "CDI" and not terms.rate
        theirs: Bullet | Listed
        if row and row.pu == price.pu and row.par_percent and price.computed_pu and not is_percent:
            flows = engine.explain(terms, inputs.market, price.rate).flows
            values = [(one.du, float(one.present_value or 0)) for one in flows]
            par = float(100 * row.pu / row.par_percent)
            theirs = Listed(terms.index, float(row.pu), par, values)
        elif terms.issue and terms.face and not (terms.first_coupon or terms.events or row):
            pays = float(terms.share if is_percent else terms.coupon)
            face = float(terms.face)
            theirs = Bullet(terms.index, terms.issue, terms.maturity, pays, is_percent, face)
        else:
            continue
        found.append((paper, price, theirs))
    return found


class Planter:
    def __init__(self, run: "Run") -> None:
        from pricing.market.inputs import Inputs
        from pricing.market.purchases import purchases
        from pricing.models.selectors import standing_run

        inputs = Inputs.stored_by(run)
        self.world, self.papers = world_of(inputs), papers_of(run, inputs)
        self.bought, eve = purchases(inputs), standing_run(inputs.eve)
        self.before = {one.asset_id: one for one in eve.prices.exclude(rate=None)} if eve else {}

    def marks(self, seed: int) -> dict[str, tuple[str, Marked]]:
        """By code. An issuer's paper of one index has one fault, and an index has one curve."""
        found = {}
        for paper, price, theirs in self.papers:
            own = random.Random(f"{seed} {paper.terms.payer_id} {theirs.index}")
            (fault,) = own.choices(list(WEIGHTS), list(WEIGHTS.values()))
            if fault == "curve":
                own = random.Random(f"{seed} {theirs.index}")
            gap = own.choice((-1, 1)) * own.uniform(0.03, 0.6)
            if fault == "curve":
                gap *= 1 + 0.05 * du(self.world.day, paper.contract.maturity) / 252
            marked = self._marked(fault, price, theirs, gap)
            marked = marked or theirs.marked(fault := "none", self.world, float(price.rate), 0)
            # A fault that leaves the PU where it was cannot be seen.
            if marked and (fault == "none" or abs(marked.pu / float(price.pu) - 1) > 1e-5):
                found[paper.code] = fault, marked
        return found

    def _marked(self, fault: str, price: Any, theirs: Bullet | Listed, gap: float) -> Marked | None:
        if fault == "day_before" and (eve := self.before.get(price.asset_id)):
            return Marked(float(eve.pu), float(eve.rate))
        if fault == "purchase" and (lots := self.bought.get(price.asset_id)):
            is_bullet = isinstance(theirs, Bullet)
            return theirs.marked("none", self.world, float(lots[0].rate), 0) if is_bullet else None
        return theirs.marked(fault, self.world, float(price.rate), gap)


def template(day: date, system: str, marks: dict[str, Marked], with_rates: bool) -> bytes:
    rows = (
        f"{day};{system};{code};{one.pu:.6f};{f'{one.rate:.4f}' if with_rates else ''}"
        for code, one in marks.items()
    )
    return "\n".join(["data;sistema;codigo;pu;taxa", *rows]).replace(".", ",").encode()


def judged(run: "Run", planted: dict[str, tuple[str, Marked]], with_rates: bool) -> Counter[Any]:
    """How many papers with each fault were given each cause."""
    from django.db import transaction

    from mam.core.importing import import_file
    from mam.core.models import User
    from pricing.analysis.reconciliation.days import compare

    marks = {code: marked for code, (_, marked) in planted.items()}
    with transaction.atomic():
        data = template(run.day, "Simulado", marks, with_rates)
        import_file(actor=User.objects.system(), name="marcas.csv", data=data)
        lines = [line for line in compare(run, "Simulado").lines if line.code in planted]
        transaction.set_rollback(True)
    return Counter((planted[one.code][0], one.cause and one.cause.kind.value) for one in lines)


def report(counts: Counter[Any]) -> None:
    for fault, cause in CAUSES.items():
        if own := {given: n for (one, given), n in counts.items() if one == fault}:
            right, total = own.pop(cause, 0), sum(n for (f, _), n in counts.items() if f == fault)
            print(f"  {fault:14} {right:5} of {total:5}  {own or ''}")
    faults = {key: n for key, n in counts.items() if key[0] != "none"}
    right = sum(n for (fault, given), n in faults.items() if CAUSES[fault] == given)
    print(f"  Recognised: {Decimal(right) / sum(faults.values()):.1%} of {sum(faults.values())}")


def main() -> None:
    import django

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("day", type=date.fromisoformat)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    options = parser.parse_args()
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "mam.settings")
    django.setup()
    from pricing.analysis.exports import run_to_export

    run = run_to_export(options.day)
    planter = Planter(run)
    for with_rates in (True, False):
        start = perf_counter()
        found = (judged(run, planter.marks(seed), with_rates) for seed in options.seeds)
        counts = sum(found, Counter())
        seconds = (perf_counter() - start) / len(options.seeds)
        print(f"{'With' if with_rates else 'Without'} their rates, {seconds:.1f} s a day:")
        report(counts)


if __name__ == "__main__":
    main()
