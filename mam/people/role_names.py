"""Roles as people write them, in Portuguese or English."""

import re
from collections.abc import Iterable

from mam.core.messages import msg
from mam.core.parsing import ParseError, excerpt
from mam.core.reading.kinds import squeeze
from mam.core.roles import Role

# The first of each is the one that the manual and errors give.
NAMES = {
    Role.ANALYST: ("analista", "analista de risco", "analista de riscos", "risk analyst"),
    Role.MEMBER: ("membro", "membro do comitê", "comitê", "committee member", "committee"),
    Role.COMPLIANCE: ("compliance", "conformidade"),
    Role.ADMIN: ("administrador", "administradora", "administrator"),
    Role.READER: ("leitor", "leitora", "consulta"),
    Role.AUDITOR: ("auditor", "auditora"),
}
_BY_NAME = {squeeze(name): role for role, names in NAMES.items() for name in (role.value, *names)}
_BETWEEN = re.compile(r"[,;/|+&\n]|\s(?:e|and)\s", re.IGNORECASE)


def in_words(roles: Iterable[str]) -> str:
    return ", ".join(NAMES[Role(role)][0] for role in roles)


def roles_in(text: str) -> tuple[str, ...]:
    """In the order in which roles are stored. Raises `ParseError` for a word that is none."""
    words = [word.strip() for word in _BETWEEN.split(text) if word.strip()] or [text]
    for word in words:
        if squeeze(word) not in _BY_NAME:
            raise ParseError(
                msg(
                    "“%(text)s” is not one of: %(options)s.",
                    text=excerpt(word),
                    options=", ".join(names[0] for names in NAMES.values()),
                )
            )
    named = {_BY_NAME[squeeze(word)] for word in words}
    return tuple(role.value for role in Role if role in named)
