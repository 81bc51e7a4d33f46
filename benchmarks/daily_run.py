"""A day's run on real Celery workers, and the preview of a draft.

Django must be set up, on a PostgreSQL database that holds the book, before this is imported.
"""

import os
import re
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from celery import Celery
from django.db import transaction
from django.db.models import Max
from redis import Redis

from mam.core.models import User
from pricing.analysis.impact.preview import impact_of
from pricing.market.inputs import Inputs
from pricing.models import Phase, Run
from pricing.models.selectors import run_of
from pricing.policies.content import Content
from pricing.policies.kinds.overrides import ManualPrice
from pricing.policies.kinds.provisions import ProvisionOverride
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.services import policy_draft
from pricing.runs import tasks
from pricing.runs.services import run_open, run_wait

REDIS = "redis://127.0.0.1:6379/0"
_STARTUP_SECONDS = 120


class RunFigures(NamedTuple):
    run: Run
    # From the request until the last result is committed.
    seconds: float
    # Seconds by `Phase`.
    phases: dict[str, float]
    # The most that any one worker process held.
    peak_megabytes: int

    @property
    def pricing_seconds(self) -> float:
        """Up to the last price of the market. The planner starts on those beside the fit."""
        return sum(self.phases[phase] for phase in (Phase.PLAN, Phase.FIT, Phase.ASSETS))


def timed_run(
    day: date, workers: int = 2, redis: str = REDIS, estimates: bool = True
) -> RunFigures:
    """Price `day` on workers started for it, which have therefore read nothing yet."""
    with _workers(workers, redis, estimates) as (broker, pids):
        start = time.perf_counter()
        run = run_open(actor=User.objects.system(), day=day)
        broker.send_task(tasks.run_begin.name, [run.pk])
        while run.phase == Phase.PLAN and not run.error:
            time.sleep(0.02)
            run.refresh_from_db(fields=["phase", "error"])
        planning = time.perf_counter() - start
        run_wait(run)
        seconds = time.perf_counter() - start
        peak = max(map(_peak_megabytes, pids))
    ends = run.chunks.values_list("phase").annotate(end=Max("done_at")).order_by("end")
    phases, before = {Phase.PLAN.value: planning}, planning
    for phase, end in ends:
        since_start = (end - run.started_at).total_seconds()
        # The fit starts beside the plan, and counts only for what it takes beyond it.
        phases[phase], before = max(since_start - before, 0), max(since_start, before)
    return RunFigures(run, seconds, phases, peak)


def previews(day: date) -> dict[str, float]:
    """The seconds that the preview of each draft takes on a priced day. No draft is kept."""
    seconds = {}
    for label, content in _drafts(day):
        with transaction.atomic():
            draft = policy_draft(
                actor=User.objects.system(),
                content=content,
                reason="Ensaio.",
                effective_from=day,
                expires_on=day if content.needs_expiry else None,
            )
            start = time.perf_counter()
            impact = impact_of(draft, day)
            seconds[label] = time.perf_counter() - start
            transaction.set_rollback(True)
        if not impact.funds:
            raise RuntimeError(f"The draft “{label}” moved no fund, so its time says nothing.")
    return seconds


def _drafts(day: date) -> Iterator[tuple[str, Content]]:
    run, inputs = run_of(day), Inputs.freeze(day)
    assert run
    on_curve = run.prices.filter(source="spread_curve")
    price = on_curve.earliest("asset")
    assert price.terms
    yield "Manual price", ManualPrice(asset=price.asset.code, pu=Decimal(900))
    issuer = price.terms.issuer_id
    yield "Provision for an issuer", ProvisionOverride(issuer=issuer, percent=Decimal(10))
    curves = inputs.policies(SpreadCurve).values()
    curve = max(curves, key=lambda rule: on_curve.filter(policy=rule.id).count()).content
    higher = tuple((du, spread + Decimal("0.1")) for du, spread in curve.vertices)
    yield "The most used spread curve", curve.model_copy(update={"vertices": higher})
    method = inputs.methodology
    unpaired = tuple(key for key in method.waterfalls["debenture"] if key != "proxy")
    waterfalls = method.waterfalls | {"debenture": unpaired}
    yield "The debentures' sources", method.model_copy(update={"waterfalls": waterfalls})
    yield "Linear interpolation", method.model_copy(update={"interpolation": "linear"})
    yield "More quotes for a consensus", method.model_copy(update={"min_contributors": 4})


@contextmanager
def _workers(count: int, redis: str, estimates: bool) -> Iterator[tuple[Celery, list[int]]]:
    """A broker for a queue of their own, and the ids of the processes that do the work."""
    queue = f"mam-benchmark-{uuid.uuid4().hex[:8]}"
    names = [f"{queue}-{number}@localhost" for number in range(count)]
    command = [sys.executable, "-m", "celery", "-q", "-A", "mam", "worker", "--concurrency=1"]
    command += ["--without-gossip", "--without-mingle", "--loglevel=ERROR"]
    command += [] if estimates else ["--include=benchmarks.without_estimates"]
    environment = os.environ | {"REDIS_URL": redis, "MAM_QUEUE": queue}
    with ExitStack() as stack:
        stack.callback(Redis.from_url(redis).delete, queue, f"_kombu.binding.{queue}")
        broker = stack.enter_context(Celery(broker=redis, set_as_current=False))
        broker.conf.task_default_queue = queue
        for name in names:
            worker = subprocess.Popen([*command, "--hostname", name], env=environment)
            stack.callback(worker.wait)
            stack.callback(worker.terminate)
        deadline = time.monotonic() + _STARTUP_SECONDS
        while len(ready := broker.control.inspect(names).stats() or {}) < count:
            if time.monotonic() > deadline:
                raise RuntimeError("The workers did not start.")
        yield broker, [pid for stats in ready.values() for pid in stats["pool"]["processes"]]


def _peak_megabytes(pid: int) -> int:
    """As Linux reports it."""
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kilobytes) // 1024
