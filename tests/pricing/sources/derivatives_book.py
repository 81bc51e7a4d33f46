from mam.core.importing import import_file
from mam.core.models import User
from pricing.models import FundValue, Price
from tests.made_up import DAY, load, price_day


def send(name, data):
    return import_file(actor=User.objects.system(), name=name, data=data)


def flat(day=DAY, **rates):
    rows = (f"{name};{day};{du};{rate}" for name, rate in rates.items() for du in (1, 2520))
    load("curva;data;dias_uteis;taxa\n" + "\n".join(rows))


def hold(day=DAY, **quantities):
    rows = (f"Fundo Fictício;{day};{code};{quantity}" for code, quantity in quantities.items())
    load("fundo;data;codigo;quantidade\n" + "\n".join(rows))


def priced(day=DAY):
    """The day's prices by code, and its one fund."""
    run = price_day(day)
    prices = {price.asset.code: price for price in Price.objects.filter(run=run)}
    return prices, FundValue.objects.filter(run=run).first()


def why(client, price):
    page = client.get(price.get_absolute_url())
    assert page.status_code == 200
    return page.content.decode()
