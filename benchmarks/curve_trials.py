"""Calibration on real debentures, and its speed. Django must be set up before this is imported."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from io import StringIO
from pathlib import Path
from statistics import median
from time import process_time

from django.core.management import call_command
from django.db import transaction

from benchmarks.book import DAYS, Book
from benchmarks.figures import Figure, noted, under
from benchmarks.loading import load, timed_imports
from instruments.models import Issuer
from mam.core.batches import open_batch
from mam.core.models import User
from mam.demo.credit import BROKERS
from mam.demo.files import template
from marketdata.models import PublishedPrice
from pricing.analysis.drafting.calibration import Row, calibrate
from pricing.analysis.drafting.groups import issue_spreads, quantile_cutoffs
from pricing.market.credit.curves import curve_spread
from pricing.market.credit.samples import Point, sample_of
from pricing.market.inputs import Inputs
from pricing.policies.content import Content
from pricing.policies.curve_evidence import ANBIMA
from pricing.policies.kinds.ratings import BY_ISSUE_RATE, GROUPS, Buckets
from pricing.policies.kinds.spread_curve import FLOATING, INFLATION, SpreadCurve
from pricing.policies.services import policy_draft, policy_put_in_force

ONE_DAY = date(2025, 2, 11)
# The method was chosen on `ONE_DAY`, 2026-02-27 and 2026-03-13, and not on these.
LATER_DAYS = (date(2026, 3, 31), date(2026, 4, 15), date(2026, 4, 30))
INDEXES = {"CDI": FLOATING, "IPCA": INFLATION}
MATRIX_SECONDS = 2


def one_day(folder: Path) -> list[Figure]:
    call_command("migrate", verbosity=0)
    import_one_day(folder)
    return held_out(ONE_DAY)


def import_one_day(folder: Path) -> None:
    names = ("ativos.csv", "eventos.csv", "curvas.csv", "ms250211.txt", "db250211.txt")
    files = (folder / "2025-02-11" / name for name in names)
    call_command("import_files", folder / "indices", *files, stdout=StringIO())


def quarter(folder: Path) -> list[Figure]:
    call_command("migrate", verbosity=0)
    own = folder / "2026-quarter"
    files = (own / name for name in ("register", "anbima", "curvas.csv", "indices.csv"))
    call_command("import_files", folder / "indices", *files, stdout=StringIO())
    return [figure for day in LATER_DAYS for figure in held_out(day)]


@transaction.atomic
def held_out(day: date) -> list[Figure]:
    """Every other debenture calibrates the 15 groups' curves, which then price the rest."""
    means = {pk: found.mean for pk, found in issue_spreads(Inputs.freeze(day)).items()}
    cutoffs = quantile_cutoffs(means.values())
    put_in_force([Buckets(scheme=BY_ISSUE_RATE, cutoffs=cutoffs, issue_spreads=means)], day)
    points = sample_of(Inputs.freeze(day), day, [ANBIMA]).points
    points.sort(key=lambda point: point.code)
    seen, unseen = points[::2], points[1::2]
    _hide(unseen, day)

    kinds = {(p.scope.index, p.scope.exempt) for p in seen if p.scope.index in INDEXES.values()}
    rows = [
        Row(
            SpreadCurve(
                family="corporate",
                scheme=BY_ISSUE_RATE if bucket else "",
                bucket=bucket,
                index=index,
                exempt=exempt or None,
                vertices=(),
            )
        )
        for index, exempt in sorted(kinds)
        for bucket in (*GROUPS, "")
    ]
    results = calibrate(Inputs.freeze(day), rows, day, [ANBIMA])
    used = {deal.code for one in results for cell in one.cells for deal in cell.deals}
    if not used <= {point.code for point in seen}:
        raise RuntimeError("A debenture that was to be left out entered the calibration.")
    put_in_force((one.curve for one in results if one.vertices), day)

    inputs, found = Inputs.freeze(day), []
    shown, hidden = _by_index(seen), _by_index(unseen)
    for index in INDEXES:
        # The one spread with the least absolute error among those that were seen.
        flat = median(point.spread for point in shown[index])
        ours = _error((curve_spread(p.deal.paper, inputs, p.du), p) for p in hidden[index])
        theirs = _error((flat, point) for point in hidden[index])
        label = f"{day}, {len(hidden[index])} debentures on the {index}"
        found.append(Figure(label, f"{ours:.1f} bp", f"under {theirs:.1f} bp", ours < theirs))
    transaction.set_rollback(True)
    return found


def speed(scale: float) -> list[Figure]:
    """In seconds of processor time: the curves in force, and a row for each of 20 banks."""
    load(Book(scale))
    banks = Issuer.objects.filter(name__startswith="Banco").order_by("pk")[:20]
    curves = [rule.content for rule in Inputs.current(DAYS[-1]).policies(SpreadCurve).values()]
    curves += [SpreadCurve(family="bank_senior", issuer=bank.pk, vertices=()) for bank in banks]

    def timed() -> float:
        start = process_time()
        calibrate(Inputs.current(DAYS[-1]), [Row(curve) for curve in curves])
        return process_time() - start

    first, again = timed(), timed()
    quotes = ((DAYS[-1], one, bank.name, "2a", "DI+1,25") for one in BROKERS[:3] for bank in banks)
    run = template("cotacoes.csv", "data;contribuidor;emissor;prazo;taxa", quotes)
    timed_imports(User.objects.get(username="analista"), [run])
    return [
        noted(
            f"Calibrating {len(curves)} curves, the first time after the day's files", first, "s"
        ),
        under("The same, again", again, MATRIX_SECONDS, "s"),
        under("The same, after new quotes", timed(), MATRIX_SECONDS, "s"),
    ]


def put_in_force(contents: Iterable[Content], day: date) -> None:
    actor = User.objects.system()
    for content in contents:
        draft = policy_draft(actor=actor, content=content, reason="Ensaio.", effective_from=day)
        policy_put_in_force(actor=actor, policy=draft, decision="Ata de ensaio")


def _hide(points: Sequence[Point], day: date) -> None:
    """A later row with no rate supersedes each one's."""
    rows = list(PublishedPrice.objects.filter(day=day, code__in=[p.code for p in points]))
    with open_batch(actor=User.objects.system(), kind="ensaio", name="Left out") as batch:
        for row in rows:
            row.pk, row.batch, row.rate = None, batch, None
        PublishedPrice.objects.bulk_create(rows)


def _by_index(points: Iterable[Point]) -> dict[str, list[Point]]:
    found = defaultdict(list)
    for point in points:
        found[point.deal.paper.contract.index if point.deal.paper.contract else ""].append(point)
    return found


def _error(guesses: Iterable[tuple[Decimal | None, Point]]) -> Decimal:
    """The median absolute error, in bp. A paper that has no curve counts as the worst miss."""
    worst = Decimal("Infinity")
    return 100 * median(worst if guess is None else abs(guess - p.spread) for guess, p in guesses)
