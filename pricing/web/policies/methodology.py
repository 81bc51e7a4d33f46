"""The methodology in force, and the form that drafts the next one."""

from functools import cached_property
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView

from instruments.products import PRODUCTS
from mam.core.roles import EVERYONE
from mam.core.visibility import today_for
from mam.core.web.access import actor_of
from mam.core.wording import portuguese, say
from pricing.analysis import idle_decisions
from pricing.models import Policy
from pricing.policies import selectors
from pricing.policies.content import Content, Fact, all_kinds
from pricing.policies.kinds.methodology import (
    Methodology,
    house_style,
    scope_label,
    sources_offered,
)
from pricing.policies.presets.adopted import Preset
from pricing.policies.presets.corrections import corrections_for
from pricing.policies.styles import STYLE_LABELS, WATERFALLS
from pricing.sources import all_sources
from pricing.web.policies.forms import ContentForm, PolicyForm
from pricing.web.policies.views import DraftPage

MAX_STEPS = 8


class MethodologyPage(TemplateView):
    roles = EVERYONE
    title = _("Methodology")
    intro = _("Each asset takes its price from the first source that answers.")
    template_name = "pricing/methodology.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        viewer = actor_of(self.request)
        today = today_for(viewer)
        method, sources = selectors.methodology_on(today), all_sources()
        used = {key for keys in method.waterfalls.values() for key in keys}
        return super().get_context_data(
            policy=selectors.in_force(Methodology, today).get(""),
            style=method.style_label,
            corrections=corrections_for(viewer, all_kinds().values()),
            waterfalls=[
                (scope_label(scope), [sources[key] for key in method.waterfalls[scope]])
                for scope in method.scopes()
            ],
            settings=Content.facts(method),
            sources=[s for key, s in sources.items() if key in used or s.priority is not None],
            **kwargs,
        )


class MethodologyForm(ContentForm):
    """A row of ordered sources for each class, and for each product that departs from its class."""

    def __init__(self, base: Methodology, products: list[str], **kwargs: Any) -> None:
        super().__init__(Methodology, **kwargs)
        self.base = base
        waterfalls = WATERFALLS[base.style] | base.waterfalls
        scopes = [s for s in waterfalls if s in base.waterfalls or s not in PRODUCTS]
        self.scopes = sorted(dict.fromkeys(scopes + products), key=lambda scope: scope in PRODUCTS)
        self.steps: dict[str, range] = {}
        for scope in self.scopes:
            labels = [(key, gettext(all_sources()[key].label)) for key in sources_offered(scope)]
            current = base.sources_for(PRODUCTS[scope]) if scope in PRODUCTS else waterfalls[scope]
            self.steps[scope] = range(max(MAX_STEPS, len(current)))
            for step in self.steps[scope]:
                label = gettext("%(scope)s, source %(step)s")
                label %= {"scope": say(scope_label(scope)), "step": step + 1}
                self.fields[f"{scope}_{step}"] = forms.ChoiceField(
                    choices=[("", "—"), *sorted(labels, key=lambda pair: pair[1])],
                    required=False,
                    initial=current[step] if step < len(current) else "",
                    widget=forms.Select({"aria-label": label}),
                )

    def rows(self) -> list[tuple[str, list[forms.BoundField]]]:
        return [
            (say(scope_label(scope)), [self[f"{scope}_{step}"] for step in self.steps[scope]])
            for scope in self.scopes
        ]

    def sections(self) -> dict[str, list[forms.BoundField]]:
        sections: dict[str, list[forms.BoundField]] = {}
        for name, spec in Methodology.entries().items():
            sections.setdefault(gettext(spec.section), []).append(self[name])
        return sections | {gettext("Draft"): [self[name] for name in PolicyForm.base_fields]}

    def content(self, **more: Any) -> Content:
        waterfalls = {}
        for scope in self.scopes:
            keys = tuple(
                filter(None, (self.cleaned_data[f"{scope}_{n}"] for n in self.steps[scope]))
            )
            # A product with no sources of its own follows its class.
            if keys or scope not in PRODUCTS:
                waterfalls[scope] = keys
        return super().content(style=self.base.style, waterfalls=waterfalls)


class MethodologyDraft(DraftPage):
    """With `?earlier=1`, it adds the sources that earlier decisions need to the pending draft."""

    template_name = "pricing/methodology_form.html"
    kind = Methodology

    @property
    def is_for_earlier(self) -> bool:
        return bool(self.request.GET.get("earlier"))

    @cached_property
    def origin(self) -> Policy | None:
        asked = super().origin
        return asked or (idle_decisions.pending_methodology() if self.is_for_earlier else None)

    @cached_property
    def base(self) -> Methodology:
        return idle_decisions.with_sources(self.start) if self.is_for_earlier else self.start

    @cached_property
    def start(self) -> Methodology:
        if (style := self.request.GET.get("style")) in STYLE_LABELS:
            return house_style(style)
        if self.origin:
            return Methodology.model_validate(self.origin.data)
        return selectors.methodology_on(timezone.localdate())

    def preset(self) -> Preset:
        is_afresh = self.request.GET.get("style") in STYLE_LABELS
        inherited = None if is_afresh else super().preset()
        return inherited or Preset.today(Methodology, self.start.style)

    def get_initial(self) -> dict[str, Any]:
        initial = super().get_initial() | self.base.model_dump()
        if self.is_for_earlier:
            first = self.origin and self.origin.effective_from
            initial.setdefault("effective_from", first or idle_decisions.first_day_with_sources())
            with portuguese():
                reason = gettext("Ask the sources of the decisions from before MaM.")
            initial.setdefault("reason", reason)
        return initial

    def added(self) -> list[Fact]:
        before = self.start.facts()
        return [fact for fact in self.base.facts() if fact not in before]

    def get_form(self, form_class: Any = None) -> MethodologyForm:
        data = self.request.POST
        products = [code for code in PRODUCTS if f"{code}_0" in data or code == data.get("product")]
        options = self.get_form_kwargs()
        if "add" in data:
            # Adding a row keeps what was typed, and validates nothing yet.
            options["initial"] |= {n: data.get(n, "") for n in (*Methodology.entries(), *data)}
            del options["data"], options["files"]
        return MethodologyForm(self.base, products, **options)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        products = [(code, gettext(product.label)) for code, product in PRODUCTS.items()]
        return super().get_context_data(styles=STYLE_LABELS, products=products, **kwargs)
