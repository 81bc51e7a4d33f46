"""The house styles' sources, in order, by asset class or by product."""

from mam.core.messages import noop

STYLE_LABELS = {
    "pmr": noop("Brokers' median (PMR)"),
    "pic": noop("Accrual and haircuts (PIC)"),
    "curvas": noop("Curves and similar paper"),
    "grupos": noop("Curves from holdings"),
    "comite": noop("Committee's spreads"),
    "evidencia": noop("Market evidence"),
}
RECOMMENDED = "evidencia"
# What each does with private credit that ANBIMA does not quote, which is where they differ most.
STYLE_SUMMARIES = {
    "pmr": noop("Brokers' median, then a proxy or an approved curve, then the purchase spread."),
    "pic": noop("Accrual at the contract's rate, less a haircut that the committee sets."),
    "curvas": noop("Approved curves for bank paper, and recent deals in similar paper."),
    "grupos": noop("The day's trades, or curves drawn from the funds' own purchases."),
    "comite": noop("A spread that the committee sets for each issuer."),
    "evidencia": noop(
        "Brokers' consensus, then a daily estimate from trades, quotes and similar paper."
    ),
}

_AGRIBUSINESS = ("CDCA", "LCA", "CPR", "CRA")

# Paper that ANBIMA last showed in distress never takes the spread of sound paper.
_LISTED = ("anbima", "distressed_quote")
_PURCHASE = ("purchase_spread", "purchase_estimate")
_PMR_LAST = ("spread_curve", *_PURCHASE)
_PMR_BANK = ("anbima", "consensus", "distressed_quote", *_PMR_LAST)
_PMR_COMMODITY = ("commodity_rate", "commodity_price", *_PMR_BANK[1:])
_OPTION_B3 = ("option_b3", "option_reference")
_OPTION_BROKERS = ("option_brokers", "option_consensus")
_OPTION_LAST = ("option_implied", "option_historical")
_FUTURE = ("future_settlement", "future_vendor", "future_consensus", "cost_of_carry")
# Seldom traded bonds that are quoted like the usual ones, and notes that a curve prices first.
_RARE_BONDS, _NOTES = ("NTN-B PRINCIPAL", "LFT-A", "LFT-B", "NTN-D"), ("NTN-A", "NTN-A3", "NTN-I")
_POLLED = ("consensus", "vendor")
_FOREIGN_OPTION = ("foreign_day_price", "foreign_option_model", "foreign_close")
_PMR = {
    **dict.fromkeys(_RARE_BONDS, ("anbima", *_POLLED, "liquidity_spread")),
    **dict.fromkeys(_NOTES, ("anbima", "liquidity_spread", *_POLLED)),
    "TDA": ("anbima", "tda_bands", "liquidity_spread", *_POLLED),
    "federal": ("anbima", "federal_interpolation", *_POLLED),
    "debenture": ("anbima", "consensus", "proxy", "last_quote", *_PURCHASE),
    "bank": _PMR_BANK,
    "other_credit": ("anbima", "consensus", "last_quote", *_PMR_LAST),
    "repo": ("trade_day_spread",),
    "fidc_series": ("fidc_series",),
    "future": _FUTURE,
    "forward": ("forward",),
    "swap": ("swap",),
    "electricity": ("electricity",),
    "share": ("last_close",),
    "listed_fund": ("last_close", "administrator_quota", "cvm_quota"),
    "bdr": ("session_close", "bdr_parity", "last_close"),
    "subscription": ("right_as_call", "session_close"),
    "RECIBO": ("session_close", "share_close"),
    "stock_loan": ("loan_fee",),
    "quota": ("cvm_quota", "administrator_quota"),
    "foreign": ("foreign_close",),
    "CALL_EXTERIOR": _FOREIGN_OPTION,
    "PUT_EXTERIOR": _FOREIGN_OPTION,
    "SWAP_EXTERIOR": ("foreign_swap",),
    "MOEDA": ("exchange_rate",),
    "appraised": ("appraisal", "cost"),
    "PARTICIPACAO_MEP": ("book_value", "cost"),
    "other": ("unapproved",),
    "option": (
        *(*_OPTION_B3, "option_brokers", "option_implied", "option_close"),
        *("option_vendor", "option_consensus", "option_historical"),
    ),
    "OPCAO_BALCAO": (
        *("option_consensus", "option_brokers", "option_b3"),
        *("option_implied", "option_vendor", "option_historical"),
    ),
    "digital": ("option_offers", "vendor"),
    "coe": ("coe_monte_carlo",),
}
_PIC_LAST = ("consensus", "regression")
_GRUPOS_BANK = ("anbima", "holdings_curve", "issuer_spread", "spread_curve", "consensus")
_CURVAS_OTHER = ("similar", "similar_other", "consensus", "vendor")
_COMITE_BANK = ("issuer_spread", "consensus")
# What follows the estimate is for paper that it cannot reach, or for which it was set aside.
_EVIDENCE = ("anbima", "consensus", "estimate")
_EVIDENCE_OTHER = (*_EVIDENCE, "last_quote", "spread_curve", *_PURCHASE)
# Paper that is owed in a quantity of its commodity is worth that, whatever spreads do.
_EVIDENCE_COMMODITY = ("anbima", "consensus", "commodity_price", *_EVIDENCE_OTHER[2:])

