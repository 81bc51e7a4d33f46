"""The OpenAPI schema, and a page drawn from it. Swagger UI would need inline styles."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.generic import TemplateView

from mam.api.errors import CODES
from mam.api.v1 import api
from mam.core.roles import EVERYONE, Role
from mam.core.web.access import allow

Json = dict[str, Any]


class Key(NamedTuple):
    name: str
    kind: str
    required: bool
    description: str


@cache
def schema() -> Json:
    """Shared by every request, so do not change it."""
    return api.get_openapi_schema(path_prefix=reverse("api:version"))


@allow(EVERYONE)
def openapi(request: HttpRequest) -> HttpResponse:
    return JsonResponse(schema())


@allow(EVERYONE)
def to_docs(request: HttpRequest) -> HttpResponse:
    return redirect("api:docs")


class DocsPage(TemplateView):
    roles = EVERYONE
    template_name = "api/docs.html"
    title = _("API, version 1")
    intro = _("For programs that collect published prices, or send files and quotes.")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        whole = schema()
        models = whole["components"]["schemas"]
        return super().get_context_data(
            operations=[
                _operation(address, method, operation, models)
                for address, methods in whole["paths"].items()
                for method, operation in methods.items()
            ],
            error=list(_keys(models["Error"], models)),
            codes=CODES,
            base_url=settings.MAM_BASE_URL,
            **kwargs,
        )


def _operation(address: str, method: str, operation: Json, models: Json) -> Json:
    sent = [
        Key(one["name"], _kind(one["schema"], models), one["required"], _said(one))
        for one in operation["parameters"]
    ]
    for body in operation.get("requestBody", {}).get("content", {}).values():
        sent.extend(_keys(body["schema"], models))
    success = operation["responses"][min(operation["responses"])]
    answer = success.get("content", {}).get("application/json")
    return {
        "id": operation["operationId"],
        "call": f"{method.upper()} {address}",
        "summary": gettext(operation["summary"]),
        "description": _said(operation),
        "roles": [Role(role).label for role in operation["x-roles"]],
        "sent": sorted(sent, key=lambda key: key.name in ("limite", "apos")),
        "answer": list(_keys(answer["schema"], models)) if answer else [],
    }


def _keys(shape: Json, models: Json, prefix: str = "") -> Iterator[Key]:
    """Nested keys are spelled as in `itens[].pu`."""
    shape = _options(shape, models)[0]
    if "items" in shape:
        yield from _keys(shape["items"], models, f"{prefix.removesuffix('.')}[].")
    for name, inner in shape.get("properties", {}).items():
        required = name in shape.get("required", ())
        yield Key(prefix + name, _kind(inner, models), required, _said(inner))
        yield from _keys(inner, models, f"{prefix}{name}.")


def _options(shape: Json, models: Json) -> list[Json]:
    options = shape.get("anyOf") or shape.get("allOf") or [shape]
    return [models[one["$ref"].rpartition("/")[2]] if "$ref" in one else one for one in options]


def _kind(shape: Json, models: Json) -> str:
    return " | ".join(
        " | ".join(f'"{value}"' for value in one.get("enum", ()))
        or str(one.get("format", one["type"]))
        for one in _options(shape, models)
    )


def _said(shape: Json) -> str:
    return gettext(shape["description"]) if shape.get("description") else ""
