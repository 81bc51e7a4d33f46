"""The five house styles' sources, in order, by asset class or by product."""

from mam.core.messages import noop

STYLE_LABELS = {
    "pmr": noop("pmr: the brokers' median, then spread curves"),
    "pic": noop("pic: accrual and haircuts"),
    "curvas": noop("curvas: spread curves and similar paper"),
    "grupos": noop("grupos: curves from the funds' own holdings"),
    "comite": noop("comite: the committee's spread for each issuer"),
}

_AGRIBUSINESS = ("CDCA", "LCA", "CPR", "CRA")

_PMR_BANK = ("anbima", "consensus", "spread_curve", "purchase_spread")
_PMR = {
    "federal": ("anbima", "federal_interpolation", "consensus"),
    "debenture": ("anbima", "consensus", "proxy", "purchase_spread"),
    "bank": _PMR_BANK,
    "other_credit": _PMR_BANK,
    "repo": ("trade_day_spread",),
    "fidc_series": ("fidc_series",),
}
_PIC_LAST = ("consensus", "regression")
_GRUPOS_BANK = ("anbima", "holdings_curve", "issuer_spread")
_COMITE_BANK = ("issuer_spread", "consensus")

WATERFALLS: dict[str, dict[str, tuple[str, ...]]] = {
    "pmr": _PMR
    | dict.fromkeys(_AGRIBUSINESS, ("anbima", "commodity_rate", "commodity_price", *_PMR_BANK[1:])),
    "pic": _PMR
    | {
        "federal": ("anbima", "brokers_and_auction", "regression"),
        "debenture": ("anbima", "previous_pu", "haircut", *_PIC_LAST),
        "bank": ("accrual", *_PIC_LAST),
        "other_credit": ("haircut", *_PIC_LAST),
    }
    | dict.fromkeys(("CRI", "CRA"), ("anbima", *_PIC_LAST)),
    "curvas": _PMR
    | {
        "federal": ("anbima", "vendor"),
        "debenture": ("anbima", "similar", "consensus"),
        "bank": ("spread_curve",),
        "DPGE": ("spread_curve", "consensus"),
        "other_credit": ("similar", "similar_other", "consensus"),
        "repo": ("short_repo", "similar", "consensus"),
    },
    "grupos": _PMR
    | {
        "debenture": ("anbima", "traded_pu", "proxy", "consensus"),
        "bank": _GRUPOS_BANK,
        "other_credit": _GRUPOS_BANK,
        "repo": ("short_repo", *_GRUPOS_BANK),
    },
    "comite": _PMR
    | {
        "federal": ("anbima", "dealers"),
        "debenture": ("anbima", "issuer_spread"),
        "bank": _COMITE_BANK,
        "other_credit": ("issue_rate", "issuer_spread"),
        "CCB": ("purchase_rate",),
        "repo": ("short_repo", *_COMITE_BANK),
    },
}
