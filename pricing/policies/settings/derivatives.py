"""Options, COEs, forwards and swaps."""

from decimal import Decimal

from mam.core.messages import noop
from pricing.policies.content import Content, entry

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
        styles={"curvas": "premium"},
    )
    american_put: str = entry(
        noop("An American put on a share takes"),
        "tree",
        section=OPTIONS,
        choices={
            "tree": noop("A binomial tree, which values early exercise"),
            "european": noop("Black-Scholes, as if it were European"),
        },
        styles={"pic": "european", "comite": "european"},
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
            "month_before": noop("The index of the month before, projected until it is out"),
            "releases": noop("The index known the day before, pro rata between releases"),
        },
        styles={"curvas": "releases", "grupos": "month_before"},
    )
    swap_currency: str = entry(
        noop("A swap's currency leg takes"),
        "spot",
        section=FORWARDS,
        choices={
            "spot": noop("The day's exchange rate, on the clean coupon"),
            "ptax": noop("The eve's PTAX, on the coupon of B3's swaps"),
        },
        styles={"grupos": "ptax"},
    )
    electricity_window: int = entry(
        noop("The mean of an electricity curve spans (du)"), 15, section=FORWARDS, limits=(1, 252)
    )
