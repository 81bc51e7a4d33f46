"""Counting votes. Nothing here reads the database.

A member who steps aside counts neither for the quorum nor for the majority. One who abstains
counts for both, so an abstention never helps a proposal to pass.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import combinations_with_replacement

from mam.core.messages import Message, msg

# The fewest members who may decide anything, an urgent measure included.
FEWEST = 2


class Outcome(StrEnum):
    APPROVED = "approved"
    REJECTED = "rejected"
    TIED = "tied"
    NO_QUORUM = "no_quorum"


@dataclass(frozen=True)
class Rules:
    quorum: int
    # The majority is of all the members, rather than of those present.
    of_members: bool = False
    unanimous: bool = False
    urgent: bool = False


@dataclass(frozen=True)
class Tally:
    rules: Rules
    yes: int = 0
    no: int = 0
    abstained: int = 0
    # Present, and yet to vote.
    waiting: int = 0
    absent: int = 0
    recused: int = 0
    # Whoever breaks a tie is present and has not stepped aside.
    can_break_tie: bool = False
    # The casting vote: True for, False against.
    casting: bool | None = None

    @property
    def taking_part(self) -> int:
        return self.yes + self.no + self.abstained + self.waiting

    @property
    def entitled(self) -> int:
        return self.taking_part + self.absent

    @property
    def quorum(self) -> int:
        """Where recusals leave too few to make the quorum, it is all who remain."""
        return max(min(self.rules.quorum, self.entitled), FEWEST)

    @property
    def base(self) -> int:
        return self.entitled if self.rules.of_members else self.taking_part

    @property
    def needed(self) -> int:
        majority = self.base // 2 + 1
        if self.rules.urgent:
            return max(majority, FEWEST) if self.rules.of_members else FEWEST
        return max(majority, self.taking_part) if self.rules.unanimous else majority

    @property
    def outcome(self) -> Outcome:
        """The outcome if nobody else voted."""
        if self.taking_part < self.quorum:
            return Outcome.NO_QUORUM
        if self.yes >= self.needed:
            return Outcome.APPROVED
        if not (self.is_tie and self.can_break_tie):
            return Outcome.REJECTED
        if self.casting is None:
            return Outcome.TIED
        return Outcome.APPROVED if self.casting else Outcome.REJECTED

    @property
    def is_tie(self) -> bool:
        """As many for as against, where one more vote would make the majority."""
        by_majority = not (self.rules.unanimous or self.rules.urgent)
        return by_majority and self.yes == self.no and self.yes + 1 == self.needed

    @property
    def is_settled(self) -> bool:
        """There is a decision, and nothing that those yet to vote may do can change it."""
        if self.outcome not in (Outcome.APPROVED, Outcome.REJECTED):
            return False
        if self.rules.urgent:
            return self.yes >= self.needed or self.yes + self.waiting < self.needed
        return all(ending.outcome == self.outcome for ending in self._endings())

    @property
    def awaits_casting_vote(self) -> bool:
        return not self.waiting and self.outcome == Outcome.TIED

    @property
    def closes_itself(self) -> bool:
        return self.is_settled and (self.rules.urgent or not self.waiting)

    def _endings(self) -> Iterator["Tally"]:
        for moves in combinations_with_replacement("ynar", self.waiting):
            yield replace(
                self,
                yes=self.yes + moves.count("y"),
                no=self.no + moves.count("n"),
                abstained=self.abstained + moves.count("a"),
                recused=self.recused + moves.count("r"),
                waiting=0,
            )

    def quorum_in_words(self) -> Message:
        counts = {"present": self.taking_part, "members": self.entitled, "needed": self.quorum}
        if self.taking_part < self.quorum:
            return msg(
                "No quorum: %(present)s of %(members)s entitled members take part, "
                "and %(needed)s are needed.",
                **counts,
            )
        return msg(
            "Quorum met: %(present)s of %(members)s entitled members take part, "
            "and %(needed)s are needed.",
            **counts,
        )

    def majority_in_words(self) -> Message:
        needed = self.needed
        if self.rules.urgent and not self.rules.of_members:
            return msg("An urgent measure takes effect once two members approve it.")
        if self.rules.unanimous:
            return msg(
                "A seat has long been vacant, so those present must be unanimous: "
                "%(needed)s votes in favour.",
                needed=needed,
            )
        if self.rules.of_members:
            return msg("It takes a majority of the members: %(needed)s in favour.", needed=needed)
        return msg("It takes a majority of those present: %(needed)s in favour.", needed=needed)

    def count_in_words(self) -> Message:
        return msg(
            "%(yes)s in favour, %(no)s against, %(abstained)s abstaining",
            yes=self.yes,
            no=self.no,
            abstained=self.abstained,
        )

    def decision_in_words(self) -> Message:
        count = self.count_in_words()
        if self.outcome == Outcome.APPROVED:
            if self.casting:
                return msg("Approved by the casting vote, after a tie (%(count)s).", count=count)
            if self.rules.urgent:
                return msg("Approved as an urgent measure (%(count)s).", count=count)
            if self.yes == self.taking_part:
                return msg("Approved unanimously (%(count)s).", count=count)
            return msg("Approved by a majority (%(count)s).", count=count)
        if self.casting is False:
            return msg("Rejected by the casting vote, after a tie (%(count)s).", count=count)
        if self.is_tie:
            return msg("Rejected on a tie that nobody could break (%(count)s).", count=count)
        return msg(
            "Rejected (%(count)s): it needed %(needed)s in favour.", count=count, needed=self.needed
        )
