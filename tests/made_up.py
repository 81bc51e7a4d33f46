"""Small fictitious input files, for tests that go through the real importers."""

from datetime import date, timedelta
from textwrap import dedent

from mam.core.calendars import Calendar
from mam.core.importing import import_file
from mam.core.models import Batch, User
from pricing.policies.kinds.methodology import house_style
from pricing.policies.services import policy_draft, policy_put_in_force
from pricing.runs.services import run_start, run_wait

DAY = date(2025, 2, 11)
DEBENTURE_HEADER = (
    "Código@Nome@Repac./  Venc.@Índice/ Correção@Taxa de Compra@Taxa de Venda@Taxa Indicativa"
    "@Desvio Padrão@Intervalo Indicativo Minimo@Intervalo Indicativo Máximo@PU@% PU Par@Duration"
    "@% Reune@Referência NTN-B"
)


def load(text, name="teste.csv", day=None, actor=None):
    """Import a file written in the test. Returns its batch."""
    data = dedent(text).strip().encode() + b"\n"
    import_file(actor=actor or User.objects.system(), name=name, data=data, day=day)
    return Batch.objects.latest("pk")


def debenture_file(day, quotes, remuneration="PREFIXADO 10%"):
    """ANBIMA's layout for `{code: (rate, pu)}`, each as it would be printed."""
    rows = (
        f"{code}@FICTICIA S/A@01/01/2030@{remuneration}@--@--@{rate}@--@--@--@{pu}@N/D@N/D@@"
        for code, (rate, pu) in quotes.items()
    )
    return "\n".join(["ANBIMA - dados de teste", "", DEBENTURE_HEADER, *rows])


def publish(day, quotes, **options):
    return load(debenture_file(day, quotes, **options), f"db{day:%y%m%d}.txt")


def daily_rates(first, last, rate="13,15", series="CDI"):
    days = Calendar.national(last).business_days(first, last - timedelta(days=1))
    return load("serie;data;valor\n" + "\n".join(f"{series};{day};{rate}" for day in days))


def price_day(day=DAY):
    """Needs the `tasks_run` fixture, or a test that commits."""
    return run_wait(run_start(actor=User.objects.system(), day=day), patience=5)


def approve(content, since=date(2020, 1, 2), until=None):
    """Put a policy in force, as the committee would."""
    actor = User.objects.system()
    draft = policy_draft(
        actor=actor, content=content, reason="Test", effective_from=since, expires_on=until
    )
    return policy_put_in_force(actor=actor, policy=draft, decision="Test decision")


def use_sources(**waterfalls):
    """Put in force the default style with other sources: `use_sources(bank=["proxy"])`."""
    base = house_style("pmr")
    changed = {scope: tuple(keys) for scope, keys in waterfalls.items()}
    return approve(base.model_copy(update={"waterfalls": {"federal": ("anbima",)} | changed}))
