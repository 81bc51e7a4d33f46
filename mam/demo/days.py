"""The register, and then each day's files and run, as the analysts would do them."""

from collections.abc import Iterable
from itertools import cycle

from mam.core.importing import import_file
from mam.core.models import User
from mam.core.roles import Role
from mam.demo import files, people
from mam.demo.world import World
from pricing.models import Run, RunStatus
from pricing.runs.services import run_start, run_wait


def import_all(actor: User, made_up: Iterable[files.File]) -> None:
    for name, data in made_up:
        import_file(actor=actor, name=name, data=data)


def import_register(world: World) -> None:
    import_all(people.with_role(Role.ANALYST)[0], files.opening_files(world))


def price_days(world: World) -> None:
    for day, analyst in zip(world.days, cycle(people.with_role(Role.ANALYST))):
        if not Run.objects.filter(day=day, status=RunStatus.DONE).exists():
            import_all(analyst, files.daily_files(world, day))
            run_wait(run_start(actor=analyst, day=day))
