"""The committee's own rules, which are a dated policy like any other."""

from datetime import date, datetime

from mam.core.messages import msg, noop
from pricing.models import Policy
from pricing.policies.content import Content, Fact, entry, register
from pricing.policies.timeline import ids_in_force

_PMR = ("pmr", "evidencia")


@register
class CommitteeRules(Content):
    kind = "committee_rules"
    label = noop("Committee's rules")
    purpose = noop("Quorum, majority, the casting vote, notice, and how often the committee meets.")
    affects_prices = False

    quorum: str = entry(
        noop("Quorum"),
        "majority",
        choices={"majority": noop("More than half of the members"), "all": noop("Every member")},
        styles={"pic": "all"},
    )
    majority_of: str = entry(
        noop("A decision needs a majority of"),
        "present",
        choices={"present": noop("Those present"), "members": noop("All the members")},
        styles=dict.fromkeys((*_PMR, "pic"), "members"),
    )
    tie_breaker: str = entry(
        noop("A tie is broken by"),
        "chair",
        choices={
            "nobody": noop("Nobody: the proposal fails"),
            "chair": noop("The chair"),
            "fiduciary": noop("The fiduciary administration's seat"),
        },
        styles=dict.fromkeys(_PMR, "nobody") | {"pic": "fiduciary"},
    )
    notice_days: int = entry(
        noop("Notice of an extraordinary meeting (du)"),
        1,
        limits=(0, 30),
        styles=dict.fromkeys((*_PMR, "grupos", "comite"), 0) | {"pic": 2},
    )
    meeting_months: int | None = entry(
        noop("Months between ordinary meetings"),
        1,
        help=noop("Leave blank to meet only as needed."),
        limits=(1, 12),
        styles={"grupos": None, "comite": 2},
    )
    manual_review_months: int = entry(
        noop("Months between reviews of the manual"), 12, limits=(1, 60), styles={"grupos": 24}
    )
    vacancy_days: int | None = entry(
        noop("A vacant seat counts for the quorum for (du)"),
        None,
        help=noop(
            "After that the others may meet, but must be unanimous. "
            "Leave blank if a vacant seat never counts."
        ),
        limits=(0, 60),
        styles={"pic": 5},
    )
    urgent_days: int = entry(
        noop("Longest life of an urgent measure (dc)"),
        30,
        help=noop("With 0 there are no urgent measures, and only a meeting decides."),
        limits=(0, 180),
        styles={"pic": 0, "comite": 0},
    )
    urgent_approvals: str = entry(
        noop("An urgent measure needs the approval of"),
        "two",
        choices={"two": noop("Two members"), "majority": noop("More than half of the members")},
        styles=dict.fromkeys(_PMR, "majority"),
    )
    fidc_review_months: int | None = entry(
        noop("Months between reviews of a FIDC's discount rate"),
        None,
        help=noop("Leave blank to review it only as needed."),
        limits=(1, 60),
        styles={"curvas": 1},
    )

    def facts(self) -> list[Fact]:
        facts = dict(zip(self.entries(), super().facts(), strict=True))
        if not self.urgent_days:
            none = msg("No urgent measure is allowed")
            facts["urgent_approvals"] = facts["urgent_approvals"]._replace(value=none)
        return list(facts.values())


def rules_in_style(style: str) -> CommitteeRules:
    return CommitteeRules.in_style(style)


def rules_policy_on(day: date, approved_by: datetime | None = None) -> Policy | None:
    versions = Policy.objects.filter(kind=CommitteeRules.kind)
    if approved_by:
        versions = versions.filter(approved_at__lte=approved_by)
    return versions.filter(pk__in=ids_in_force(day, versions)).first()


def rules_on(day: date, approved_by: datetime | None = None) -> CommitteeRules:
    policy = rules_policy_on(day, approved_by)
    return CommitteeRules.model_validate(policy.data if policy else {})
