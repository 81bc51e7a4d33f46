from datetime import date
from decimal import Decimal

from mam.core.messages import Message
from mam.demo.equities import cotahist, cotahist_line
from marketdata.quotes.selectors import unchecked_prices
from marketdata.quotes.services import vendor_prices_check
from pricing.policies.kinds.methodology import house_style
from tests.made_up import DAY, approve, load, price_day

EVE = date(2025, 2, 10)


def register(**assets):
    """`register(ZZZZ3="tipo=ACAO custo=5")`."""
    rows = {code: dict(pair.split("=") for pair in text.split()) for code, text in assets.items()}
    columns = list(dict.fromkeys(name for row in rows.values() for name in row))
    lines = [";".join([code, *(row.get(c, "") for c in columns)]) for code, row in rows.items()]
    load("\n".join([";".join(["codigo", *columns]), *lines]))


def closes(day=DAY, **prices):
    lines = [cotahist_line(day, code, round(price * 100)) for code, price in prices.items()]
    return load(cotahist(day, lines), "COTAHIST.TXT")


def hold(fund="Fundo Teste", day=DAY, **quantities):
    rows = "\n".join(f"{fund};{day};{code};{quantity}" for code, quantity in quantities.items())
    load(f"fundo;data;codigo;quantidade\n{rows}")


def series(day=DAY, **values):
    load("serie;data;valor\n" + "\n".join(f"{name};{day};{v}" for name, v in values.items()))


def vendor(checker, day=DAY, **figures):
    """Each code's `pu;taxa;volatilidade`, or the first of them. With no checker, they wait."""
    rows = (f"{day};Fictício;{code};{v}{';' * (2 - v.count(';'))}" for code, v in figures.items())
    load("data;fornecedor;codigo;pu;taxa;volatilidade\n" + "\n".join(rows))
    if checker:
        ids = list(unchecked_prices().values_list("pk", flat=True))
        vendor_prices_check(actor=checker, price_ids=ids, accepted=True)


def style(name):
    approve(house_style(name))


def priced(code, day=DAY):
    return price_day(day).prices.get(asset__code=code)


def outcome(code, day=DAY):
    """Its PU and source, or None and what it needs."""
    price = priced(code, day)
    return (None, price.need) if price.pu is None else (price.pu, price.source)


def reason(price):
    return str(Message.from_json(price.reason))


def net_assets(day=DAY):
    return {value.fund.name: value.net_assets for value in price_day(day).fund_values.all()}


def of(pu, source):
    return Decimal(pu), source
