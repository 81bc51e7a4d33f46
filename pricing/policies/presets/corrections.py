"""What changed in a preset since the house adopted it, and the draft that takes it in."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from django.db import transaction
from django.utils import timezone

from instruments.products import CLASS_LABELS, PRODUCTS
from mam.core import locks
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.models import User
from mam.core.roles import STAFF, require
from pricing.models import Policy, PolicyStatus
from pricing.policies.content import Content
from pricing.policies.kinds.methodology import Methodology, scope_label, sources_in_words
from pricing.policies.presets.adopted import CORRECTS, Preset, answers_to, preset_of
from pricing.policies.selectors import in_force
from pricing.policies.services import DRAFTERS, policy_draft
from pricing.policies.styles import STYLE_LABELS


class Correction(NamedTuple):
    # A setting's name, or a waterfall's scope after `sources-`.
    key: str
    label: Message
    before: Any
    after: Any
    # The house had chosen something other than the preset here.
    is_own_choice: bool
    help: str = ""


class Corrections(NamedTuple):
    """The lines in which today's preset differs both from the one adopted and from the policy."""

    policy: Policy
    preset: Preset
    lines: list[Correction]

    @property
    def style_label(self) -> Message:
        return Message(STYLE_LABELS[self.preset.style])

    def suggested(self) -> list[str]:
        return [one.key for one in self.lines if not one.is_own_choice]

    def pending(self) -> Policy | None:
        is_open = (PolicyStatus.DRAFT, PolicyStatus.SUBMITTED)
        return answers_to(self.policy).filter(status__in=is_open).first()

    def applied(self, keys: Collection[str]) -> Content:
        theirs, preset = self.policy.content, self.preset.content
        changes = {name: getattr(preset, name) for name in preset.entries() if name in keys}
        if isinstance(preset, Methodology):
            taken = {one.removeprefix("sources-") for one in keys if one not in changes}
            changes["waterfalls"] = {
                scope: sources
                for scope in theirs.waterfalls | preset.waterfalls
                if (sources := (preset if scope in taken else theirs).waterfalls.get(scope))
            }
        corrected: Content = theirs.model_copy(update=changes)
        return corrected


def lasting_version(kind: type[Content]) -> Policy | None:
    """The approved version that has no end, even if it starts later, or else today's."""
    return in_force(kind, date.max).get("") or in_force(kind, timezone.localdate()).get("")


def corrections_of(kind: type[Content]) -> Corrections | None:
    if (policy := lasting_version(kind)) is None:
        return None
    adopted = preset_of(policy)
    preset = Preset.today(kind, adopted.style)
    versions: Any = (adopted.content, policy.content, preset.content)
    lines = [*(_waterfalls(*versions) if kind is Methodology else ()), *_settings(*versions)]
    return Corrections(policy, preset, lines) if lines else None


def corrections_for(viewer: User, kinds: Iterable[type[Content]]) -> list[Corrections]:
    """Readers and auditors see no drafts, and so no notice."""
    styled = [kind for kind in kinds if kind.has_presets()] if viewer.has_role(STAFF) else []
    return list(filter(None, map(corrections_of, styled)))


@transaction.atomic
def corrections_draft(
    *, actor: User, kind: type[Content], keys: Collection[str], **terms: Any
) -> Policy:
    """Draft the policy with the corrections in `keys`. To approve it declines the others."""
    require(actor, DRAFTERS)
    locks.hold("policies")
    found = corrections_of(kind)
    if found is None or not set(keys) <= {one.key for one in found.lines}:
        raise Refused(msg("The committee has already decided on these corrections."))
    if found.pending():
        raise Refused(msg("A draft already answers these corrections. Withdraw it to start again."))
    if terms["effective_from"] < (first := found.policy.effective_from):
        raise Refused(msg("The version that it corrects starts only on %(day)s.", day=first))
    evidence = found.preset.as_evidence() | {CORRECTS: found.policy.pk}
    return policy_draft(actor=actor, content=found.applied(keys), evidence=evidence, **terms)


def _settings(adopted: Content, theirs: Content, preset: Content) -> Iterator[Correction]:
    words = zip(theirs.entries().items(), Content.facts(theirs), Content.facts(preset), strict=True)
    for (name, spec), before, after in words:
        was, own, now = (getattr(one, name) for one in (adopted, theirs, preset))
        if now not in (was, own):
            yield Correction(name, before.label, before.value, after.value, own != was, spec.help)


def _waterfalls(
    adopted: Methodology, theirs: Methodology, preset: Methodology
) -> Iterator[Correction]:
    for scope in map(str, (*CLASS_LABELS, *PRODUCTS)):
        was, own, now = (one.waterfalls.get(scope) for one in (adopted, theirs, preset))
        # A class that is newer than the policy already follows today's preset.
        if now in (was, own) or _class_of(scope) not in theirs.waterfalls:
            continue
        # A new row for a product would override what the house chose for its class.
        is_own = own != was or _sources(theirs, scope) != _sources(adopted, scope)
        label = msg("Sources: %(scope)s", scope=scope_label(scope))
        before, after = _in_words(theirs, scope), _in_words(preset, scope)
        yield Correction(f"sources-{scope}", label, before, after, is_own)


def _class_of(scope: str) -> str:
    return PRODUCTS[scope].asset_class.value if scope in PRODUCTS else scope


def _sources(method: Methodology, scope: str) -> tuple[str, ...]:
    return method.waterfalls.get(scope) or method.waterfalls.get(_class_of(scope), ())


def _in_words(method: Methodology, scope: str) -> Message:
    sources = sources_in_words(_sources(method, scope))
    if scope in method.waterfalls:
        return sources
    return msg("As its class: %(sources)s", sources=sources)
