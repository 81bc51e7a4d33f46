"""The smallest correction that reproduces ANBIMA's PU, PU par and duration on several days.

The PU par depends only on the past, and the duration almost only on the payments to come. So each
confirms a correction by itself. A draft that makes one of them agree is kept and corrected further,
until all three figures agree to their last digits.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import takewhile
from math import inf
from typing import NamedTuple

from instruments import registry
from mam.core.batches import CURRENT
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from pricing import engine
from pricing.analysis.fixes import evidence, symptoms
from pricing.analysis.fixes.drafts import Draft
from pricing.analysis.fixes.evidence import NO_PRICE, Day, Gap
from pricing.analysis.fixes.guesses import GUESSES, PAIRS, Guess, described
from pricing.analysis.fixes.guesses.clue import Clue
from pricing.market.inputs import Inputs
from pricing.market.papers import Paper

# The days that a search reads, and the fewest that a fix must explain.
DAYS, FEWEST_DAYS = 10, 2
_MOST_CORRECTIONS = 4
# How many drafts of one paper are corrected further, and how many of those one guess may give.
_MOST_CLUES, _MOST_PER_GUESS = 6, 2
# In bp of the PU par: ANBIMA's last digit, and the cuts in a VNA.
_LAST_DIGIT = 0.02
_NO_FIGURES = msg("There are no rates of ANBIMA for debentures up to that day. Import its files.")


class Verdict(NamedTuple):
    """On a paper whose terms disagree with ANBIMA's figures."""

    paper: Paper
    days: list[date]
    before: list[Gap]
    # The corrected terms and their gaps on the same days, or None and [] if nothing explains it.
    fix: Draft | None
    after: list[Gap]
    # Other corrections that fit as well. For no fix, what is known.
    notes: list[Message]

    @property
    def evidence(self) -> Message:
        return symptoms.evidence(self.before, self.after)


class Outcome(NamedTuple):
    days: list[Day]
    # How many papers were compared, and how many of their last PUs agree.
    compared: int
    agreeing: int
    verdicts: list[Verdict]
    notes: list[Message]


def search_until(inputs: Inputs) -> Outcome:
    """Of every paper that has terms and that ANBIMA gave a rate lately. Nothing later is read."""
    if not (dates := evidence.quoted_days(inputs.snapshot, inputs.day, DAYS)):
        raise Refused(_NO_FIGURES)
    days = evidence.read_days(inputs, dates)
    return search(quoted_papers(inputs, days), days)


def last_quoted_day(until: date | None) -> date:
    """The day whose inputs a search up to `until` takes."""
    for day in evidence.quoted_days(CURRENT, until, 1):
        return day
    raise Refused(_NO_FIGURES)


def quoted_papers(inputs: Inputs, days: list[Day]) -> list[Paper]:
    ids = registry.asset_ids({code for day in days for code in day.quotes})
    papers = inputs.papers(ids.values())
    # A guess rewrites the whole contract, so it would undo an amendment or a credit event.
    plain = (paper for paper in papers if paper.id not in inputs.changed)
    return [paper for paper in plain if paper.contract and paper.contract.method == engine.CREDIT]


def search(papers: Sequence[Paper], days: list[Day], fewest: int = FEWEST_DAYS) -> Outcome:
    last = days[-1].day
    gaps, notes = evidence.compare(papers, days)
    compared, agreeing, verdicts = 0, 0, []
    for paper in papers:
        assert paper.contract
        seen = gaps.get(paper.code)
        # Paper that ANBIMA dropped at its maturity has no price left to correct.
        if not seen or (paper.contract.maturity <= last and seen[-1][0].day < last):
            continue
        day, gap = seen[-1]
        compared, agreeing = compared + 1, agreeing + gap.agrees
        if day.is_wrong(paper.contract, gap):
            verdicts.append(_Case(paper, seen).verdict(fewest))
    return Outcome(days, compared, agreeing, verdicts, notes)


