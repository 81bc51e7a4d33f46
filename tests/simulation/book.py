"""A seed's holdings: every product, and each story at least once."""

from datetime import date, timedelta
from itertools import cycle

from dateutil.relativedelta import relativedelta

from instruments.products import PRODUCTS
from tests.simulation import bonds, defaults, events
from tests.simulation.bonds import Federal
from tests.simulation.holdings import DollarFuture, Feeder, Quoted, RateFuture, Splitting, Steady
from tests.simulation.market import BROKERS, CALENDAR, DOLLAR

SHARE, GOLD, ABROAD = "ZZAA3", "OZ1D", "ZZ ACAO US"
VENDOR = "Fornecedor Fictício"
# Valid, and plainly nobody's.
MASTER_CNPJ = "FICTICIO000107"
STORIES = (
    *(bonds.Bond, bonds.Maturing, bonds.Amortising, bonds.RepaidEarly, bonds.ManuallyPriced),
    *(
        bonds.QuotedInPu,
        bonds.SetAsideBond,
        defaults.PaidLate,
        defaults.WrittenOff,
        defaults.Renegotiated,
    ),
    *(events.Called, events.PartlyCalled, events.Prepaid, events.Waived, events.Deferred),
    *(events.Repriced, events.Amended, events.Exchanged),
)
# These are also told of a debenture that trades far below par.
IN_DISTRESS = (bonds.Bond, defaults.PaidLate, defaults.WrittenOff)


def holdings_of(year, random):
    ends = CALENDAR.following(random.choice(year.days[3:-2]))
    month = (ends + relativedelta(months=ends.day > 2)).replace(day=1)
    credit = list(_credit(year, random))
    masters = [one for one in credit if type(one) in (bonds.Amortising, defaults.WrittenOff)]
    return [
        *credit,
        Feeder(year, random.choice(masters), MASTER_CNPJ),
        _series(year),
        *_federal(year, month),
        *_quoted(year),
        Splitting(year, "ZZBB3", "ACAO", 30.0, random),
        Splitting(year, "ZZFJ11", "FII", 100.0, random),
        *_modelled(year, year.session(ends)),
        RateFuture(year, month),
        DollarFuture(year, month),
    ]


def _credit(year, random):
    kinds = [code for code, one in PRODUCTS.items() if one.method == "CREDIT" and not one.shape]
    stories = cycle(random.sample(STORIES, len(STORIES)))
    for n, kind in enumerate([*kinds, *["DEBENTURE"] * len(STORIES)]):
        story = next(stories)
        yield story(year, f"{n}-{kind[:4]}-{story.__name__}".upper()[:20], kind, random)
    for story in IN_DISTRESS:
        code = f"LOW-{story.__name__}".upper()
        yield story(year, code, "DEBENTURE", random, is_distressed=True)


def _series(year):
    fidc, code, day = "FIDC Fictício", "ZZ SENIOR", year.eve
    due = year.last + timedelta(90)
    rows = [
        ("receivables", (fidc, day, "1", "Sacado Fictício", day, due, 3_000_000, 3_600_000)),
        ("series", (fidc, day, "Sênior", "senior", 1000, 1000, "CDI", 1, code)),
        ("series", (fidc, day, "Júnior", "subordinada", 1000, None, None, None, None)),
    ]
    return Steady(year, code, "SERIE_FIDC", 1000, lambda today: rows if today == day else ())


def _federal(year, month):
    far = year.last.year + 3
    quarter = month + relativedelta(months=-(month.month - 1) % 3)
    yield Federal(year, "LTN", quarter)
    yield from (Federal(year, kind, date(far, 1, 1)) for kind in ("LTN", "NTN-F"))
    yield Federal(year, "LFT", date(far, 3, 1))
    yield Federal(year, "NTN-C", date(far, 7, 1))
    for later in (0, 2, 6):
        yield Federal(year, "NTN-B", date(far + later, 8, 15))
    start = {"emissao": date(year.first.year - 1, 12, 1)}
    for kind, size, terms in (
        ("NTN-B PRINCIPAL", 1000, {"vencimento": date(far, 5, 15)}),
        *((kind, 1200, {"inicio_rentabilidade": year.eve}) for kind in ("LFT-A", "LFT-B")),
        *((kind, 1000, start | {"valor_nominal": 1000, "taxa": 6}) for kind in _ON_THE_DOLLAR),
        ("TDA", 100, start | {"valor_nominal": 100, "taxa": 3}),
    ):
        terms = {"vencimento": date(far, 12, 1)} | terms
        code = f"ZZ{kind}" if "emissao" in terms else f"{kind} {terms['vencimento']}"
        rate = 0.0 if kind.startswith("LFT") else 10.0
        yield Steady(year, code, kind, size, _vendor("vendor_rates", code, rate), **terms)


_ON_THE_DOLLAR = ("NTN-D", "NTN-A", "NTN-A3", "NTN-I")


def _vendor(file, code, figure):
    return lambda day: [(file, (VENDOR, day, code, figure))]


