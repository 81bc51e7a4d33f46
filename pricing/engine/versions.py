"""The engine's version, and the corrections that led to it.

"The engine" here is all the code that works out a price or a fund's value. Old formulas are not
kept, so a replay names the corrections that explain its differences. docs/compatibility.md says
how to add one.
"""

from collections.abc import Collection
from typing import NamedTuple

from mam.core.messages import noop

FIRST_RELEASED = 3


class Correction(NamedTuple):
    """A change to results. It reaches the assets that pass all its filters, and their holders.

    An empty filter passes any asset, and a correction with no filter reaches every fund.
    """

    # The first version that has it.
    version: int
    # What was wrong, in a sentence for an auditor. Mark it with `mam.core.messages.noop`.
    name: str
    products: tuple[str, ...] = ()
    indices: tuple[str, ...] = ()
    # The source that priced the asset, before the correction or after it.
    sources: tuple[str, ...] = ()
    # Off where only funds' values change.
    changes_prices: bool = True

    def reaches(self, product: str, indices: Collection[str], sources: Collection[str]) -> bool:
        pairs = ((self.products, [product]), (self.indices, indices), (self.sources, sources))
        return all(not wanted or not set(wanted).isdisjoint(had) for wanted, had in pairs)


# Oldest first. A released row never changes.
CORRECTIONS: list[Correction] = [
    Correction(
        4,
        noop(
            "The house styles gained two sources: the last market quote, carried, and an estimate "
            "of the purchase spread. An approved methodology has neither until it names them."
        ),
        sources=("last_quote", "purchase_estimate"),
    ),
    Correction(
        5,
        noop(
            "A quota of a fund that the same run values came from CVM or its administrator, and a "
            "class's last quota repeated after it had split into subclasses."
        ),
        products=("COTA", "ETF", "FII", "FUNDO_LISTADO", "OUTRO"),
        sources=("master_quota", "cvm_quota"),
    ),
    Correction(
        5,
        noop(
            "Paper that its events had repaid early stayed in the run until its maturity. It now "
            "ends on the day of that payment. A missed payment that new terms no longer had was "
            "counted twice."
        ),
        products=(
            *("DEBENTURE", "CDB", "RDB", "LF", "LC", "LCI", "LIG", "LH", "LAM", "LFS", "LFSN"),
            *("LFSC", "DPGE", "LCA", "NC", "NP", "CCB", "CCCB", "CCE", "CCI", "CRI", "CRA"),
            *("CDCA", "CPR", "COMPROMISSADA"),
        ),
    ),
    Correction(
        5,
        noop(
            "Paper that matured unpaid or was declared due early went up to all that was owed. It "
            "now keeps a lower mark and follows later quotes, and no manual price outlasts its "
            "write-off."
        ),
        sources=("overdue",),
    ),
    Correction(
        5,
        noop(
            "A missed payment was added in full to a quoted or decided PU that still held it. It "
            "now counts only as far as it does not raise the mark."
        ),
        sources=(
            *("anbima", "consensus", "dealers", "previous_pu", "traded_pu", "last_quote"),
            *("manual", "haircut", "accrual", "vendor", "regression"),
        ),
        changes_prices=False,
    ),
    Correction(
        5,
        noop(
            "A PU of an earlier day kept the cash paid since, which funds then counted twice. A "
            "haircut showed its discount on each payment as a gain."
        ),
        sources=("manual", "regression", "haircut", "accrual", "consensus", "dealers"),
    ),
    Correction(
        5,
        noop(
            "The real curve built from the NTN-B replaced B3's while the exchange was shut, and "
            "kept a bond that the committee had set aside."
        ),
        indices=("IPCA", "INPC", "IPC"),
    ),
    Correction(
        5,
        noop("Accrual by calendar day, and a repo's spread, applied a new rate to earlier days."),
        sources=("haircut", "accrual", "trade_day_spread"),
    ),
    Correction(
        5,
        noop("B3's traded PU did not stand while the exchange was shut."),
        sources=("traded_pu",),
    ),
    Correction(
        5,
        noop(
            "While the exchange was shut, listed options, rights and BDRs did not repeat, and a "
            "position of that day lacked the last adjustment of its futures."
        ),
        products=("OPCAO", "DIREITO", "BDR", "FUTURO"),
    ),
    Correction(
        5,
        noop("A contract had no price on its last day, or one that was not what it pays."),
        products=(
            *("FUTURO", "SWAP", "DIREITO", "ALUGUEL", "OPCAO", "OPCAO_BALCAO", "COE"),
            *("TERMO_ACAO", "TERMO_TITULO", "TERMO_OURO", "TERMO_MOEDA", "TERMO_ENERGIA"),
            *("FUTURO_EXTERIOR", "CALL_EXTERIOR", "PUT_EXTERIOR", "SWAP_EXTERIOR"),
            "TITULO_EXTERIOR",
        ),
    ),
    Correction(
        6,
        noop("A paper kept its own rating after its issuer had been given a newer and lower one."),
        sources=(
            *("spread_curve", "proxy", "holdings_curve"),
            *("similar", "similar_other", "commodity_rate"),
        ),
    ),
    Correction(
        6,
        noop(
            "A spread drawn from recent deals took in deals that were misread or in unlike paper, "
            "such as repos and tax-exempt paper. It dropped long deals that agreed with each "
            "other, and ignored a debenture's sector and the peers that ANBIMA quotes."
        ),
        sources=("holdings_curve", "similar", "similar_other", "commodity_rate"),
    ),
    Correction(
        6,
        noop("Paper in a bucket with no curve could pay less than a better bucket did."),
        sources=("spread_curve", "purchase_spread", "purchase_estimate"),
    ),
    Correction(
        6,
        noop("The mean of the brokers and the auction took in outliers."),
        sources=("brokers_and_auction",),
    ),
    Correction(
        7,
        noop(
            "A debenture that its listed events had repaid had no price, although a later "
            "position and SND's register both showed it as owed. It now takes SND's events."
        ),
        products=("DEBENTURE",),
    ),
    Correction(
        8,
        noop(
            "An estimate gave too much weight to scattered debtors and to trades that repeated "
            "an earlier day's rate, and too little to a sister company's paper."
        ),
        sources=("estimate", "adopted_estimate"),
    ),
    Correction(
        9,
        noop(
            "Stock futures and BIT were taken to expire at the end of their month, and GLD was "
            "carried to that day. An option was modelled on a strike from before its share's last "
            "distribution, or on one in points against an index in hundredths."
        ),
        products=("FUTURO", "OPCAO"),
    ),
    Correction(
        9,
        noop(
            "A position XML of a day when the exchange was shut counted its futures' last "
            "adjustment twice, if its accounts already had it."
        ),
        products=("FUTURO",),
        changes_prices=False,
    ),
    Correction(
        10,
        noop("On a crisis day, ANBIMA's rates still priced a debenture as those of similar paper."),
        sources=("similar",),
    ),
    Correction(
        10,
        noop(
            "The house styles departed from their manuals in the mean of a band of holdings, the "
            "vertex at which bank paper accrues, the first days of a DPGE, LCI or LC, the last "
            "sources of bank paper and a repo's peers. An approved methodology stays as it was."
        ),
        sources=(
            *("holdings_curve", "accrual", "haircut", "issue_rate", "issuer_spread"),
            *("similar", "spread_curve", "consensus"),
        ),
    ),
    Correction(
        10,
        noop(
            "The house styles departed from their manuals in the sources of debentures and other "
            "credit, in mean rates and in haircuts. An approved methodology keeps its own."
        ),
        products=(
            *("DEBENTURE", "NC", "NP", "CCB", "CCCB", "CCE", "CCI", "CRI"),
            *("CRA", "CDCA", "CPR", "LCA", "FIDC_SENIOR"),
        ),
    ),
    Correction(
        10,
        noop(
            "The house styles departed from their manuals in the sources of options, futures and "
            "volatilities, and in swaps' legs. An approved methodology keeps its own."
        ),
        products=("OPCAO", "OPCAO_BALCAO", "COE", "DIREITO", "FUTURO", "SWAP"),
    ),
    Correction(
        10,
        noop("An option on a DI1 had no model, so no volatility could price it."),
        products=("OPCAO", "OPCAO_BALCAO"),
    ),
    Correction(
        10,
        noop("A foreign option could repeat an earlier price on the day that it expired."),
        products=("CALL_EXTERIOR", "PUT_EXTERIOR"),
    ),
    Correction(
        10,
        noop(
            "A quota that a fund's administrator gave, and a FIDC's senior quota with no approved "
            "curve, counted as alternative sources that needed the committee's leave."
        ),
        products=("COTA", "ETF", "FII", "FUNDO_LISTADO", "FIDC_SENIOR"),
        sources=("administrator_quota", "cvm_quota", "fidc_series"),
    ),
    Correction(
        10,
        noop(
            "The house styles departed from their manuals in the growth of a FIDC's series, a "
            "stock loan's price, a BDR's reference price and an untraded share's last day. An "
            "approved methodology stays as it was."
        ),
        sources=("fidc_series", "loan_fee", "session_close", "last_close"),
    ),
    Correction(
        10,
        noop(
            "The house styles departed from their manuals in the sources of federal bonds, in the "
            "order of vendors and in the curve of dollar notes. An approved methodology is as it "
            "was."
        ),
        sources=(
            *("vendor", "option_vendor", "future_vendor", "foreign_close", "foreign_day_price"),
            *("foreign_option_model", "bdr_parity", "exchange_rate"),
            *("liquidity_spread", "tda_bands", "dealers"),
        ),
    ),
    Correction(
        10,
        noop(
            "The house styles valued private paper in a currency at the PTAX of the day before, "
            "with nothing in its place. An approved methodology is as it was."
        ),
        indices=("USD", "EUR", "JPY", "GBP", "CHF"),
    ),
    Correction(
        10,
        noop("An estimate could score over 7 on the evidence of a presumed sister company."),
        sources=("estimate", "adopted_estimate"),
    ),
    Correction(
        10,
        noop("Paper last seen in distress returned to par once that evidence had grown old."),
        sources=(
            *("estimate", "adopted_estimate", "last_quote", "spread_curve"),
            *("purchase_spread", "purchase_estimate"),
        ),
    ),
]

# Stored with each run.
ENGINE_VERSION = str(max((one.version for one in CORRECTIONS), default=FIRST_RELEASED))


def corrections_since(version: str) -> list[Correction]:
    """Those that a run of this version did not have."""
    return [one for one in CORRECTIONS if one.version > int(version)]
