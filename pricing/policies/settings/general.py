"""What every class shares: hours, windows, the consensus and curves."""

from datetime import time
from decimal import Decimal

from mam.core.messages import noop
from pricing.policies.content import Content, entry
from pricing.policies.styles import STYLE_LABELS

GENERAL = noop("General")
CONSENSUS = noop("Consensus")
CURVES = noop("Curves and indices")
STATISTICS = {"median": noop("Median"), "mean": noop("Mean")}
PTAX_DAYS = {"eve": noop("The business day before"), "day": noop("The day itself")}


class GeneralSettings(Content):
    alternative_needs_committee: bool = entry(
        noop("An alternative source needs the committee"),
        False,
        section=GENERAL,
        help=noop("If so, a source after the first needs an approved policy behind it."),
        styles={"curvas": True},
    )
    cutoff: time = entry(
        noop("The primary source is late at"),
        time(22),
        section=GENERAL,
        styles={"comite": time(21)},
    )
    ptax_cutoff: time = entry(
        noop("PTAX is late at"),
        time(22),
        section=GENERAL,
        help=noop("It counts only if it is earlier than the hour of the primary source."),
        styles={"comite": time(19, 30)},
    )
    opening_federal: str = entry(
        noop("In an opening quota, federal bonds earn"),
        "rate",
        section=GENERAL,
        choices={"rate": noop("One du at their closing rate"), "selic": noop("One day of Selic")},
        styles={"comite": "selic"},
    )
    window: int = entry(noop("Evidence window (days)"), 15, section=GENERAL, limits=(0, 365))
    window_unit: str = entry(
        noop("The window counts"),
        "dc",
        section=GENERAL,
        choices={"dc": noop("Calendar days (dc)"), "du": noop("Business days (du)")},
        styles={"grupos": "du"},
    )
    vendor_order: str = entry(
        noop("Vendors, in order of preference"),
        "",
        section=GENERAL,
        help=noop(
            "Names, with commas between them. The first that has an accepted price gives it. "
            "Other vendors follow, and among those the last price entered counts."
        ),
        styles=dict.fromkeys(("pmr", "evidencia"), "Bloomberg, Reuters, Broadcast"),
    )

    consensus_name: str = entry(
        noop("Name of the consensus"),
        "PMR",
        section=CONSENSUS,
        styles={"pic": "PIC", "curvas": "", "grupos": "", "comite": ""},
    )
    consensus_statistic: str = entry(
        noop("Consensus statistic"),
        "median",
        section=CONSENSUS,
        choices=STATISTICS,
        styles={"curvas": "mean", "comite": "mean"},
    )
    federal_statistic: str = entry(
        noop("Consensus statistic for federal bonds"),
        "median",
        section=CONSENSUS,
        choices=STATISTICS,
        styles={"pic": "mean", "curvas": "mean", "comite": "mean"},
    )
    min_contributors: int = entry(noop("Fewest contributors"), 3, section=CONSENSUS, limits=(1, 50))
    outlier_deviations: Decimal = entry(
        noop("An outlier lies beyond (scaled median absolute deviations)"),
        Decimal(3),
        section=CONSENSUS,
        limits=(1, 20),
    )
    pool_review_months: int = entry(
        noop("Contributors are reviewed every (months)"), 12, section=CONSENSUS, limits=(1, 60)
    )

    interpolation: str = entry(
        noop("Curves are interpolated"),
        "flat_forward",
        section=CURVES,
        choices={"flat_forward": noop("Flat-forward"), "linear": noop("Linearly")},
    )
    extrapolation: str = entry(
        noop("Past a curve's end"),
        "last_forward",
        section=CURVES,
        choices={"last_forward": noop("The last forward rate"), "last_rate": noop("The last rate")},
        styles={"comite": "last_rate"},
    )
    unpublished_inflation: str = entry(
        noop("An unpublished inflation month, in private paper"),
        "projected",
        section=CURVES,
        choices={"projected": noop("Projected"), "last": noop("The last published index")},
        styles={"comite": "last"},
    )
    currency_day: str = entry(
        noop("Private paper in a currency is valued at the PTAX of"),
        "eve",
        section=CURVES,
        choices=PTAX_DAYS,
        help=noop("Federal notes, opening quotas and cash paid always take the day before."),
        styles=dict.fromkeys(("pmr", "evidencia", "grupos", "comite"), "day"),
    )
    currency_start: str = entry(
        noop("At its issue, that paper starts from the PTAX of"),
        "eve",
        section=CURVES,
        choices=PTAX_DAYS,
        styles=dict.fromkeys(("pmr", "evidencia", "grupos"), "day"),
    )
    missing_ptax: str = entry(
        noop("Without the PTAX, paper linked to the dollar"),
        "gap",
        section=CURVES,
        choices={"gap": noop("Has no price"), "b3": noop("Takes B3's reference dollar")},
        styles={"comite": "b3"},
    )
    dollar_note_curve: str = entry(
        noop("A federal dollar note's liquidity spread is over"),
        "DOC",
        section=CURVES,
        choices={"DOC": noop("Clean dollar coupon"), "DOL": noop("The DI × dollar swap curve")},
        help=noop("The note follows the PTAX of the day before, as the swap curve does."),
        styles=dict.fromkeys(STYLE_LABELS, "DOL"),
    )