def _quoted(year):
    for code, kind, price in (
        (SHARE, "ACAO", 40.0),
        ("ZZET11", "ETF", 120.0),
        ("ZZFI11", "FII", 96.0),
        ("ZZFL11", "FUNDO_LISTADO", 10.0),
        ("ZZBD34", "BDR", 52.0),
        (GOLD, "ACAO", 550.0),
    ):
        yield Quoted(year, code, kind, "closes", price)
    yield Quoted(year, "ZZAA9", "RECIBO", "closes", 40.0, ativo_objeto=SHARE)
    yield Quoted(year, "ZZ COTA", "COTA", "quotas", 2.5)
    yield Quoted(year, ABROAD, "ACAO_EXTERIOR", "vendor", 180.0, DOLLAR, moeda="USD")
    yield Quoted(year, "ZZ FUNDO US", "FUNDO_EXTERIOR", "vendor", 27.0, DOLLAR, moeda="USD")
    yield Quoted(year, "USD", "MOEDA", None, 1.0, DOLLAR)
    bought = {"custo": 70, "data_aquisicao": year.eve}
    for kind in ("IMOVEL", "PARTICIPACAO", "PARTICIPACAO_MEP"):
        yield Quoted(year, f"ZZ {kind}", kind, None, 70.0, **bought)
    yield Quoted(year, "ZZ OUTRO", "OUTRO", None, 70.0, especie="CARBONO", **bought)


def _modelled(year, ends):
    """Contracts. Those with `life` end during the year."""
    issue = CALENDAR.shift(year.first, -20)
    life, dollar = {"emissao": issue, "vencimento": ends}, {"moeda": "USD"}
    far = year.last + timedelta(200)

    def one(code, kind, size, rows=lambda day: (), is_listed=False, **terms):
        holding = Steady(year, code, kind, size, rows, **terms)
        holding.is_listed = is_listed
        return holding

    def surface(day):
        points = ((du, delta) for du in (21, 252) for delta in (10, 50, 90))
        return [("surfaces", (SHARE, day, *at, 20)) for at in points if year.is_session(day)]

    def offers(day):
        return [("offers", (day, broker, "ZZCOPOM", 60.0)) for broker in BROKERS]

    def electricity(day):
        return [
            ("electricity", ("SE", supply, day, 180.0)) for supply in (None, far.replace(day=1))
        ]

    call = {"ativo_objeto": SHARE, "tipo_opcao": "CALL", "preco_exercicio": 30}
    yield one("ZZCALL", "OPCAO", 40, is_listed=True, vencimento=ends, **call)
    yield one("ZZFLEX", "OPCAO_BALCAO", 40, surface, vencimento=far, **call)
    yield one("ZZCOPOM", "OPCAO_COPOM", 100, offers, vencimento=far, tamanho_contrato=1)
    right = {"ativo_objeto": SHARE, "preco_exercicio": 30, "vencimento": ends}
    yield one("ZZAA1", "DIREITO", 40 + 10 * len(year.days) / 21, **right)
    loan = {"ativo_objeto": SHARE, "emissao": issue, "taxa": 3, "preco_referencia": 40}
    yield one("ZZ ALUGUEL", "ALUGUEL", 40, **loan)
    note = {"ativo_objeto": SHARE, "preco_inicial": 25, "capital": "PROTEGIDO", "teto": 1}
    yield one("ZZCOE", "COE", 1000, emissor=bonds.ISSUER, valor_nominal=1000, **note, **life)
    yield one("ZZTERMO", "TERMO_ACAO", 40, ativo_objeto=SHARE, preco_exercicio=41, taxa=10, **life)
    bond = f"LTN {year.last.year + 3}-01-01"
    yield one("ZZTERMO-LTN", "TERMO_TITULO", 900, ativo_objeto=bond, preco_exercicio=800, **life)
    yield one("ZZTERMO-OURO", "TERMO_OURO", 550, preco_exercicio=560, tamanho_contrato=1, **life)
    yield one("ZZNDF", "TERMO_MOEDA", 20, ativo_objeto="USD", preco_exercicio=5.1, **life)
    supply = {"submercado": "SE", "mes_suprimento": far.replace(day=1), "preco_exercicio": 170}
    later = {"emissao": issue, "vencimento": far + timedelta(40)}
    yield one("ZZENERGIA", "TERMO_ENERGIA", 180, electricity, **supply, **later)
    legs = {"indexador_ativo": "PRE", "taxa_ativo": 14, "indexador_passivo": "CDI"}
    yield one("ZZSWAP", "SWAP", 100, percentual_passivo=100, valor_nominal=1000, **legs, **life)
    pays = {"emissao": ends - relativedelta(months=12), "juros_a_cada_meses": 6, **dollar}
    pays |= {"vencimento": ends + relativedelta(years=3), "valor_nominal": 1000, "taxa": 10}
    yield one("ZZ BOND", "TITULO_EXTERIOR", 5000, _vendor("vendor", "ZZ BOND", 100.0), **pays)
    floating = {"curva_exterior": "ZZ_EXTERIOR", "serie_flutuante": "ZZ_FLUTUANTE"}
    yield one("ZZ SWAP US", "SWAP_EXTERIOR", 5000, **floating, **pays | {"taxa": 12})
    sized = {"vencimento": ends, "tamanho_contrato": 1, **dollar}
    yield one(
        "ZZ FUTURO US", "FUTURO_EXTERIOR", 500, _vendor("vendor", "ZZ FUTURO US", 100.0), **sized
    )
    for kind, strike in (("CALL_EXTERIOR", 150), ("PUT_EXTERIOR", 210)):
        rows = _vendor("vendor", f"ZZ {kind}", 30.0)
        yield one(
            f"ZZ {kind}", kind, 900, rows, ativo_objeto=ABROAD, preco_exercicio=strike, **sized
        )
