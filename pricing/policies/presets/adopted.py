"""The preset that a policy follows, as it stood when the house last looked at it.

A draft keeps a copy in its evidence, so a preset may change with no other step. `earlier.json`
has the presets of the versions of MaM whose drafts kept none, and never changes.
"""

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.utils import timezone

from pricing.models import Policy, PolicyStatus
from pricing.policies.content import Content
from pricing.policies.kinds.methodology import Methodology
from pricing.policies.selectors import methodology_on
from pricing.policies.styles import STYLE_LABELS

# Keys of a draft's evidence: the preset, and the id of the policy whose corrections it answers.
PRESET, CORRECTS = "preset", "corrects"


class Preset(NamedTuple):
    style: str
    content: Content

    @classmethod
    def today(cls, kind: type[Content], style: str) -> "Preset":
        return cls(style, kind.in_style(style))

    def as_evidence(self) -> dict[str, Any]:
        return {PRESET: {"style": self.style, "data": self.content.model_dump(mode="json")}}


def preset_of(policy: Policy) -> Preset:
    """Whatever differs between this and the policy is the house's own choice."""
    closed = answers_to(policy).filter(status=PolicyStatus.CLOSED).order_by("-pk")
    # One that was then started afresh from another style says nothing about this one.
    closed = closed.filter(data__style=policy.data["style"]) if "style" in policy.data else closed
    last_seen = next(filter(_was_rejected, closed), policy)
    if kept := last_seen.evidence.get(PRESET):
        return Preset(kept["style"], type(policy.content).model_validate(kept["data"]))
    return _nearest(policy)


def answers_to(policy: Policy) -> QuerySet[Policy]:
    """The drafts that put its corrections to the committee."""
    return Policy.objects.filter(kind=policy.kind, **{f"evidence__{CORRECTS}": policy.pk})


def _was_rejected(closed: Policy) -> bool:
    """A withdrawn one was a draft when it closed."""
    earlier = closed.history.exclude(status=PolicyStatus.CLOSED).order_by("history_id").last()
    return earlier is not None and earlier.status == PolicyStatus.SUBMITTED


def _nearest(policy: Policy) -> Preset:
    """Of the presets that it may have started from, the oldest that it differs least from."""
    kind, theirs = type(policy.content), lines_of(policy.content)
    presets = [
        Preset(style, kind.model_validate(data))
        for style, data in earlier_presets(policy.kind)
        if data.keys() <= policy.data.keys()
    ]
    if kind.model_fields.keys() <= policy.data.keys() or not presets:
        presets += [Preset.today(kind, style) for style in STYLE_LABELS]

    def distance(preset: Preset) -> int:
        return len({name for name, _ in theirs.items() ^ lines_of(preset.content).items()})

    if (style := policy.data.get("style")) is None:
        # The rules name no style, so the methodology's applies unless one clearly fits best.
        least = min(map(distance, presets))
        fitting = {one.style for one in presets if distance(one) <= least + 1}
        style = fitting.pop() if len(fitting) == 1 else _style_beside(policy)
    own = [one for one in presets if one.style == style]
    return min(own or [Preset(style, min(presets, key=distance).content)], key=distance)


def _style_beside(rules: Policy) -> str:
    return methodology_on(max(rules.effective_from, timezone.localdate())).style


def lines_of(content: Content) -> dict[str, Any]:
    """Each setting by its name, and each waterfall by its scope."""
    waterfalls = content.waterfalls if isinstance(content, Methodology) else {}
    settings = {name: getattr(content, name) for name in content.entries()}
    return {f"sources-{scope}": keys for scope, keys in waterfalls.items()} | settings


def earlier_presets(kind: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each style with its data as a policy stored it, the oldest first."""
    record = _record().get(kind, {})

    def data_of(name: str) -> dict[str, Any]:
        own = dict(record[name])
        like = data_of(own.pop("like")) if "like" in own else {}
        if "waterfalls" in like:
            own["waterfalls"] = like["waterfalls"] | own.get("waterfalls", {})
        return like | own

    for name in record:
        yield name.partition("/")[2], data_of(name)


@cache
def _record() -> Any:
    return json.loads(Path(__file__).with_name("earlier.json").read_text(encoding="utf-8"))
