"""Two fictitious funds with one debenture each, priced on two days."""

from datetime import date

from pricing.checks.selectors import open_findings
from pricing.checks.services import findings_justify
from tests.made_up import DAY, load, price_day, publish

EVE, LATER = date(2025, 2, 10), date(2025, 2, 12)
# With no terms, a published PU stands as it is, so net assets are quantity × PU.
QUIET, JUMP = "1000,5", "1100"


def hold(day):
    load(
        "fundo;data;codigo;quantidade\n"
        f"Alfa Fictício;{day};ALFA11;10\nBeta Fictício;{day};BETA11;20"
    )


def quote(day=DAY, **pus):
    return publish(day, {code: ("12", pu) for code, pu in pus.items()})


def open_day(**pus):
    """The eve closes at 1000. Returns the run of `DAY`."""
    hold(EVE)
    quote(EVE, ALFA11="1000", BETA11="1000")
    price_day(EVE)
    hold(DAY)
    quote(**pus)
    return price_day()


def justify_all(actor, run):
    for finding in open_findings(run):
        findings_justify(actor=actor, findings=[finding], reason="Conferido <b>com a mesa</b>")
