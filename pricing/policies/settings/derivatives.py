"""Options, COEs, forwards and swaps."""

from decimal import Decimal

from mam.core.messages import noop
from pricing.policies.content import Content, entry
from pricing.policies.styles import STYLE_LABELS

OPTIONS = noop("Options and COEs")
FORWARDS = noop("Forwards and swaps")


class DerivativeSettings(Content):
    option_rate: str = entry(
        noop("An option on a share takes the rate of"),
        "curve",
        section=OPTIONS,
        choices={"curve": noop("The pré curve at its expiry"), "cdi": noop("The day's CDI")},
        styles={"pic": "cdi"},
    )
    untraded_option: str = entry(
        noop("An equity option that did not trade takes"),
        "waterfall",
        section=OPTIONS,
        choices={
            "premium": noop("B3's reference premium, then its waterfall"),
            "waterfall": noop("Its waterfall"),
        },
        styles={style: "premium" for style in STYLE_LABELS if style != "pic"},
    )
    volatility_window: int = entry(
        noop("A volatility is estimated over (du)"), 504, section=OPTIONS, limits=(5, 2520)
    )
    volatility_min_returns: int = entry(
        noop("Fewest daily returns for a volatility"), 21, section=OPTIONS, limits=(2, 2520)
    )
    ewma_decay: Decimal = entry(
        noop("EWMA's λ (%)"), Decimal(94), section=OPTIONS, limits=(50, 100)
    )
    coe_paths: int = entry(noop("Simulated paths"), 10_000, section=OPTIONS, limits=(1000, 200_000))

    share_forward_rate: str = entry(
        noop("A share forward is discounted at"),
        "di",
        section=FORWARDS,
        choices={"di": noop("The DI curve"), "contract": noop("Its contract rate")},
        styles={"pic": "contract"},
    )
    swap_inflation: str = entry(
        noop("A swap's inflation leg takes"),
        "last",
        section=FORWARDS,
        choices={
            "last": noop("The last published index"),
            "pro_rata": noop("The index with its projection, pro rata"),
        },
        styles={"curvas": "pro_rata"},
    )
    electricity_window: int = entry(
        noop("The mean of an electricity curve spans (du)"), 15, section=FORWARDS, limits=(1, 252)
    )
