"""The steps, each worked out from what is stored. Nobody ticks one by hand."""

from datetime import date
from functools import cached_property
from itertools import islice

from django.conf import settings
from django.urls import reverse
from django.utils.translation import gettext as _

from committee.meetings.selectors import FEWEST_PRESENT, is_set_up
from instruments.models import Asset, Portfolio
from instruments.resolver import SND_REGISTER
from mam.core import wording
from mam.core.batches import CURRENT
from mam.core.models import Installation, User
from mam.core.roles import ADMINS, ANALYSTS, MEMBERS, Role
from mam.onboarding.history import coverage
from mam.onboarding.moving_in import MovingIn
from mam.onboarding.parts import Button, Choice, Step, follow
from mam.onboarding.services import default_is_kept
from marketdata.models import Curve, Mark
from marketdata.selectors import last_published_day
from pricing.analysis.unmarked import first_day
from pricing.checks.groups import Section
from pricing.checks.review import review_of
from pricing.models import Policy, PolicyStatus, Run, RunStatus
from pricing.models.published import publication_of
from pricing.models.selectors import run_of
from pricing.policies.kinds.methodology import Methodology
from pricing.policies.services import DRAFTERS
from pricing.policies.styles import RECOMMENDED, STYLE_LABELS, STYLE_SUMMARIES
from pricing.policies.taking_over import adoptions
from pricing.publishing.guards import PUBLISHERS, against_person
from pricing.runs.catch_ups import under_way
from pricing.runs.due import never_priced

NAMED = 3


