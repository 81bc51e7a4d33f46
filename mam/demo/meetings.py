"""The committee: two meetings with sealed atas, and one that waits for the visitor's vote."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.utils import timezone

from committee.atas.services import ata_attest, ata_issue
from committee.meetings import services as meetings
from committee.meetings.agenda import report_take_in
from committee.models import Ata, AtaStatus, Choice, Meeting, MeetingKind, Office, Proposal, Seat
from committee.oversight.services import report_seal
from committee.proposals import services as proposals
from committee.rules import CommitteeRules
from committee.signing.selectors import to_sign
from committee.signing.services import ata_sign
from instruments.models import Issuer
from mam.core.errors import Refused
from mam.core.models import User
from mam.core.roles import Role
from mam.demo import credit, people
from mam.demo.world import World
from pricing.analysis.drafting.calibration import Calibration, curve_draft
from pricing.analysis.matrix.rows import CHANGE, Edit, Matrix
from pricing.analysis.matrix.services import calibrated_changes, review_save
from pricing.market.credit.curves import Scope
from pricing.market.inputs import Inputs
from pricing.models import Policy
from pricing.policies.kinds.spread_curve import PERCENT, SpreadCurve
from pricing.policies.matrix import Figures
from pricing.policies.services import policy_draft

_SEATS = (
    (Office.RISK, "Diretoria de Risco"),
    (Office.FIDUCIARY, "Diretoria de Administração Fiduciária"),
    (Office.CREDIT, "Gerência de Crédito"),
)
_DISSENT = "A amostra é curta. Prefiro esperar mais uma semana de negócios."


def set_up(world: World) -> None:
    if not Seat.objects.exists():
        members = people.with_role(Role.MEMBER)
        meetings.committee_set_up(
            actor=people.with_role(Role.ADMIN)[0],
            rules=CommitteeRules(),
            style="pmr",
            since=world.days[0] - timedelta(20),
            seats=[
                meetings.NewSeat(office, title, member, is_chair=member == members[0])
                for (office, title), member in zip(_SEATS, members, strict=True)
            ],
        )


def first_meeting(world: World) -> None:
    def drafts() -> Iterable[Policy]:
        ratified = (credit.methodology(), "Ratifica a metodologia, com estimativa para as NCs.")
        for content, reason in (ratified, *credit.opening_policies(world)):
            yield policy_draft(
                actor=people.analyst(), content=content, reason=reason, effective_from=world.days[0]
            )

    ata = hold(1, MeetingKind.ORDINARY, drafts)
    if ata.status == AtaStatus.SEALED and not hasattr(ata, "attestation"):
        ata_attest(actor=people.with_role(Role.COMPLIANCE)[0], ata=ata)


def second_meeting(day: date) -> None:
    hold(2, MeetingKind.EXTRAORDINARY, lambda: [_calibrated("AAA", day, day)], dissent=True)


@transaction.atomic
def open_meeting(world: World) -> None:
    if Meeting.objects.count() > 2:
        return
    report = None
    # It needs Pango, and the rest of the demonstration does not.
    with suppress(Refused):
        report = report_seal(actor=people.analyst(), first=world.days[0], last=world.days[-2])
    listed = [
        proposals.proposal_create(actor=people.analyst(), policy=_review(world.days[-1])),
        proposals.proposal_create(
            actor=people.analyst(),
            title="Convidar uma quinta corretora para o pool",
            text="Com quatro corretoras, duas ausências bastam para o consenso deixar de existir.",
        ),
    ]
    meeting = _convene(MeetingKind.ORDINARY)
    if report:
        # It is of no whole month, so it does not join the agenda by itself.
        report_take_in(meeting, people.analyst(), report)
    members = people.with_role(Role.MEMBER)
    for proposal in listed:
        proposals.voting_open(actor=members[0], proposal=proposal)
        proposals.vote_cast(actor=members[2], proposal=proposal, choice=Choice.YES)


def _review(day: date) -> Policy:
    """Every row as its deals would have it, and a row in % of CDI for the weakest bank."""
    matrix = Matrix.of(None, day)
    bank = Issuer.objects.get(name=list(credit.BANKS)[-1])
    percents = {126: "108", 252: "109.5", 504: "111.5", 756: "113", 1260: "115"}
    own = Figures(PERCENT, tuple((du, Decimal(figure)) for du, figure in percents.items()))
    new_row = SpreadCurve(family="bank_senior", issuer=bank.pk, vertices=()), Edit(CHANGE, own)
    saved = review_save(
        actor=people.analyst(),
        matrix=matrix,
        changes=[*calibrated_changes(matrix), new_row],
        reason=(
            "Revisão mensal, com os negócios das duas últimas semanas. O Banco Sabiá ganha linha "
            "própria: suas últimas ofertas saíram acima da faixa."
        ),
    )
    assert saved.review
    return saved.review


def _calibrated(bucket: str, sampled: date, since: date) -> Policy:
    inputs = Inputs.current(sampled)
    calibration = Calibration(inputs, Scope("bank_senior", bucket=bucket), inputs.window_start)
    vertices = calibration.vertices or calibration.current
    return curve_draft(
        actor=people.analyst(),
        calibration=calibration,
        vertices=vertices,
        adjustment="As últimas ofertas do emissor saíram acima dos negócios da amostra.",
        reason="Revisão com os negócios das duas últimas semanas.",
        effective_from=since,
    )


def _convene(kind: MeetingKind) -> Meeting:
    members = people.with_role(Role.MEMBER)
    meeting = meetings.meeting_call(
        actor=members[0],
        starts_at=timezone.now().replace(second=0, microsecond=0),
        secretary=people.analyst(),
        kind=kind,
        place="Sala Ipê e videoconferência",
        notice_waiver="Todos dispensaram o prazo." if kind == MeetingKind.EXTRAORDINARY else "",
    )
    for member in members:
        meetings.attendance_mark(actor=member, meeting=meeting)
    return meetings.meeting_open(actor=members[0], meeting=meeting)


def hold(
    number: int, kind: MeetingKind, drafts: Callable[[], Iterable[Policy]], dissent: bool = False
) -> Ata:
    members = people.with_role(Role.MEMBER)
    if Meeting.objects.count() < number:
        with transaction.atomic():
            listed = [proposals.proposal_create(actor=people.analyst(), policy=d) for d in drafts()]
            meeting = _convene(kind)
            for proposal in listed:
                _approve(proposal, members, dissent)
            meetings.meeting_close(actor=members[0], meeting=meeting)
    meeting = Meeting.objects.order_by("pk")[number - 1]
    if not meeting.atas.exists():
        ata_issue(actor=people.analyst(), meeting=meeting)
    for member in members:
        for ata in to_sign(member):
            ata_sign(actor=member, ata=ata, password=people.PASSWORD)
    return meeting.atas.get()


def _approve(proposal: Proposal, members: list[User], dissent: bool) -> None:
    proposals.voting_open(actor=members[0], proposal=proposal)
    for member in members:
        against = dissent and member == members[-1]
        choice, statement = (Choice.NO, _DISSENT) if against else (Choice.YES, "")
        proposals.vote_cast(actor=member, proposal=proposal, choice=choice, statement=statement)