class _Case:
    """The search for one paper."""

    def __init__(self, paper: Paper, seen: list[tuple[Day, Gap]]) -> None:
        self.days, self.before = [day for day, _ in seen], [gap for _, gap in seen]
        self.first = Clue(Draft(paper), self.days, self.before[-1])
        # The drafts that made one more figure agree, in the order that they were found.
        self.partial: list[Clue] = []
        self._tried = {self.first.draft.contract}

    def verdict(self, fewest: int) -> Verdict:
        paper, contract = self.first.draft.paper, self.first.draft.contract
        dates = [day.day for day in self.days]
        wrong = [d.is_wrong(contract, g) for d, g in zip(self.days, self.before, strict=True)]
        enough = sum(wrong) >= fewest
        if enough and (fits := self._explanations(fewest)):
            (fix, after), *others = fits
            notes = [msg("This fits as well: %(words)s", words=one.words[-1]) for one, _ in others]
            return Verdict(paper, dates, self.before, fix, after, notes[:3])
        notes = list(symptoms.describe(self.first, wrong, self.partial, enough))
        return Verdict(paper, dates, self.before, None, [], notes)

    def _explanations(self, fewest: int) -> list[tuple[Draft, list[Gap]]]:
        """Those of the first guess that has any, the best first. Fewer corrections come first."""
        queue = deque([self.first])
        for _ in range(_MOST_CLUES):
            if not queue:
                break
            clue = queue.popleft()
            for guess, base in self._attempts(clue):
                found = self._priced(guess, base)
                if fits := self._confirmed((one for one in found if all(one.within)), fewest):
                    return fits
                further = [one for one in found if self._is_progress(guess, clue, one)]
                self.partial += further[:_MOST_PER_GUESS]
                queue += further[:_MOST_PER_GUESS]
                # What ANBIMA describes is taken as it says, before anything is guessed.
                if further and guess.drafts is described.as_described:
                    break
        return []

    def _attempts(self, clue: Clue) -> Iterable[tuple[Guess, Clue]]:
        # With the PU par right and no sure sign in the duration, any match would be an accident.
        if clue.limits.is_blurred and not (clue.par_ratio or clue.payments_differ):
            yield GUESSES[0], clue
            return
        for guess in GUESSES:
            if not (guess.needs_duration and clue.limits.is_blurred):
                yield guess, clue
        if clue.par_ratio and not clue.payments_differ:
            for first, second in PAIRS:
                yield from ((second, base) for base in self._clues(list(first(clue))))

    def _priced(self, guess: Guess, clue: Clue) -> list[Clue]:
        """The guess's new drafts, each with its gap on the last day."""
        drafts = []
        for draft in guess.drafts(clue):
            if len(draft.words) <= _MOST_CORRECTIONS and draft.contract not in self._tried:
                drafts.append(draft)
        if drafts and (guess.moves_only_par or guess.is_solved):
            # A PU has six decimals, which on a unit of R$ 1 is a hundredth of a bp.
            last_digit = _LAST_DIGIT + 0.02 / float(clue.quote.pu)
            limit = min(last_digit if guess.is_solved else inf, clue.limits.par)
            pars = clue.day.par_gaps([draft.contract for draft in drafts])
            drafts = [draft for draft, par in zip(drafts, pars, strict=True) if abs(par) <= limit]
        drafts = list({draft.contract: draft for draft in reversed(drafts)}.values())[::-1]
        self._tried.update(draft.contract for draft in drafts)
        return self._clues(drafts)

    def _clues(self, drafts: list[Draft]) -> list[Clue]:
        gaps = self.days[-1].gaps([draft.contract for draft in drafts]) if drafts else []
        pairs = zip(drafts, gaps, strict=True)
        return [Clue(draft, self.days, gap) for draft, gap in pairs if isinstance(gap, Gap)]

    def _is_progress(self, guess: Guess, before: Clue, after: Clue) -> bool:
        if after.gap == NO_PRICE or not after.draft.is_valid:
            return False
        if guess.drafts is described.as_described:
            return True
        was, now = before.within[1:], after.within[1:]
        return sum(now) > sum(was)

    def _confirmed(self, clues: Iterable[Clue], fewest: int) -> list[tuple[Draft, list[Gap]]]:
        """Those that also explain the days before, and put no day's PU out that agreed."""
        drafts = [clue.draft for clue in clues if clue.draft.is_valid]
        if not drafts:
            return []
        contracts = [draft.contract for draft in drafts]
        by_day = [
            [g if isinstance(g, Gap) else NO_PRICE for g in d.gaps(contracts)] for d in self.days
        ]
        ranked = []
        for place, (draft, *gaps) in enumerate(zip(drafts, *by_day, strict=True)):
            exact = [
                all(g.within(d.limits(draft.contract)))
                for d, g in zip(self.days, gaps, strict=True)
            ]
            spoils = any(
                was.agrees and not now.agrees for was, now in zip(self.before, gaps, strict=True)
            )
            if len(list(takewhile(bool, reversed(exact)))) >= fewest and not spoils:
                ranked.append(((-sum(exact), len(draft.words), place), draft, gaps))
        ranked.sort(key=lambda one: one[0])
        return [(draft, gaps) for rank, draft, gaps in ranked if rank[:2] == ranked[0][0][:2]]
