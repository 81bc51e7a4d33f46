"""The house's text as HTML. Whatever it typed is escaped."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import groupby

from django import template
from django.utils.html import escape, format_html, format_html_join
from django.utils.safestring import SafeString, mark_safe

from committee.manual.text import GAP
from mam.core.wording import say
from pricing.policies.selectors import Change

register = template.Library()
BULLET = "- "
# Two passages less alike than this are shown whole, one after the other.
ALIKE = 0.5


@register.filter
def house_text(text: str) -> SafeString:
    """Each line is a paragraph, or an item if it starts with a dash. Gaps stand out."""
    blocks = []
    for is_list, lines in groupby(_lines(text), lambda line: line.startswith(BULLET)):
        own = [(_with_gaps(line.removeprefix(BULLET)),) for line in lines]
        html = format_html_join("", "<li>{}</li>" if is_list else "<p>{}</p>", own)
        blocks.append((format_html("<ul>{}</ul>", html) if is_list else html,))
    return format_html_join("", "{}", blocks)


@register.filter
def redline(change: Change) -> SafeString:
    """The paragraphs that changed, with what went out and what came in."""
    old, new = (_lines(say(side)) if side else [] for side in (change.before, change.after))
    paragraphs: list[SafeString] = []
    for kind, a, b, c, d in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        if kind == "equal":
            continue
        if b - a == d - c:
            paragraphs += (
                one for pair in zip(old[a:b], new[c:d], strict=True) for one in _reworded(*pair)
            )
        else:
            paragraphs += (format_html("<del>{}</del>", line) for line in old[a:b])
            paragraphs += (format_html("<ins>{}</ins>", line) for line in new[c:d])
    return format_html_join("", "<p>{}</p>", ((one,) for one in paragraphs))


def _reworded(before: str, after: str) -> Iterator[SafeString]:
    old, new = before.split(), after.split()
    matcher = SequenceMatcher(None, old, new)
    if matcher.ratio() < ALIKE:
        yield format_html("<del>{}</del>", before)
        yield format_html("<ins>{}</ins>", after)
        return
    parts = []
    for kind, a, b, c, d in matcher.get_opcodes():
        gone, come = " ".join(old[a:b]), " ".join(new[c:d])
        pieces = (
            [("{}", come)]
            if kind == "equal"
            else [("<del>{}</del>", gone), ("<ins>{}</ins>", come)]
        )
        parts += [(format_html(shape, words),) for shape, words in pieces if words]
    yield format_html_join(" ", "{}", parts)


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def _with_gaps(line: str) -> SafeString:
    return mark_safe(re.sub(GAP, r"<mark>\g<0></mark>", escape(line)))
