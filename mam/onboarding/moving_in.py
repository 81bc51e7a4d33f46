"""The steps of a house that comes from another system. One with no past skips them."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from django.db.models import Count, Q
from django.urls import reverse
from django.utils.translation import gettext as _

from committee.atas.earlier import filed
from instruments.models import Fund, FundDetail
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.models import Batch
from mam.core.roles import ADMINS, ANALYSTS, Roles
from mam.delivery.models import Destination, Status
from mam.onboarding.parts import Button, Step, follow
from mam.onboarding.services import skipped_steps
from pricing.analysis.idle_decisions import methodology_wanted
from pricing.analysis.reconciliation.going_live import parallel_run
from pricing.analysis.unmarked import Waiting, opening_rows, waiting_on
from pricing.models import PolicyStatus
from pricing.policies.services import DRAFTERS
from pricing.policies.taking_over import adoptions


@dataclass
class MovingIn:
    # The day that is being worked on, once something tells it.
    day: date | None

    @cached_property
    def _skipped(self) -> set[str]:
        return skipped_steps()

    @cached_property
    def _funds(self) -> dict[str, int]:
        return Fund.objects.aggregate(all=Count("pk"), bare=Count("pk", filter=Q(manager=None)))

    def funds(self) -> Step:
        step = _step("funds", _("Describe the funds"), ANALYSTS)
        files = Batch.objects.filter(kind="fundos", voided_at=None)
        if files.exists() or CURRENT.filter(FundDetail.objects.all()).exists():
            return _done(step, _("Funds: %(count)s."), self._funds["all"])
        step.text = _(
            "The fundos template gives each its CNPJ, manager, custodian and your own code. "
            "Files can then name a fund by that code, and a manager can get only its own funds."
        )
        if count := self._funds["bare"]:
            text = _("Funds with no manager: %(count)s.")
            step.gain = Button(_counted(text, count), reverse("instruments:funds"))
        step.buttons = [_upload(_("Upload the funds")), _blank("fundos")]
        return self._or_skipped(step)

    def marks(self) -> Step:
        step = _step("marks", _("Bring the old system's last marks"), ANALYSTS)
        waiting = waiting_on(self.day) if self.day else Waiting(0, 0)
        if not waiting.assets and (count := opening_rows().values("asset").distinct().count()):
            return _done(step, _("Assets with an opening mark: %(count)s."), count)
        step.text = _(
            "Paper that nobody publishes then goes on from its last PU, with no past curve."
        )
        step.buttons = [_upload(_("Upload the marks")), _blank("marcas")]
        if waiting.assets:
            text = _("Assets that wait for one: %(assets)s. Funds that hold them: %(funds)s.")
            counts = {name: wording.number(count) for name, count in waiting._asdict().items()}
            step.gain = Button(text % counts, reverse("pricing:marks_waiting"))
            sheet = Button(_("Download the sheet to fill in"), reverse("pricing:marks_sheet"))
            step.buttons = [step.buttons[0], sheet]
        return self._or_skipped(step)

    def decisions(self) -> Step:
        step = _step("decisions", _("Adopt the decisions in force"), ANALYSTS)
        wholes = list(adoptions().annotate(size=Count("parts")))
        approved = [one for one in wholes if one.status == PolicyStatus.APPROVED]
        wanted = methodology_wanted() if wholes else None
        if wanted and not wanted.pending:
            step.text = _(
                "Under the methodology in force, some earlier decisions would not set the price."
            )
            url = reverse("pricing:methodology_draft", query={"earlier": 1})
            step.buttons = [Button(_("Draft the methodology with those sources"), url)]
            step.gain = Button(_("See the decisions."), wholes[-1].get_absolute_url())
        elif approved and wanted and wanted.pending:
            follow(step, wanted.pending)
            step.gain = Button(str(wanted.pending), wanted.pending.get_absolute_url())
        elif approved:
            return _done(step, _("Decisions adopted: %(count)s."), sum(p.size for p in approved))
        elif wholes:
            follow(step, wholes[-1])
            text = _counted(_("Decisions that one vote will adopt: %(count)s."), wholes[-1].size)
            step.gain = Button(text, wholes[-1].get_absolute_url())
        else:
            step.text = _(
                "The decisoes template brings the spreads, proxies, prices and provisions that "
                "your committee has set. One vote adopts them all."
            )
            step.buttons = [_upload(_("Upload the decisions")), _blank("decisoes")]
        return self._or_skipped(step)

    def atas(self) -> Step:
        step = _step("atas", _("File the earlier atas"), ANALYSTS)
        if count := filed().count():
            return _done(step, _("Atas filed: %(count)s."), count)
        step.text = _(
            "They are kept and searched like the others, and the adopted decisions link to them. "
            "File them before the first meeting, so that its number follows theirs."
        )
        step.buttons = [Button(_("File earlier atas"), reverse("files:atas"))]
        return self._or_skipped(step)

    def parallel_run(self) -> Step:
        step = _step("parallel", _("Run beside the old system, and go live"), DRAFTERS)
        progress, summary = parallel_run(), reverse("reconciliation:summary")
        if progress.approved:
            day = wording.day(progress.approved.effective_from)
            return replace(step, done=True, text=_("Live from %(day)s.") % {"day": day})
        if progress.proposed:
            follow(step, progress.proposed)
        elif progress.has_begun:
            step.text = _(
                "Explain or mend the differences each day. Once the two systems agree, propose "
                "going live to the committee."
            )
            step.buttons = [Button(_("See the comparison"), summary), _upload(_("Upload its day"))]
        else:
            step.text = _(
                "Import the old system's marks and quotas of each day. MaM compares them with its "
                "own, and gives each difference a likely cause."
            )
            step.buttons = [_upload(_("Upload its day")), Button(_("See the comparison"), summary)]
        return self._or_skipped(step)

    def delivery(self) -> Step:
        step = _step("delivery", _("Deliver prices to the back office"), ADMINS)
        if count := Destination.objects.exclude(status=Status.CLOSED).count():
            return _done(step, _("Destinations: %(count)s."), count)
        step.text = _("Each published day then goes by itself to a folder, a webhook or an e-mail.")
        step.buttons = [Button(_("Add a destination"), reverse("delivery:destinations"))]
        return self._or_skipped(step)

    def _or_skipped(self, step: Step) -> Step:
        is_skipped = step.key in self._skipped
        label = _("Take it up again") if is_skipped else _("Skip")
        url = reverse("onboarding:resume" if is_skipped else "onboarding:skip")
        button = Button(label, f"{url}?step={step.key}", posts=True)
        if is_skipped:
            return replace(step, done=True, is_skipped=True, text="", buttons=[button])
        return replace(step, buttons=[*step.buttons, button])


def _step(key: str, title: str, roles: Roles) -> Step:
    return Step(key, title, roles, done=False, is_optional=True)


def _done(step: Step, text: str, count: int) -> Step:
    return replace(step, done=True, text=_counted(text, count))


def _counted(text: str, count: int) -> str:
    return text % {"count": wording.number(count)}


def _upload(label: str) -> Button:
    return Button(label, reverse("files:upload"))


def _blank(key: str) -> Button:
    return Button(_("Blank template"), reverse("files:template", args=[key, "xlsx"]))
