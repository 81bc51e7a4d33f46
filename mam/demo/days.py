"""The register, and then each day's files and run, as the analysts would do them."""

from datetime import date

from mam.core.models import User
from mam.core.roles import Role
from mam.demo import (
    back_office,
    clock,
    credit,
    defaulted,
    derivatives,
    equities,
    files,
    meetings,
    old_system,
    options,
    people,
    rare_federal,
)
from mam.demo.world import World
from pricing.checks.groups import Group, Section
from pricing.checks.review import review_of
from pricing.checks.services import findings_justify
from pricing.models import Run, RunStatus
from pricing.models.published import publication_of
from pricing.publishing.services import day_publish
from pricing.runs.services import run_start, run_wait


def import_register(world: World) -> None:
    files.import_all(people.analyst(), files.opening_files(world))
    people.limit_the_manager()


def price_days(world: World) -> None:
    analyst = people.analyst()
    books = credit, options, equities, derivatives, rare_federal
    later = [*files.index_files(world), *(file for book in books for file in book.made_up(world))]
    for number, day in enumerate(world.days):
        with clock.at(day, 19):
            files.import_all(analyst, [*files.due(later, day), *files.daily_files(world, day)])
            if day == world.days[-1]:
                back_office.import_position(world, day)
            equities.import_vendor_prices(world, day)
            if number == 0:
                # Priced once beforehand, so that the members see what their decisions do.
                _price(analyst, day)
                meetings.first_meeting(world)
            elif number == len(world.days) // 2:
                meetings.second_meeting(day)
            defaulted.miss_coupon(world, day)
        with clock.at(day, 20):
            _price(analyst, day, runs=1 if number else 2)
            old_system.import_marks(world, day)
        # The last day is left for the visitor to close.
        if day != world.days[-1] and publication_of(day) is None:
            with clock.at(day, 21):
                _publish(day)


def _price(analyst: User, day: date, runs: int = 1) -> None:
    if Run.objects.filter(day=day, status=RunStatus.DONE).count() < runs:
        run_wait(run_start(actor=analyst, day=day))


def _publish(day: date) -> None:
    first, second = people.with_role(Role.ANALYST)[:2]
    run = Run.objects.filter(day=day, status=RunStatus.DONE).latest("pk")
    for group in review_of(run).groups:
        if group.section == Section.HOLDING:
            findings = run.findings.filter(pk__in=[one.pk for one in group.members])
            findings_justify(actor=first, findings=findings, reason=_reason(group))
    day_publish(actor=second, run=run)


def _reason(group: Group) -> str:
    if group.members[0].kind == "old_positions":
        return "O custodiante confirmou que estas carteiras não tiveram movimento."
    return "Conferido com a fonte."