class Checklist:
    def steps(self) -> list[Step]:
        steps = [self._institution(), self._people(), self._committee()]
        # A published day has settled the rest, and what the next one lacks is on its own page.
        if not publication_of():
            move = MovingIn(self.day)
            steps += [move.funds(), self._style(), self._history(), self._files(), move.marks()]
            steps += [move.decisions(), move.atas(), self._price(), self._publish()]
            steps += [move.parallel_run(), move.delivery()]
        elif CURRENT.filter(Mark.objects.filter(use=Mark.Use.OPENING)).exists():
            move = MovingIn(None)
            steps += [move.decisions(), move.atas(), move.parallel_run(), move.delivery()]
        for step in steps:
            able = (person for person in self.everyone if self.may_take(person, step))
            step.people = [] if step.done else list(islice(able, NAMED))
        return steps

    @cached_property
    def everyone(self) -> list[User]:
        active = User.objects.filter(is_active=True).order_by("pk")
        return [person for person in active if not person.is_system]

    @cached_property
    def day(self) -> date | None:
        """The day that is being worked on, once something tells it."""
        return first_day()

    @cached_property
    def run(self) -> Run | None:
        run = run_of(self.day) if self.day else None
        return run if run and run.asset_count else None

    def may_take(self, person: User, step: Step) -> bool:
        run = self.run if step.key == "publish" else None
        return person.has_role(step.roles) and not (run and against_person(person, run))

    def _institution(self) -> Step:
        name = Installation.get().name
        return Step(
            "institution",
            _("Name the institution"),
            ADMINS,
            bool(name),
            name or _("Its name and CNPJ head the atas, the reports and the manual."),
            [Button(_("Enter its name"), reverse("people:institution"))],
        )

    def _people(self) -> Step:
        analysts = [person for person in self.everyone if person.has_role(ANALYSTS)]
        members = [person for person in self.everyone if person.has_role(MEMBERS)]
        parts = [
            (_("A risk analyst"), bool(analysts)),
            (_("Two committee members"), len(members) >= FEWEST_PRESENT),
        ]
        lacking = Role.MEMBER if analysts else Role.ANALYST
        step = Step("people", _("Add people"), ADMINS, all(there for _label, there in parts))
        if not step.done:
            step.text = _("Nobody votes alone, or publishes a day that they prepared.")
            step.buttons = [
                Button(_("Add a person"), f"{reverse('people:new')}?roles={lacking}"),
                Button(_("Import people"), reverse("files:people")),
            ]
            step.parts = parts
        return step

    def _committee(self) -> Step:
        step = Step("committee", _("Seat the committee"), ADMINS, is_set_up())
        if not step.done:
            step.text = _("Give each member a seat, and choose the chair and the rules.")
            step.buttons = [Button(_("Choose seats and rules"), reverse("meetings:set_up"))]
        return step

    def _style(self) -> Step:
        step = Step("style", _("Choose the house style"), DRAFTERS, False)
        policies = Policy.objects.filter(kind=Methodology.kind).exclude(status=PolicyStatus.CLOSED)
        approved = policies.filter(status=PolicyStatus.APPROVED).order_by("effective_from").first()
        pending = policies.order_by("pk").last()
        keep = Button(_("Keep the default for now"), reverse("onboarding:keep_style"), posts=True)
        default = _("The default style, “%(style)s”, applies until the committee approves one.")
        default %= {"style": _(STYLE_LABELS[settings.MAM_STYLE])}
        if approved:
            step.done = True
            step.text = _("Approved from %(day)s. Earlier days take the default style.") % {
                "day": wording.day(approved.effective_from)
            }
        elif default_is_kept():
            step.done = True
            step.text = default
        elif pending is None:
            advice = _(
                "It says which source prices each kind of asset. Draft one, in force from the "
                "first day that you will price, and the committee votes on it."
            )
            differ = _("The styles differ most in private credit that ANBIMA does not quote:")
            step.text, step.choices = f"{advice} {default} {differ}", self._styles()
            step.buttons = [Button(_("Draft a house style"), step.choices[0].url), keep]
        else:
            follow(step, pending)
            step.buttons = [*step.buttons, keep]
        return step

    def _styles(self) -> list[Choice]:
        """The recommended one first. Each opens a draft that starts from it."""
        form = reverse("pricing:methodology_draft")
        since = f"&effective_from={self.day}" if self.day else ""
        since += "&earlier=1" if adoptions().exists() else ""
        return [
            Choice(
                _(STYLE_LABELS[key]),
                _(STYLE_SUMMARIES[key]),
                f"{form}?style={key}{since}",
                key == RECOMMENDED,
            )
            for key in sorted(STYLE_LABELS, key=lambda key: key != RECOMMENDED)
        ]

    def _history(self) -> Step:
        step = Step("history", _("Load the index history"), ANALYSTS, False)
        # Once there is a run, it knows better than an estimate from the register.
        wanting = self.run.prices.filter(need="index", outside=None).first() if self.run else None
        if self.run is None or wanting:
            step.indices = [one for one in coverage(self.day) if one.missing]
        step.done = not (wanting or step.indices)
        if not step.done:
            step.text = (
                wording.say(wanting.reason)
                if wanting
                else _("Indexed paper accrues from its start, so it needs the indices since then.")
            )
            step.buttons = [
                Button(_("Fetch the history"), reverse("onboarding:history")),
                Button(_("Upload index files"), reverse("files:upload")),
                Button(_("Blank templates"), reverse("files:templates")),
            ]
        return step

    def _files(self) -> Step:
        positions = CURRENT.filter(Portfolio.objects.all()).exists()
        # A position registers a federal bond with its terms, but no other asset's.
        supplied = Asset.objects.filter(terms__batch__kind__in=("ativos", SND_REGISTER)).exists()
        terms = supplied or (positions and not Asset.objects.filter(terms=None).exists())
        market = bool(last_published_day() or CURRENT.filter(Curve.objects.all()).exists())
        answered = bool(self.run and self.run.priced_count)
        done = positions and (answered or (terms and market))
        step = Step("files", _("Bring in the first day's files"), ANALYSTS, done)
        if not done:
            step.text = _("Send them together or one by one, in any order.")
            if positions and (count := Asset.objects.filter(terms=None).count()):
                text = _("Assets that have no price without their terms: %(count)s.")
                url = f"{reverse('instruments:assets')}?status=lacking"
                step.gain = Button(text % {"count": wording.number(count)}, url)
            step.parts = [
                (_("The funds' positions: the posicoes template or a position XML"), positions),
                (_("The assets' terms: SND's register or the ativos template"), terms),
                (_("Market data: ANBIMA's files or B3's curves"), market),
            ]
            day = f"?day={self.day}" if self.day else ""
            step.buttons = [
                Button(_("Upload the day's files"), reverse("files:upload")),
                Button(_("Fetch from the publishers"), reverse("marketdata:fetch_now") + day),
                Button(_("Blank templates"), reverse("files:templates")),
            ]
        return step

    def _price(self) -> Step:
        run = self.run
        step = Step("price", _("Price it"), ANALYSTS, bool(run and run.priced_count))
        running = Run.objects.filter(status=RunStatus.RUNNING)
        if not step.done and under_way():
            step.text = _("The days are being priced, each after the one before.")
            step.buttons = [Button(_("See the progress"), reverse("pricing:month"))]
        elif not step.done and self.day and running.filter(day=self.day).exists():
            step.text = _("It is being priced. The progress shows below this list.")
        elif run and not step.done:
            step.text = _("No asset got a price. Each one says what it lacks.")
            url = f"{reverse('pricing:prices')}?run={run.pk}"
            step.buttons = [Button(_("See what they lack"), url)]
        elif not run:
            step.text = _("One run prices every asset, values every fund and checks the results.")
            if self.day:
                label = _("Price %(day)s") % {"day": wording.day(self.day)}
                step.buttons = [Button(label, reverse("pricing:run_start"), posts=True)]
            if len(days := never_priced()) > 1:
                step.buttons = [_price_all(days), *step.buttons]
        return step

    def _publish(self) -> Step:
        step = Step("publish", _("Have a second person publish it"), PUBLISHERS, False)
        step.text = _("It takes someone who did not import, price or justify anything of that day.")
        if run := self.run:
            buttons = [Button(_("See what goes out"), reverse("publishing:publish", args=[run.pk]))]
            if count := review_of(run).count(Section.HOLDING):
                label = _("Resolve exceptions: %(count)s") % {"count": wording.number(count)}
                url = f"{reverse('checks:findings')}?run={run.pk}&state=holding"
                buttons.append(Button(label, url))
            step.buttons = buttons
        return step


def _price_all(days: list[date]) -> Button:
    named = {"count": len(days), "first": wording.day(days[0]), "last": wording.day(days[-1])}
    url = f"{reverse('pricing:catch_up')}?first={days[0]}&last={days[-1]}"
    return Button(_("Price the %(count)s days, %(first)s to %(last)s") % named, url, posts=True)
