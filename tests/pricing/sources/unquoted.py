"""Small books of unquoted paper, and the arithmetic that tests derive their prices with."""

from datetime import date
from decimal import Decimal

import pytest

from mam.core.calendars import Calendar
from mam.core.wording import say
from tests.made_up import DAY, load, price_day

ISSUE, MATURITY = date(2025, 1, 2), date(2027, 1, 4)
_DEFAULTS = {
    "tipo": "CDB",
    "emissor": "Banco Fictício",
    "emissao": ISSUE,
    "vencimento": MATURITY,
    "valor_nominal": 1000,
    "indexador": "PRE",
    "taxa": 12,
}
CDI_PERCENT = {"indexador": "CDI", "taxa": "", "percentual": 105}


def register(code, **columns):
    row = {"codigo": code} | _DEFAULTS | columns
    load(";".join(row) + "\n" + ";".join(map(str, row.values())))


def flat_curve(day, rate, name="PRE"):
    load(f"curva;data;dias_uteis;taxa\n{name};{day};1;{rate}\n{name};{day};2520;{rate}")


def hold(*lots):
    """Each lot is `fund;code;quantity;purchase rate;purchase day`."""
    rows = "\n".join(f"{DAY};{lot}" for lot in lots)
    load(f"data;fundo;codigo;quantidade;taxa_compra;data_compra\n{rows}")


def du(start, end):
    return Calendar.national(DAY).count(start, end)


def grown(percent, start, end):
    return (1 + percent / 100) ** (du(start, end) / 252)


def bullet(*rates, maturity=MATURITY):
    """The default paper's redemption, discounted on `DAY` at the rates compounded together."""
    value = 1000 * grown(12, ISSUE, maturity)
    for rate in rates:
        value /= grown(rate, DAY, maturity)
    return value


def over(rate, curve):
    return ((100 + rate) / (100 + curve) - 1) * 100


def near(expected, within="0.00002"):
    """Rates are kept to six decimals, which moves a PU of 1,000 over two years by 0.00001."""
    return pytest.approx(Decimal(expected), abs=Decimal(within))


def priced(code, day=DAY):
    return price_day(day).prices.get(asset__code=code)


def passed(price):
    """Why each source was passed over, with what it needs."""
    return {key: (say(why), need) for key, why, need in price.passed_over or ()}


def why(client, price):
    response = client.get(price.get_absolute_url(), headers={"accept-language": "en"})
    assert response.status_code == 200
    return response.content.decode()
