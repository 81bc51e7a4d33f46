"""The people of a house, and their days."""

from contextlib import contextmanager, suppress
from decimal import Decimal
from random import Random

from django.db import transaction

from instruments.models import Asset, Issuer
from instruments.products import PRODUCTS, AssetClass
from mam.core.batches import batch_void
from mam.core.errors import Refused
from mam.core.importing import import_file
from mam.core.models import Batch, User
from mam.core.reading import BadFile
from marketdata.quotes.selectors import unchecked_prices
from marketdata.quotes.services import vendor_prices_check
from pricing.checks.review import review_of
from pricing.checks.services import findings_justify
from pricing.market.defaults.cases import cases_on
from pricing.market.defaults.services import event_record
from pricing.market.inputs import Inputs
from pricing.policies.kinds.haircut import Haircut
from pricing.policies.kinds.issuer_spread import IssuerSpread
from pricing.policies.kinds.methodology import house_style
from pricing.policies.kinds.new_kind import NewKind
from pricing.policies.kinds.overrides import AlternativeSource
from pricing.policies.kinds.spread_curve import SpreadCurve
from pricing.policies.styles import STYLE_LABELS
from pricing.publishing.preview import preview_of
from pricing.publishing.services import day_publish
from pricing.publishing.withdrawing import publication_withdraw
from pricing.runs.discarding import run_discard
from tests.made_up import approve, price_day
from tests.simulation import properties
from tests.simulation.book import holdings_of
from tests.simulation.holdings import ANCHOR, CASH, QUANTITY
from tests.simulation.market import BROKERS, CALENDAR, HEADERS, Year, table, table_of

# The files that may come a day late, and of those the ones that may never come.
MAY_BE_LOST = ("debentures", "federal", "closes", "settlements", "vendor", "quotas")
MAY_BE_LATE = (*MAY_BE_LOST, "curves")


