"""The `usuarios` template: people, their roles and what they may see."""

import re
from collections.abc import Iterator

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from mam.core.batches import PEOPLE
from mam.core.errors import Refused
from mam.core.importing import Layout, Report, register
from mam.core.messages import msg, noop
from mam.core.models import SYSTEM_USERNAME, Batch, User
from mam.core.parsing import excerpt, fold
from mam.core.reading import BadFile, Column, Day, Document, Problem, Table, Template, Text
from mam.core.reading.kinds import squeeze
from mam.core.roles import ADMINS, COMPLIANCE
from mam.people.importing import PeopleImport
from mam.people.role_names import in_words, roles_in

TEMPLATE = Template(
    (
        Column(
            "usuario",
            Text(150),
            required=True,
            help=noop("The name to log in with. One that exists updates that person."),
            example="maria.exemplo",
            aliases=("login", "user", "username", "nome de usuario"),
        ),
        Column(
            "nome",
            Text(150),
            required=True,
            help=noop("The full name, as atas will show it."),
            example="Maria Exemplo",
            aliases=("nome completo", "name", "full name", "first name"),
        ),
        Column(
            "email",
            Text(254),
            required=True,
            may_be_blank=True,
            help=noop("Where the invitation goes. Blank keeps that of a person who exists."),
            example="maria@example.test",
            aliases=("email address", "endereco de email"),
        ),
        Column(
            "papel",
            Text(),
            required=True,
            help=noop(
                "analista, membro, compliance, administrador, leitor or auditor, or the same in "
                "English. Separate several with commas. They replace the person's roles."
            ),
            example="analista",
            aliases=("papeis", "perfil", "perfis", "role", "roles"),
        ),
        Column(
            "sobrenome",
            Text(150),
            help=noop("For a file that has the last name apart."),
            aliases=("last name", "surname"),
        ),
        Column(
            "fundos",
            Text(20_000),
            help=noop(
                "The funds that a reader sees, by name, CNPJ or code, separated by |. The word "
                "todos lifts the limit, and a blank keeps it."
            ),
            aliases=("fundo", "funds", "fund"),
        ),
        Column(
            "gestor",
            Text(2000),
            help=noop("The managers whose funds a reader sees, by name or CNPJ, separated by |."),
            aliases=("gestora", "gestores", "gestoras", "manager", "managers"),
        ),
        Column(
            "periodo_inicio",
            Day(),
            help=noop("The first day that an auditor may read about."),
            aliases=("inicio do periodo", "period start"),
        ),
        Column(
            "periodo_fim",
            Day(),
            help=noop("The last day that an auditor may read about."),
            aliases=("fim do periodo", "period end"),
        ),
        Column(
            "acesso_ate",
            Day(),
            help=noop("The last day on which an auditor can log in."),
            aliases=("access until",),
        ),
    )
)
_PASSWORD = re.compile(r"(?<![a-z])senha|passw|(?<![a-z])(?:pwd|pass)(?![a-z])")


@register
class People(Layout):
    key = PEOPLE
    label = noop("People")
    description = noop(
        "People and their roles. Only an administrator imports it. Each new person is invited by "
        "e-mail, so it takes no password."
    )
    template = TEMPLATE
    # After the funds and managers that it may name.
    order = 90
    file_roles = ADMINS | COMPLIANCE

    def fit(self, document: Document) -> tuple[int, int] | None:
        # Many tables have a name, a fund or a "papel", so it takes three of the four to tell.
        if fits := [one.fit for one in TEMPLATE.headers(document) if len(one.missing) <= 1]:
            return max(fits)
        # Claimed so as to be refused. An unknown table would be kept, to have its columns matched.
        return (0, 0) if any(_password_columns(document)) else None

    def is_sure_of(self, document: Document) -> bool:
        return True

    def read(self, document: Document) -> Table:
        if problems := list(_password_columns(document)):
            raise BadFile(problems)
        return super().read(document)

    def check(self, table: Table) -> None:
        table.convert("usuario", _username)
        table.convert("email", _email)
        table.convert("papel", lambda text: in_words(roles_in(text)))
        table.require_unique("usuario")

    def store(self, batch: Batch, table: Table, report: Report) -> None:
        PeopleImport(batch, table, report).run()


def _password_columns(document: Document) -> Iterator[Problem]:
    """In any sheet, read or not, since a file that goes in is kept whole for years."""
    cause = msg(
        "Passwords are never imported, and this file was not kept. Delete the column: each person "
        "chooses a password from their invitation."
    )
    for sheet in () if document.is_markup else document.sheets:
        for (number, _row), titles in zip(sheet.head, sheet.head_titles, strict=False):
            columns = (TEMPLATE.by_title.get(squeeze(title)) for title in titles)
            if any(column and column.required for column in columns):
                name = sheet.name if document.is_workbook else ""
                secret = (title for title in titles if _PASSWORD.search(fold(title)))
                yield from (Problem(cause, number, excerpt(title), name) for title in secret)
                break


def _username(text: str) -> str:
    name = User.normalize_username(text)
    if name.casefold() == SYSTEM_USERNAME:
        raise Refused(msg("The system account cannot be changed."))
    if len(name) > 150 or not re.match(User.username_validator.regex, name):
        cause = msg(
            "“%(text)s” is no user name. Use letters, digits and @ . + - _, with no space.",
            text=excerpt(text),
        )
        raise Refused(cause)
    return name


def _email(text: str) -> str:
    try:
        validate_email(text)
    except ValidationError:
        raise Refused(msg("“%(text)s” is not an e-mail address.", text=excerpt(text))) from None
    return text
