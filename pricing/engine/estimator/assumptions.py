"""The method's constants. Changing one changes results, and so needs a new engine version.

Sizes of error are standard deviations on the scale of `levels`, where 0.01 is about a basis point
for sound paper. Those marked as judged have met no real figure. The rest were chosen on ANBIMA's
rates up to 2026-04-10.
"""

# Stored with each fit. Raise it with any change here after which an earlier fit would be misread.
VERSION = 2

# The scale: a spread's distance from the floor counts in full up to the bend, then in proportion.
FLOOR, BEND = 0.25, 0.8
EXEMPT_FLOOR, EXEMPT_BEND = -1.2, 1.5

# How far one day's readings lie from the paper's level.
ANBIMA_ERROR = 0.01
QUOTE_ERROR, ISSUE_ERROR = 0.08, 0.08  # judged
TRADE_ERROR = 0.01
# A round lot has twice the variance of a very large trade. None counts as more than the full size.
ROUND_LOT, FULL_SIZE = 3_000_000.0, 15_000_000.0
UNKNOWN_SIZE = 250_000.0  # judged
# Trades that add up to this volume carry this further error, and half of it at twice the volume.
THIN_VOLUME, THIN_ERROR = 100_000.0, 0.3
# How much of its size a trade keeps if it settled later, and if it repeats an earlier day's rate.
NEXT_DAY_SHARE, REPEATED_SHARE = 0.125, 0.3
# Legs a fee apart, in percentage points, multiply a trade's size. Legs a markup apart halve it.
BROKERS_FEE, BROKERED_FACTOR, RETAIL_MARKUP = 0.005, 300.0, 0.05
# At a rate that is not floating, small lots stray this many times as far, and a trade of any size
# misses the curve's move until the close.
UNHEDGED_FACTOR, UNHEDGED_ERROR = 8.0, 0.02
DISPERSION_SHARE = 1.5
# Beyond this distance from the others, a reading pulls no harder for being further.
AGREEMENT = 0.0125
# How far a paper drifts from the market in a day, alone and with its party.
OWN_DRIFT, PARTY_DRIFT = 0.016, 0.016
# The market's move is halved where only this many peers show it.
FEW_PEERS = 2.0
# How far apart in the logarithm of duration, or in level, two papers still move together.
MOVE_REACH = 0.5
# A peer whose own reading has this error counts half in the market's move.
SURE = 0.03

# How far papers lie from what their traits suggest, by what they have in common.
# The real files name no groups, so only the sum of the first two variances was chosen on them.
GROUP, PARTY, SEGMENT = 0.25, 0.18, 0.22
# How far one sister lies from the others.
MEMBER = 0.04
TERM, TERM_REACH = 0.12, 0.9
ISSUE_RATE, ISSUE_RATE_REACH = 0.2, 2.0
VINTAGE, VINTAGE_REACH = 0.08, 1.0
OWN = 0.07
# Short paper differs more: what it shares with its segment falls with this power of duration.
SHORTNESS = 0.2
# A paper further than this many deviations from its party's others is partly a case of its own.
APART = 3.0
# Evidence that the rest would correct by this many of its own deviations has twice the variance.
STRAY = 0.6
# A bank issues daily at its going rate. Anyone else's issue is a deal of its own, by this much.
ISSUE_APART = 0.7
# How far such a deal then lies from where its own paper trades. It widens only the range.
ISSUE_DOUBT = 0.25
# A party this far from similar paper counts half in what similar paper is said to pay.
UNUSUAL = 0.125

# What a trait is worth before any evidence, and how far the evidence may change that.
PER_ISSUE_RATE = 0.6
PER_NOTCH, SUBORDINATION = 0.08, 0.4  # judged
MARKET_LEVEL, TRAIT, MARKET_TRAIT, SECTOR, SHAPE = 0.5, 0.2, 0.125, 0.1, 0.06
# The rating that an unrated paper starts from, and the CDI that turns % of CDI into a trait.
USUAL_NOTCH, USUAL_CDI = 2.0, 12.0
# Years between two issues that were still priced in the same market.
SAME_TIME = 0.25
# In its party's premium, a paper's own counts as this share of a paper with sure evidence.
OWN_PREMIUM = 0.15

# The 80% range in deviations. Errors have long tails, so it is under a normal curve's 1.28.
RANGE = 1.0
# No level is taken as known better than this.
LEAST_ERROR = 0.05
# A party's own scatter counts as much as the usual scatter once it has this many papers.
SCATTER_PAPERS = 3.0
# A range of at most this half-width, in percentage points, scores 10, 9 and so on down to 2.
SCORE_WIDTHS = (0.06, 0.09, 0.13, 0.19, 0.27, 0.40, 0.65, 1.0, 2.0)
# With no evidence of its party or group, paper scores 1 unless this many parties show its market.
FEWEST_PARTIES = 3
# Sisters' evidence raises a score up to this, and no further. That they are sisters is a guess, and
# how well their papers agree says nothing of whether it holds for this party.
SISTERS_SCORE = 7
# The most papers of one party that inform its others.
MOST_PEERS = 64