class House:
    def __init__(self, seed, first, count, style):
        self.random, self.style = Random(seed), style
        self.year = Year(first, count, self.random)
        self.holdings = holdings_of(self.year, self.random)
        self.actor = User.objects.system()
        self.analyst, self.publisher = (
            User.objects.create_user(name, roles=["analyst"]) for name in ("ana", "bia")
        )
        # By fund, the date of its positions. By day, the files that it still lacks.
        self.held_on, self.lacking = {}, {}
        # By day, the style that ended on its eve.
        self.restyled, self.openers = {}, set()
        self.kept, self.published, self.faults = set(), [], []

    def live(self):
        """Returns a line for each thing that went wrong."""
        self._move_in()
        days = self.year.days
        trials = [self._misorder, self._blunder, self._blunder, self._change_style]
        trials += [self._lose_a_file, self._delay_a_file]
        trials *= max(len(days) // 21, 1)
        planned = dict(zip(self.random.sample(days[1:], len(trials)), trials, strict=True))
        for day in days:
            if day == self.year.closure:
                self.send(f"data;motivo\n{day};Feriado fictício")
            for holding in self.holdings:
                holding.act(day, self)
            files = self.year.files(day, self.holdings) | self._custodians_files(day)
            planned.get(day, self._import)(day, files)
            self._close(day)
        self.faults += properties.afterwards(self)
        return self.faults

    # What holdings ask people to do.

    def register(self, terms):
        self.send(table_of(terms))

    def approve(self, content, since=None, until=None):
        approve(content, since or self.year.eve, until)

    def record(self, code, kind, day, amount=None):
        asset = Asset.objects.get(code=code)
        event_record(
            actor=self.actor, asset=asset, kind=kind, day=day, amount=amount, note="Ensaio"
        )

    def unpaid(self, code, day):
        return cases_on(Inputs.current(day))[Asset.objects.get(code=code).pk].unpaid

    def send(self, text):
        try:
            import_file(actor=self.actor, name="arquivo.txt", data=f"{text}\n".encode())
        except BadFile as refusal:
            refusal.add_note("\n".join([*map(str, refusal.problems[:5]), text[:300]]))
            raise

    # The days.

    def _move_in(self):
        year, holdings, random = self.year, self.holdings, self.random
        terms = [row for one in holdings for row in (one.terms, *one.other_terms)]
        self.send(year.history())
        # A repo holds the spread of its first day.
        starts = {row["emissao"] for row in terms if row["tipo"] == "COMPROMISSADA"}
        for day in map(year.session, map(CALENDAR.preceding, starts)):
            self.send(year.files(day, [])["curves"])
        self.send(table("contribuidor;dealer", ((name, "sim") for name in BROKERS)))
        self.register([ANCHOR | {"data_aquisicao": year.eve}, *terms])
        self.send(table("codigo;data;evento;percentual", (e for h in holdings for e in h.events)))
        funds = []
        for one in holdings:
            opens = one.may_open and random.random() < 0.25
            if one.may_be_kept and not opens and random.random() < 0.2:
                self.kept.add(one.fund)
            if opens:
                self.openers.add(one.fund)
            quota = "abertura" if opens else "fechamento"
            funds.append((one.fund, one.cnpj, quota, "exclusivo", "Fictícia"))
        self.send(table("fundo;cnpj;tipo_cota;publico;declaracoes", funds))
        for content in (house_style(self.style), *_policies()):
            self.approve(content)
        self._import(year.eve, year.files(year.eve, holdings))

    def _custodians_files(self, day):
        """About half of the funds' come each day. The others' last ones stand."""
        positions, balances = [], []
        for one in self.holdings:
            is_due = day == self.year.first or self.random.random() < 0.4
            if not is_due or (cash := one.cash(day)) is None:
                continue
            self.held_on[one.fund] = day
            positions.append((one.fund, day, ANCHOR["codigo"], 1, None, None, None))
            code, units = one.lot(day)
            if units:
                bought = one.purchase_rate, self.year.eve if one.purchase_rate else None
                category = "vencimento" if one.fund in self.kept else None
                positions.append((one.fund, day, code, round(QUANTITY * units), *bought, category))
            balances.append((one.fund, day, Decimal(f"{CASH + QUANTITY * cash:.2f}"), QUANTITY))
        rows = {"positions": positions, "balances": balances}
        return {name: table(HEADERS[name], own) for name, own in rows.items() if own}

    def _import(self, day, files):
        for text in files.values():
            self.send(text)
        if waiting := list(unchecked_prices().values_list("pk", flat=True)):
            vendor_prices_check(actor=self.analyst, price_ids=waiting, accepted=True)

    def _close(self, day):
        run = price_day(day)
        faults, doubtful = properties.of_a_run(self, run)
        self.faults += faults
        if publication := self._publish(run, doubtful):
            self.published.append(publication)

    def _publish(self, run, doubtful):
        """Justify all that concerns no doubtful fund, and send out what can go."""
        for group in review_of(run).groups:
            right = [
                one.pk
                for one in group.members
                if one.may_be_justified and one.holds and doubtful.isdisjoint(one.sizes)
            ]
            if right:
                findings = run.findings.filter(pk__in=right)
                findings_justify(actor=self.analyst, findings=findings, reason="Conferido.")
        return None if preview_of(run).obstacle else day_publish(actor=self.publisher, run=run)

    # What goes wrong. Each takes the day's files, and imports those that come.

    def _lose_a_file(self, day, files):
        name = self.random.choice([name for name in MAY_BE_LOST if name in files])
        self.lacking[day] = name
        self._import(day, {key: text for key, text in files.items() if key != name})

    def _delay_a_file(self, day, files):
        self.lacking[day] = name = self.random.choice([one for one in MAY_BE_LATE if one in files])
        self._import(day, {key: text for key, text in files.items() if key != name})
        self.faults += properties.of_a_run(self, price_day(day), remember=False)[0]
        del self.lacking[day]
        self._import(day, {name: files[name]})

    def _change_style(self, day, files):
        self.restyled[day] = self.style
        self.style = self.random.choice([one for one in STYLE_LABELS if one != self.style])
        self.approve(house_style(self.style), day)
        self._import(day, files)

    def _misorder(self, day, files):
        with _undone():
            self._import(day, dict(self.random.sample(list(files.items()), len(files))))
            shuffled = properties.results(day)
        self._import(day, files)
        self.faults += properties.differences(day, "in another order", shuffled)

    def _blunder(self, day, files):
        self._import(day, files)
        right, last = properties.results(day), Batch.objects.latest("pk").pk
        mistakes = self.random.sample(self._mistakes(day), 2)
        for mistake in mistakes:
            # One mistake may make the other impossible.
            with suppress(Refused):
                mistake()
        run = price_day(day)
        if self.random.random() < 0.5:
            if publication := self._publish(run, set()):
                publication_withdraw(
                    actor=self.publisher, publication=publication, reason="Engano."
                )
            run_discard(actor=self.analyst, run=run, reason="Engano.")
        for batch in Batch.objects.filter(pk__gt=last).order_by("-pk"):
            batch_void(actor=self.analyst, batch=batch, reason="Engano.")
        self.faults += properties.differences(day, "before a mistake that was undone", right)

    def _mistakes(self, day):
        one = self.random.choice(
            [one for one in self.holdings if type(one).__name__ == "Bond" and one.units(day)]
        )

        def position(fund):
            row = (fund, day, one.code, 10 * QUANTITY, None, None, None)
            return lambda: self.send(table(HEADERS["positions"], [row]))

        return [
            position(one.fund),
            position(f"{one.fund} Engano"),
            lambda: self.send(table(HEADERS["indices"], [("CDI", self.year.first, 100)])),
            lambda: self.send(table(HEADERS["curves"], [("PRE", day, du, 1) for du in (1, 252)])),
            lambda: self.register([one.terms | {"valor_nominal": 10_000}]),
            lambda: self.send(f"codigo;data;evento;percentual\n{one.code};{day};amortizacao;100"),
            lambda: self.record(one.code, "accelerated", day),
        ]


def _policies():
    """Whichever source answers, it gives about the same price."""
    point = Decimal(1)
    for pk in Issuer.objects.values_list("pk", flat=True):
        yield IssuerSpread(issuer=pk, spread=point, subordinated_premium=Decimal(0))
        yield Haircut(issuer=pk, percent=Decimal("0.01"))
    for family in sorted({one.family for one in PRODUCTS.values() if one.family}):
        # That of subordinated paper is added to the bank's senior one.
        spread = point * (family != "bank_subordinated")
        yield SpreadCurve(family=family, vertices=((21, spread), (2520, spread)))
    yield NewKind(species="CARBONO", method="Fictício", first="appraisal", second="cost")
    yield from (AlternativeSource(asset_class=one.value) for one in AssetClass)


@contextmanager
def _undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
