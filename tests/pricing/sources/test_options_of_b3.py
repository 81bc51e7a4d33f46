"""B3's own files, through the importers and the waterfall."""

from datetime import date
from decimal import Decimal
from math import sqrt
from statistics import median

import pytest

from instruments.models import Asset
from mam.core.errors import Refused
from mam.core.importing import import_file
from mam.core.models import User
from marketdata.models import ListedClose, OptionPremium, OptionVolatility, VolatilitySurface
from pricing.market.inputs import Inputs
from pricing.market.options import option_of
from pricing.market.volatility.underlying import forward_of
from pricing.valuation.valuer import price_papers
from tests.made_up import load, use_sources

DAY = date(2014, 12, 12)


@pytest.fixture
def b3(db, shared_data):
    def take(*names, change=lambda data: data):
        for name in names:
            data = change((shared_data / "b3" / name).read_bytes())
            import_file(actor=User.objects.system(), name="arquivo.txt", data=data)

    return take


def priced(day, codes):
    load("codigo;tipo\n" + "\n".join(f"{code};OPCAO" for code in codes))
    inputs = Inputs.current(day)
    papers = inputs.papers(Asset.objects.values_list("pk", flat=True))
    return dict(zip((paper.code for paper in papers), price_papers(inputs, papers), strict=True))


def test_dollar_premiums_are_b3s_and_our_model_is_near_them(b3):
    b3("2014-12-12/Premio.txt", "2014-12-12/DeltaOpcoes.txt", "2014-12-12/TaxaSwap.txt")
    assert OptionPremium.objects.count() == 3912
    tickers = OptionVolatility.objects.filter(commodity="DOL").values_list("ticker", flat=True)
    prices = priced(DAY, tickers).values()
    assert len(prices) == 856
    assert {price.source for price in prices} == {"option_premium"}
    assert all(price.unit_value == 50 * price.pu for price in prices)
    gaps = [abs(price.computed_pu - price.pu) for price in prices]
    print(median(gaps), max(gaps))
    assert median(gaps) <= Decimal("0.35")
    assert max(gaps) <= Decimal("2.5")


def test_the_two_files_agree_on_every_series(b3):
    b3("2014-12-12/Premio.txt", "2014-12-12/DeltaOpcoes.txt")
    series = {(row.commodity, row.series): row for row in OptionVolatility.objects.all()}
    for row in OptionPremium.objects.all():
        other = series[row.commodity, row.series]
        assert (row.strike, row.expiry, row.call) == (other.strike, other.expiry, other.call)
        assert row.ticker in ("", other.ticker)
    load("serie;data;valor\nPTAX;12/12/2014;2,6558")
    prices = priced(DAY, ["BGIF15C012500", "ICFH15C025000", "D11F15C001100"])
    assert prices["BGIF15C012500"].unit_value == Decimal("14.13") * 330
    assert prices["ICFH15C025000"].unit_value == Decimal("3.01") * 100 * Decimal("2.6558")
    assert prices["D11F15C001100"].pu == Decimal("228.56")


def test_premiums_alone_price_a_dollar_option(b3):
    b3("2014-12-12/Premio.txt")
    assert priced(DAY, ["DOLF15C003375"])["DOLF15C003375"].pu == Decimal("0.001")


def test_without_premiums_the_model_prices_on_b3s_volatility(b3):
    b3("2014-12-12/DeltaOpcoes.txt", "2014-12-12/TaxaSwap.txt")
    load("serie;data;valor\nIDI2009;12/12/2014;173700,94")
    prices = priced(DAY, ["IDIF15C173700", "D14F15P000900"])
    # Sure to be exercised, so it is worth the index less the strike discounted at 11.59%.
    expected = 173700.94 - 173700 / 1.1159 ** (13 / 252)
    assert float(prices["IDIF15C173700"].pu) == pytest.approx(expected, abs=1e-5)
    assert prices["D14F15P000900"].pu is None


def test_the_model_of_an_option_on_a_di1_gives_b3s_premiums(b3):
    b3("2014-12-12/Premio.txt", "2014-12-12/DeltaOpcoes.txt", "2014-12-12/TaxaSwap.txt")
    rows = OptionVolatility.objects.filter(commodity__in=("D11", "D12", "D13"))
    prices, inputs, gaps = priced(DAY, [row.ticker for row in rows]), Inputs.current(DAY), []
    for row in rows:
        option = option_of(inputs, inputs.papers([prices[row.ticker].asset_id])[0])
        model = forward_of(inputs, option.underlying, row.expiry).option(
            row.call, float(row.strike)
        )
        # B3 counted these volatilities' time in dc/360, and the manuals count it in du/252.
        stretch = sqrt((row.expiry - DAY).days / 360 / model.years)
        ours = model.black(float(row.volatility) / 100 * stretch)
        gaps.append(abs(ours - float(prices[row.ticker].pu)))
    plain = [abs(price.computed_pu - price.pu) for price in prices.values()]
    print(len(gaps), median(gaps), max(gaps), median(plain), max(plain))
    assert len(gaps) == 256
    assert median(gaps) <= 0.05
    assert max(gaps) <= 2.5


def test_the_surfaces_are_read(b3):
    b3("SupVol.txt")
    found = {row.underlying: row for row in VolatilitySurface.objects.filter(day="2014-08-12")}
    assert len(found) == 15
    assert {"USD", "IBOV", "IDI", "BGI", "ACF", "SFI", "D11"} < found.keys()
    smile = found["USD"].smiles[79]
    assert (len(smile), smile[0], smile[-1]) == (9, (1, 21.52), (99, 12.51))


@pytest.mark.parametrize(
    "name", ["2014-12-12/Premio.txt", "2014-12-12/DeltaOpcoes.txt", "SupVol.txt"]
)
def test_a_cut_file_is_refused(b3, name):
    with pytest.raises(Refused) as refusal:
        b3(name, change=lambda data: data[:-9])
    assert "cut or edited" in str(refusal.value)
    assert not (OptionPremium.objects.exists() or VolatilitySurface.objects.exists())


def test_cotahist_gives_the_terms_and_a_smile(b3):
    day = date(2026, 1, 7)
    b3("COTAHIST_D07012026.TXT")
    load("curva;data;dias_uteis;taxa\nPRE;07/01/2026;21;14,9\nPRE;07/01/2026;252;13,7")
    use_sources(option=["option_implied"])
    rows = ListedClose.objects.filter(isin="BRPETRACNPR6", market__in=(70, 80), trades__gte=50)
    closes = {row.code: row.close for row in rows}
    prices = priced(day, [*closes, "IBOVC160"])
    gaps = [abs(prices[code].pu - close) for code, close in closes.items()]
    print(len(gaps), median(gaps), max(gaps))
    assert len(gaps) > 30
    assert median(gaps) <= Decimal("0.02")
    # FATCOT is 100, so its strike and its close are in hundredths of the index.
    assert prices["IBOVC160"].pu == pytest.approx(Decimal("80.55"), rel=Decimal("0.15"))
    inputs = Inputs.current(day)
    option = option_of(inputs, inputs.papers([Asset.objects.get(code="IBOVC160").pk])[0])
    assert option[:5] == ("IBOV", True, 1600, date(2026, 3, 18), False)
