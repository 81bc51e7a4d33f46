"""Putting the big book into an empty installation, through the real services."""

from collections.abc import Iterable
from time import perf_counter

from django.core.management import call_command
from django.db import transaction

from benchmarks.book import DAYS, Book
from mam.core.importing import import_file
from mam.core.models import User
from mam.demo import clock, people
from mam.demo.files import File
from pricing.policies.services import policy_draft, policy_put_in_force


def load(book: Book) -> dict[str, float]:
    call_command("migrate", verbosity=0, skip_checks=False)
    return fill(book)


def fill(book: Book) -> dict[str, float]:
    """Both days' inputs, and the demonstration's logins. Returns each file's seconds, by name."""
    people.add_people()
    analyst = User.objects.get(username="analista")
    with clock.at(DAYS[0], 9):
        seconds = timed_imports(analyst, book.register_files())
    for day in DAYS:
        with clock.at(day, 19):
            seconds |= timed_imports(analyst, book.market_files(day))
            seconds |= timed_imports(analyst, [book.positions_file(day), book.balances_file(day)])
    put_in_force(analyst, book)
    return seconds


def put_in_force(actor: User, book: Book) -> None:
    first = book.days[0]
    with clock.at(first, 10), transaction.atomic():
        for content in book.policies():
            draft = policy_draft(
                actor=actor, content=content, reason="Ensaio.", effective_from=first
            )
            policy_put_in_force(actor=actor, policy=draft, decision="Ata de ensaio")


def timed_imports(actor: User, made_up: Iterable[File]) -> dict[str, float]:
    seconds = {}
    for name, data in made_up:
        start = perf_counter()
        import_file(actor=actor, name=name, data=data)
        seconds[name] = perf_counter() - start
    return seconds
