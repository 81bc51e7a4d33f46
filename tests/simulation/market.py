"""Rates that never move, no inflation, and the files that say so each day."""

from collections import defaultdict
from datetime import date, timedelta

from mam.core.calendars import Calendar

CALENDAR = Calendar.national(date(2026, 1, 2))
# A year's growth at the CDI, and so on every curve.
RISK_FREE = 1.10
DOLLAR, LFT_VNA = 5, 15_000
BROKERS = tuple(f"Corretora Fictícia {letter}" for letter in "ABC")
# The first two are the bases of the NTN-B and the NTN-C, whose VNA is then 1,000.
_MONTHLY = {"IPCA": 1614.62, "IGPM": 183.745}
_CURVES = ("PRE", "DIC", "DIM", "TR", "DOC", "DOL", "ZZ_EXTERIOR")

HEADERS = {
    "indices": "serie;data;valor",
    "curves": "curva;data;dias_uteis;taxa",
    "debentures": "codigo;data;indice;taxa_indicativa;pu",
    "federal": "titulo;vencimento;data;taxa_indicativa;pu",
    "rates": "data;contribuidor;codigo;taxa",
    "offers": "data;contribuidor;codigo;pu",
    "quotas": "data;codigo;cota",
    "vendor": "fornecedor;data;codigo;pu",
    "vendor_rates": "fornecedor;data;codigo;taxa",
    "surfaces": "ativo_objeto;data;dias_uteis;delta;volatilidade",
    "electricity": "submercado;mes_suprimento;data;preco",
    "cvm": "cnpj_fundo;dt_comptc;vl_quota",
    "receivables": "fundo;data;id;sacado;aquisicao;vencimento;valor_aquisicao;valor_nominal",
    "series": "fundo;data;serie;subordinacao;quantidade_cotas;valor_cota;indexador;taxa;codigo",
    "positions": "fundo;data;codigo;quantidade;taxa_compra;data_compra;categoria",
    "balances": "fundo;data;caixa;cotas",
}


def years(first, last):
    return CALENDAR.count(first, last) / 252


class Year:
    """The business days that are lived."""

    def __init__(self, first, count, random):
        self.days = [CALENDAR.shift(first, n) for n in range(count)]
        self.first, self.last = self.days[0], self.days[-1]
        self.eve = CALENDAR.shift(first, -1)
        self.shut = {day for day in self.days if not CALENDAR.is_trading_day(day)}
        # One more, which no calendar knows until someone records it.
        self.closure = random.choice([d for d in self.days[4:] if d not in self.shut and d.day > 4])
        self.shut.add(self.closure)

    def is_session(self, day):
        return day not in self.shut and CALENDAR.is_trading_day(day)

    def session(self, day):
        """The last one up to that day."""
        return day if self.is_session(day) else self.session(CALENDAR.shift(day, -1))

    def history(self):
        """The index values from before the first day, and each month's that is to come."""
        since = self.first - timedelta(400)
        rows = [row for day in CALENDAR.business_days(since, self.eve) for row in self._daily(day)]
        rows += [
            ("ZZ_FLUTUANTE", since + timedelta(n), 9.65) for n in range(410 + 2 * len(self.days))
        ]
        months = range(since.year * 12, self.last.year * 12 + self.last.month)
        for month in (date(2000, 6, 1), *(date(n // 12, n % 12 + 1, 1) for n in months)):
            rows += [(name, month, number) for name, number in _MONTHLY.items()]
            rows += [(f"{name}_PROJECAO", month, 0) for name in _MONTHLY] + [("TR", month, 0)]
        return table(HEADERS["indices"], rows)

    def _daily(self, day):
        growth = RISK_FREE ** (CALENDAR.count(date(2023, 1, 2), day) / 252)
        yield from (("CDI", day, 10), ("SELIC", day, 10), ("PTAX", day, DOLLAR))
        yield "VNA_LFT", day, LFT_VNA * growth
        if self.is_session(day):
            # B3's spot is not the PTAX, so that taking one for the other shows.
            yield from ((name, day, DOLLAR + 0.004) for name in ("DOLAR_B3", "DOLAR_CUPOM_LIMPO"))

    def files(self, day, holdings):
        """By name, the text of each of the day's files of market data."""
        rows = defaultdict(list, indices=list(self._daily(day)))
        if self.is_session(day):
            rows["curves"] = [(name, day, du, 10) for name in _CURVES for du in (1, 252, 2520)]
        for holding in holdings:
            for name, row in holding.rows(day):
                if self.is_session(day) or name not in _OF_B3:
                    rows[name].append(row)
        return {
            name: _OF_B3[name](day, own) if name in _OF_B3 else table(HEADERS[name], own)
            for name, own in rows.items()
        }


def table(header, rows):
    return "\n".join([header, *(";".join(map(_cell, row)) for row in rows)])


def table_of(records):
    """Of dictionaries, which need not have the same keys."""
    names = list({name: None for record in records for name in record})
    return table(";".join(names), ([record.get(name) for name in names] for record in records))


def _cell(value):
    if isinstance(value, float):
        return f"{value:.6f}".replace(".", ",")
    return "" if value is None else str(value)


def _closes(day, rows):
    """COTAHIST. A row is a code and its close, and for an option its strike and expiry."""
    lines = []
    for code, price, *option in rows:
        strike, expiry = option or (0, date.max)
        cents = round(price * 100)
        lines.append(
            f"01{day:%Y%m%d}02{code:12}{70 if option else 10:03}{'FICTICIA':25}R$  "
            f"{f'{cents:013}' * 7}{120:05}{1000:018}{1000 * cents:018}{round(strike * 100):013}0"
            f"{expiry:%Y%m%d}{1:07}{0:013}{'':12}100"
        )
    stamp = f"COTAHIST.{day:%Y}BOVESPA {day:%Y%m%d}"
    whole = [f"00{stamp}", *lines, f"99{stamp}{len(lines) + 2:011}"]
    return "\n".join(f"{line:245}" for line in whole)


def _settlements(day, rows):
    reports = "".join(
        f"<PricRpt><Dt>{day}</Dt><TckrSymb>{code}</TckrSymb>"
        f'<AdjstdQt Ccy="BRL">{price:.2f}</AdjstdQt></PricRpt>'
        for code, price in rows
    )
    return (
        f'<?xml version="1.0"?><Document><BizGrpDtls><TtlNbOfMsg>{len(rows)}</TtlNbOfMsg>'
        f"<BizGrpTp>BVBG.187.01</BizGrpTp></BizGrpDtls>{reports}</Document>"
    )


_OF_B3 = {"closes": _closes, "settlements": _settlements}
