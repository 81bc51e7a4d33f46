"""A house lives through generated days, with the market held still. See docs/simulation.md.

market      the still market, and each day's files
holdings    what any holding must answer, and the listed and other products
bonds       fixed income, priced here from its cash flows
events      bonds whose contract changes
defaults    bonds that are not paid
book        a seed's holdings
house       the people: importing, pricing, deciding, publishing and making mistakes
properties  what must be true
"""
