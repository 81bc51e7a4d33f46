"""Our figures beside another system's: the one that a house is leaving, or a custodian.

statements     one fund of a position file, line by line
theirs         what each system said of a day, in whichever file
causes         the kinds of cause, and a difference as the tests take it
trials         ways to work out a price, to see which gives their PU
terms          other terms that give their PU
gaps           what the differences that no trial gives have in common
assets         a day's differences by asset
funds          a day's differences by fund, split into their parts
days           a day's comparison, with one row for each cause
explanations   explaining a row, and which explanations stand
periods        many days' figures
going_live     the decision to go live
exports        the comparison as tables
"""
