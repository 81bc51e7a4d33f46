"""A large administrator's book on two days, in the layouts that the importers read.

At scale 1 it has 100,000 assets, 2,000 funds and 1,000,000 positions a day. The same scale always
gives the same bytes. Django must be set up before this module is imported.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

from benchmarks.papers import OLDEST_ISSUE, SPREADS, UNCURVED, Credit, made_up_cnpj, make_credit
from mam.core.calendars import Calendar
from mam.demo import files, papers
from mam.demo.credit import BROKERS, bank_curve
from mam.demo.derivatives import price_report
from mam.demo.economy import CDI, Economy, decimal
from mam.demo.equities import cotahist, cotahist_line
from mam.demo.files import File, Row, template
from mam.demo.world import World
from pricing import engine
from pricing.engine.futures import CONTRACTS, pu_from_rate
from pricing.engine.months import day_in, month_of
from pricing.policies.content import Content
from pricing.policies.kinds.proxy import ProxyPair

DAYS = [date(2025, 2, 10), date(2025, 2, 11)]
ASSETS, FUNDS, POSITIONS = 100_000, 2_000, 1_000_000
SHARES, FUTURES = 1_500, 60
_DAILY_GROWTH = (1 + CDI / 100) ** (1 / 252)
ASSET_HEADER = (
    "codigo;tipo;emissao;emissor;cnpj_emissor;setor;rating;vencimento;valor_nominal;indexador;"
    "percentual;taxa;juros_a_cada_meses;primeiro_juros;dia_aniversario"
)


def asset_row(paper: Credit) -> Row:
    terms, product, _, issuer, *_ = paper
    return (
        *(terms.code, product, terms.issue, issuer.name, issuer.cnpj, issuer.sector),
        *(issuer.rating, terms.maturity, terms.face, terms.index, terms.index_percent),
        *(terms.rate, terms.coupon_months or None, terms.first_coupon, terms.anniversary),
    )


class Book(World):
    """The demonstration's economy and ANBIMA files, under a far larger register."""

    def __init__(self, scale: float = 1) -> None:
        self.calendar, self.days = Calendar.national(DAYS[-1]), DAYS
        self.economy = Economy(self.random("economy"), self.calendar, DAYS, DAYS[0] - OLDEST_ISSUE)
        self.credit = list(make_credit(self.random("credit"), self.economy, scale))
        self.federal = list(papers.make_federal(self.random("federal"), self.economy))
        self.debentures = [papers.Paper(p.terms, p.issuer, p.rates) for p in self._from("anbima")]
        self.papers, self.statements = self.federal + self.debentures, []
        self.shares = [f"Z{n:04}3" for n in range(max(1, round(SHARES * scale)))]
        months = (day_in(month_of(DAYS[-1]) + 2 + n) for n in range(max(1, round(FUTURES * scale))))
        self.futures = {f"DI1{'FGHJKMNQUVXZ'[m.month - 1]}{m:%y}": m for m in months}
        others = [*(p.terms.code for p in self.federal), *self.shares, *self.futures]
        left = round(ASSETS * scale) - len(self.credit) - len(others)
        self.quotas = [f"ZCOTA{n:05}" for n in range(max(1, left))]
        self.codes = [*(p.terms.code for p in self.credit), *others, *self.quotas]
        self.funds = [f"Fundo de Ensaio {n + 1} FIF" for n in range(max(2, round(FUNDS * scale)))]
        self.positions = max(round(POSITIONS * scale), len(self.codes))

    def register_files(self) -> Iterator[File]:
        funds = ((name, made_up_cnpj("FUND", n), "CDI") for n, name in enumerate(self.funds))
        yield template("fundos.csv", "fundo;cnpj;benchmark", funds)
        yield template("ativos.csv", ASSET_HEADER, self._asset_rows())
        events = ((p.terms.code, *event) for p in self.credit for event in p.terms.events)
        yield template("eventos.csv", "codigo;data;evento;percentual", events)
        series = self.economy.series
        indices = ((name, *value) for name in series for value in series[name])
        yield template("indices.csv", "serie;data;valor;divulgacao", indices)
        since = self.days[0] - timedelta(30)
        brokers = ((name, made_up_cnpj("BROK", n), since) for n, name in enumerate(BROKERS))
        yield template("contribuidores.csv", "contribuidor;cnpj;desde", brokers)

    def market_files(self, day: date) -> Iterator[File]:
        federal, debentures, curves, *_ = files.daily_files(self, day)
        yield from (federal, debentures, curves)
        random, growth = self.random(f"market-{day}"), _DAILY_GROWTH ** DAYS.index(day)
        quotes = (
            (day, broker, paper.terms.code, paper.rates[day] + Decimal(place - 1) / 100)
            for paper in self._from("consensus")
            for place, broker in enumerate(BROKERS[:3])
        )
        yield template(f"cotacoes-{day}.csv", "data;contribuidor;codigo;taxa", quotes)
        closes = [
            cotahist_line(day, code, round((900 + 7 * n) * random.gauss(1, 0.005)))
            for n, code in enumerate(self.shares)
        ]
        yield File(f"COTAHIST_D{day:%d%m%Y}.TXT", cotahist(day, closes).encode("latin-1"))
        quotas = (
            (day, code, decimal((1 + n / 100) * growth, 8), "Administradora de Ensaio")
            for n, code in enumerate(self.quotas)
        )
        yield template(f"cotas-{day}.csv", "data;codigo;cota;administrador", quotas)
        yield price_report(day, [self._settlement(code, day) for code in self.futures])

    def positions_file(self, day: date) -> File:
        """The funds trade nothing between the two days, but each day's file has every lot."""
        lots = (f"{fund};{day:%d/%m/%Y};".join(["", *lines]) for fund, lines in self._lines.items())
        header = "fundo;data;codigo;quantidade;taxa_compra;data_compra\r\n"
        return File(f"posicoes-{day}.csv", "".join([header, *lots]).encode())

    def balances_file(self, day: date) -> File:
        paid = self._paid if day == DAYS[-1] else {}
        rows = []
        for fund, lots in self._lots.items():
            coupons = (paid[code] * held for code, held in lots if code in paid)
            rows.append((fund, day, round(sum(coupons, Decimal(1_000_000)), 2), 10**8))
        return template(f"saldos-{day}.csv", "fundo;data;caixa;cotas", rows)

    def policies(self) -> Iterator[Content]:
        for bucket, spread in SPREADS.items():
            if bucket != UNCURVED:
                curve = bank_curve(bucket, spread)
                yield from (curve, curve.model_copy(update={"family": "real_estate"}))
        for paper in self._from("proxy"):
            yield ProxyPair(asset=paper.terms.code, reference=paper.reference)

    def _from(self, source: str) -> list[Credit]:
        return [paper for paper in self.credit if paper.source == source]

    def _asset_rows(self) -> Iterator[Row]:
        yield from map(asset_row, self.credit)
        issue = self.days[0] - timedelta(90)
        others = {"ACAO": self.shares, "COTA": self.quotas, "FUTURO": list(self.futures)}
        for product, codes in others.items():
            yield from ((code, product, issue, *[None] * 12) for code in codes)

    def _settlement(self, code: str, day: date) -> tuple[str, Decimal, Decimal, str]:
        contract = CONTRACTS["DI1"]
        expiry = contract.expiry(self.calendar, self.futures[code])
        terms = {when: self.calendar.count(when, expiry) for when in DAYS}
        rates = {when: decimal(self.economy.fixed_rate(when, du), 3) for when, du in terms.items()}
        pu, first = (pu_from_rate(contract, rates[d], terms[d], 0) for d in (day, DAYS[0]))
        carried = decimal(float(first) * _DAILY_GROWTH ** DAYS.index(day), 2)
        return code, pu, carried, f"<AdjstdQtTax>{rates[day]}</AdjstdQtTax>"

    @cached_property
    def _lots(self) -> dict[str, list[tuple[str, int]]]:
        """Every asset is held. Funds run from a few lots to several times the mean."""
        random = self.random("lots")
        sizes = [random.lognormvariate(0, 0.7) for _ in self.funds]
        codes = self.codes + random.choices(self.codes, k=self.positions - len(self.codes))
        holders = self.funds + random.choices(self.funds, sizes, k=len(codes) - len(self.funds))
        lots = defaultdict(list)
        for fund, code in zip(holders, codes, strict=True):
            lots[fund].append((code, random.randint(1, 20 if code in self.futures else 5_000)))
        return lots

    @cached_property
    def _lines(self) -> dict[str, list[str]]:
        random, bought = self.random("purchases"), {}
        days = [f"{self.calendar.shift(DAYS[0], -age):%d/%m/%Y}" for age in range(1, 21)]
        for paper in self.credit:
            bought[paper.terms.code] = f"{paper.rates[DAYS[0]]:.2f};".replace(".", ",")
        return {
            fund: [
                f"{code};{held};{bought[code] + random.choice(days) if code in bought else ';'}\r\n"
                for code, held in lots
            ]
            for fund, lots in self._lots.items()
        }

    @cached_property
    def _paid(self) -> dict[str, Decimal]:
        """The cash per unit that reaches the funds on the second day."""
        eve, day = DAYS
        market = self.economy.market(day)
        return {
            terms.code: sum((one.amount for one in engine.payments(terms, market, eve)), Decimal(0))
            for terms, *_ in self.credit
            if terms.first_coupon
            and terms.first_coupon.day == day.day
            and (terms.first_coupon.month - day.month) % 6 == 0
        }