WATERFALLS: dict[str, dict[str, tuple[str, ...]]] = {
    "pmr": _PMR
    | dict.fromkeys(_AGRIBUSINESS, ("anbima", *_PMR_COMMODITY))
    | {"CRA": (*_LISTED, *_PMR_COMMODITY[:3], "last_quote", *_PMR_LAST)},
    "pic": _PMR
    | {
        "federal": ("anbima", "brokers_and_auction", "regression"),
        "debenture": ("anbima", "previous_pu", "last_quote", "haircut", *_PIC_LAST),
        "bank": ("accrual", *_PIC_LAST),
        "other_credit": ("haircut", *_PIC_LAST),
        "share": ("last_close", "appraisal", "book_value", "cost"),
        "subscription": ("session_close", "right_intrinsic"),
        "option": ("option_historical", *_OPTION_BROKERS, *_OPTION_B3),
        "OPCAO_BALCAO": ("option_historical", *_OPTION_BROKERS, "option_b3"),
    }
    | dict.fromkeys(("CCB", "CCCB", "CCE", "CCI", "CDCA", "CPR"), ("haircut",))
    | dict.fromkeys(("CRI", "CRA"), ("anbima", "vendor", "consensus", "last_quote", "regression")),
    "curvas": _PMR
    | {
        "federal": ("anbima", "vendor"),
        **dict.fromkeys(
            (*_RARE_BONDS, *_NOTES), ("anbima", "vendor", "consensus", "liquidity_spread")
        ),
        "debenture": (*_LISTED, "similar", "consensus", "vendor"),
        "bank": ("spread_curve", "vendor"),
        "DPGE": ("spread_curve", "consensus", "vendor"),
        "other_credit": _CURVAS_OTHER,
        "repo": ("short_repo", "similar", "consensus"),
        "option": ("option_close", "option_vendor", *_OPTION_BROKERS, "option_b3", *_OPTION_LAST),
        "OPCAO_BALCAO": (*_OPTION_BROKERS, "option_vendor", "option_b3", *_OPTION_LAST),
        "FIDC_SENIOR": ("spread_curve", "fidc_series", *_CURVAS_OTHER),
    },
    "grupos": _PMR
    | {
        "debenture": ("anbima", "traded_pu", "proxy", "consensus", "vendor", "last_quote"),
        "bank": _GRUPOS_BANK,
        "other_credit": (*_LISTED, *_GRUPOS_BANK[1:], "last_quote"),
        "subscription": ("session_close", "right_intrinsic"),
        "RECIBO": ("share_close",),
        "repo": ("short_repo", *_GRUPOS_BANK),
        "option": ("option_close", *_OPTION_B3, "option_vendor", *_OPTION_BROKERS, *_OPTION_LAST),
        "OPCAO_BALCAO": ("option_b3", "option_vendor", *_OPTION_BROKERS, *_OPTION_LAST),
        "coe": ("coe_parts",),
    },
    "comite": _PMR
    | {
        **dict.fromkeys(("federal", "NTN-D"), ("anbima", "dealers")),
        **dict.fromkeys(_RARE_BONDS[:3], ("anbima", "dealers", "vendor", "liquidity_spread")),
        "debenture": (*_LISTED, "issuer_spread", "last_quote"),
        "bank": ("anbima", *_COMITE_BANK),
        **dict.fromkeys(("DPGE", "LCI", "LC"), ("anbima", "issue_rate", *_COMITE_BANK)),
        "other_credit": (*_LISTED, "issue_rate", "issuer_spread", "last_quote"),
        "CCB": ("purchase_rate",),
        "repo": ("short_repo", *_COMITE_BANK),
        "option": ("option_close", *_OPTION_B3, "option_brokers", *_OPTION_LAST),
        "CALL_EXTERIOR": ("foreign_close", "foreign_option_model"),
        "PUT_EXTERIOR": ("foreign_close", "foreign_option_model"),
    },
    "evidencia": _PMR
    | {
        "debenture": (*_EVIDENCE, "proxy", "last_quote", *_PURCHASE),
        "bank": (*_EVIDENCE, "spread_curve", *_PURCHASE),
        "other_credit": _EVIDENCE_OTHER,
    }
    | dict.fromkeys(_AGRIBUSINESS, _EVIDENCE_COMMODITY),
}
