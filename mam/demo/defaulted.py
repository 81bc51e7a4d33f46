"""A debenture that misses a coupon a few days before the end, and the fund that holds it."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction

from instruments.models import Asset
from mam.demo import people
from mam.demo.files import File, import_all, template
from mam.demo.papers import made_up_cnpj
from mam.demo.world import World
from pricing.market.defaults.services import event_record
from pricing.models import CaseEventKind as Kind

CODE, ISSUER, FUND = "ZMIRA11", "Varejista Miragem Fictícia S.A.", "Fictício Alto Rendimento FIF"
_STORY = (
    (Kind.MISSED, "O agente fiduciário informou que os juros semestrais não foram pagos."),
    (Kind.GUARANTEE, "Cessão fiduciária de recebíveis de cartão, cobrindo 40% do saldo devedor."),
    (Kind.COLLECTION, "Emissor notificado. Assembleia de debenturistas convocada."),
)


def import_debenture(world: World) -> None:
    import_all(people.analyst(), _files(world))


@transaction.atomic
def miss_coupon(world: World, day: date) -> None:
    """Only on its day, and only once."""
    asset = Asset.objects.get(code=CODE)
    if day == _due(world) and not asset.case_events.exists():
        analyst = people.analyst()
        for kind, note in _STORY:
            event_record(actor=analyst, asset=asset, kind=kind, day=day, note=note)


def _due(world: World) -> date:
    """After the second meeting, so that the case waits for the one in session."""
    return world.days[max(len(world.days) - 4, len(world.days) // 2)]


def _files(world: World) -> Iterator[File]:
    first, due, spread = world.days[0], _due(world), Decimal("4.5")
    issue, maturity = world.calendar.preceding(due - timedelta(182)), due + timedelta(730)
    yield template(
        "ativos-alto-rendimento.csv",
        "codigo;tipo;emissor;rating;emissao;vencimento;valor_nominal;indexador;taxa;"
        "juros_a_cada_meses;primeiro_juros",
        [(CODE, "DEBENTURE", ISSUER, "BB", issue, maturity, 1000, "CDI", spread, 6, due)],
    )
    yield template("fundos-alto-rendimento.csv", "fundo;cnpj", [(FUND, made_up_cnpj(9151))])
    lft = max((p.terms for p in world.federal if p.kind == "LFT"), key=lambda t: t.maturity)
    yield template(
        "posicoes-alto-rendimento.csv",
        "fundo;data;codigo;quantidade;taxa_compra;data_compra",
        [(FUND, first, CODE, 6000, spread, issue), (FUND, first, lft.code, 4000, None, None)],
    )
    yield template(
        "saldos-alto-rendimento.csv", "fundo;data;caixa;cotas", [(FUND, first, 900_000, 55_000_000)]
    )
