"""The corrections worth trying. Each is a term that a deed could contain.

A guess takes a `Clue` and yields drafts. It need not be right or valid: the search prices each.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from pricing.analysis.fixes.drafts import Draft
from pricing.analysis.fixes.guesses import amortisation, described, indexation, interest
from pricing.analysis.fixes.guesses.clue import Clue


class Guess(NamedTuple):
    drafts: Callable[[Clue], Iterable[Draft]]
    # It cannot move the duration, so the PU par alone sorts its drafts out.
    moves_only_par: bool = False
    # It picks one of hundreds of values, so only a match to the last digit is no accident.
    is_solved: bool = False
    # Its drafts lie so close together that only an exact duration tells them apart.
    needs_duration: bool = False


# The likeliest and smallest first: the search stops at the first that explains everything.
GUESSES = (
    Guess(described.as_described),
    Guess(interest.incorporated_on_a_coupon),
    Guess(indexation.usual_clauses, moves_only_par=True),
    Guess(interest.incorporated_later),
    Guess(interest.first_coupon),
    Guess(interest.coupon_dates),
    Guess(amortisation.read_otherwise, needs_duration=True),
    Guess(described.face_value),
    Guess(indexation.anniversary_and_lag, moves_only_par=True),
    Guess(interest.day_count),
    Guess(amortisation.equal_instalments, needs_duration=True),
    Guess(interest.some_coupons_incorporated, is_solved=True),
    Guess(interest.incorporated_on_any_day, is_solved=True),
    Guess(amortisation.round_balance, is_solved=True),
    Guess(amortisation.round_instalments, needs_duration=True),
    Guess(indexation.rare_clauses, moves_only_par=True, is_solved=True),
    Guess(indexation.accrual_start, moves_only_par=True, is_solved=True),
)
# Neither of two wrong terms that both move the PU par can be confirmed alone. So each draft of the
# first guess is also tried with the second.
PAIRS = (
    (indexation.usual_clauses, Guess(interest.incorporated_on_a_coupon, is_solved=True)),
    (indexation.usual_clauses, Guess(indexation.usual_clauses, moves_only_par=True)),
    (interest.incorporated_in_grace, Guess(indexation.accrual_start, True, is_solved=True)),
)
