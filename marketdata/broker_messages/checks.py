"""Makes a quote of what a broker said, or says why it cannot be one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from django.utils import timezone

from instruments.models import AssetTerms
from instruments.products.fixed_income import EXEMPT_PRODUCTS
from mam.core.calendars import FIRST_DAY
from mam.core.errors import Refused
from mam.core.messages import Message, msg
from mam.core.parsing import ParseError, excerpt, parse_date, parse_number
from marketdata.broker_messages.names import ASSET, ISSUER, NOT_OURS, Names
from marketdata.broker_messages.phrases import Facts, Said
from marketdata.broker_messages.tokens import SOME_NTNB, Kind, Token
from marketdata.models import Quote
from marketdata.quotes.doubts import doubt, sides_doubt, unit_of
from marketdata.quotes.rates import PLAUSIBLE, Rate, mid, parse_rate
from marketdata.quotes.services import check_figures, issuer_problem
from marketdata.quotes.terms import (
    EXEMPT_WORDS,
    IssuerTerm,
    QuotedPaper,
    new_quote,
    parse_paper,
    parse_term,
)
from marketdata.quotes.units import (
    LEAST_BARE_PERCENT,
    for_asset,
    quoted_in,
    rate_doubt,
    rate_of,
    stored_fields,
)

NO_BROKER = msg("The message does not say which broker it is from.")
NO_DAY = msg("The message has no date. Give it in the form, or with --date.")
_NO_SUBJECT = msg("No asset or issuer is named here or in a heading above.")
# A maturity may be written as it was agreed, or as the business day on which it is paid.
_SAME_MATURITY_DAYS = 5


class LeftOut(Refused):
    """It was understood, and is no quote."""


class Unknown(Refused):
    """A name that the analyst could explain."""

    def __init__(self, name: str) -> None:
        super().__init__(msg("“%(name)s” is not a known issuer or asset.", name=excerpt(name)))
        self.name = name


@dataclass
class Item:
    """One quote of a line, or else `cause` says why there is none."""

    column: str = ""
    quote: Quote | None = None
    # What is quoted, and at what, for people.
    subject: str = ""
    rate: str = ""
    # What a bare rate means for its asset.
    unit: Message | None = None
    doubts: list[Message] = field(default_factory=list)
    cause: Refused | None = None
    # Beside what is in force: this same message gave it, or the quote that it would replace.
    is_stored: bool = False
    replaces: Quote | None = None

    @property
    def is_fault(self) -> bool:
        return bool(self.cause) and not isinstance(self.cause, LeftOut)

    def fails_as(self, other: "Item") -> bool:
        return bool(self.cause and other.cause and self.cause.message == other.cause.message)


def subject_of(facts: Facts) -> str:
    """The meaning of the one name that the facts have, or ""."""
    subjects = facts.get(Kind.SUBJECT, [])
    assets = [token for token in subjects if token.value.startswith(ASSET)]
    meanings = {token.value for token in assets or subjects}
    return meanings.pop() if len(meanings) == 1 else ""


def by_product(said: Said) -> list[Said]:
    """`LCI/LCA` is one rate for two families. Beside either, `isento` adds nothing."""
    products = [t for t in said.facts.get(Kind.PRODUCT, ()) if t.value not in EXEMPT_WORDS]
    is_exempt = products and all(token.value.upper() in EXEMPT_PRODUCTS for token in products)
    if not (is_exempt and subject_of(said.facts).startswith(ISSUER)):
        return [said]
    return [replace(said, facts=said.facts | {Kind.PRODUCT: [token]}) for token in products]


def item_of(said: Said, names: Names, terms: Mapping[str, AssetTerms | None]) -> Item:
    item = Item(said.column)
    try:
        _fill(item, said, names, terms)
    except Refused as cause:
        item.quote, item.cause = None, cause
        if isinstance(cause, Unknown) or cause.message in (NO_BROKER, NO_DAY, _NO_SUBJECT):
            item.column = ""
    return item


def _fill(item: Item, said: Said, names: Names, terms: Mapping[str, AssetTerms | None]) -> None:
    facts, subject = said.facts, subject_of(said.facts)
    if subject == NOT_OURS:
        raise LeftOut(msg("This name is set to be left out."))
    if not any(token.value for token in said.figures.values()):
        raise LeftOut(msg("The broker gave no figure."))
    _require_known(facts, subject, terms)
    rate, bid, ask = _rates(said)
    pu = said.figures.get("pu")
    price = parse_number(pu.value) if pu and pu.value else None
    if rate is None and price is None:
        raise LeftOut(msg("A bid or an ask alone gives no mid."))
    day, broker = _day(facts), _one(facts, Kind.BROKER)
    if not broker:
        raise Refused(NO_BROKER)
    if subject.startswith(ASSET):
        code = item.subject = subject.removeprefix(ASSET)
        stored = rate and for_asset(terms[code], rate, day)
        quote = Quote(code=code, day=day, pu=price, **stored_fields(stored))
        item.doubts += _maturity_doubts(facts, terms[code], day)
    else:
        about = _issuer_term(int(subject.removeprefix(ISSUER)), facts, rate)
        quote = new_quote(about.code, day=day, pu=price, rate=rate and rate.value)
        if cause := issuer_problem(about, day, quote.figures):
            raise Refused(cause)
        item.subject = about.named(names.issuers[about.issuer_id])
    check_figures(quote.figures)
    known = names.pool.find(broker.value)
    quote.contributor = names.pool.key_of(broker.value)
    quote.contributor_name = known.latest.name if known else broker.text[:200]
    if bid and ask:
        quote.bid, quote.ask = bid.value, ask.value
    item.quote, own = quote, terms.get(quote.code)
    doubts = [sides_doubt(quote.bid, quote.ask), doubt(own, "pu", price) if price else None]
    if rate and quote.rate is not None:
        item.rate = str(rate_of(quote) if quote.unit else rate)
        if own and not rate.index:
            item.unit = Message(unit_of(own, "rate", day=day).label)
        doubts.append(
            rate_doubt(rate, None, quote.family, quote.product)
            if quote.unit
            else doubt(own, "rate", quote.rate)
        )
    item.doubts += filter(None, doubts)


def _require_known(facts: Facts, subject: str, terms: Mapping[str, AssetTerms | None]) -> None:
    subjects = facts.get(Kind.SUBJECT, [])
    own = terms.get(subject.removeprefix(ASSET))
    # A ticker often comes with its issuer's name.
    issuer = set(str(own.issuer or "").casefold().split()) if own else set()
    for token in (*subjects, *facts.get(Kind.WORDS, ())):
        if not token.value and not set(token.text.casefold().split()) <= issuer:
            raise Unknown(token.text)
    if not subjects:
        raise Refused(_NO_SUBJECT)
    if not subject:
        raise _several(subjects)


def _several(tokens: list[Token]) -> Refused:
    written = excerpt(", ".join(token.text for token in tokens))
    return Refused(msg("It is not clear which of these applies: %(names)s.", names=written))


def _one(facts: Facts, kind: Kind) -> Token | None:
    tokens = facts.get(kind, [])
    if len({token.value for token in tokens}) > 1:
        raise _several(tokens)
    return tokens[0] if tokens else None


def _day(facts: Facts) -> date:
    if not (written := _one(facts, Kind.DATE)):
        raise Refused(NO_DAY)
    if (day := parse_date(written.value)) > timezone.localdate():
        raise Refused(msg("%(day)s is in the future.", day=day))
    if day.year <= FIRST_DAY.year:
        raise Refused(msg("%(day)s is outside the calendar.", day=day))
    return day


def _rates(said: Said) -> tuple[Rate | None, Rate | None, Rate | None]:
    """The rate, the bid and the ask. A rate that the broker gave comes before the mid."""
    given = {side: token for side, token in said.figures.items() if token.value and side != "pu"}
    bid, ask = given.get("bid"), given.get("ask")
    if bid and ask and bid.value.startswith("-") and not re.search("[-+]", ask.text):
        raise Refused(msg("Only the bid has a sign. Write + or - before the ask too."))
    rate, *sides = (
        _rate(given[side], said.facts) if side in given else None for side in ("rate", "bid", "ask")
    )
    if sides[0] and sides[1]:
        return rate or mid(sides[0], sides[1]), sides[0], sides[1]
    return rate, None, None


def _rate(figure: Token, facts: Facts) -> Rate | None:
    """A bare figure takes the unit of its line, its column or its heading."""
    around = None if figure.unit else _one(facts, Kind.UNIT)
    unit, value = figure.unit or (around.value if around else ""), figure.value
    if not unit:
        return parse_rate(value)
    if unit == SOME_NTNB:
        raise Refused(msg("It does not say which NTN-B the spread is over."))
    number, scale = re.split(r" ?(?=[%a-z]|$)", value, maxsplit=1)
    scale = scale or ("bps" if Kind.POINTS in facts else "")
    is_large = "p" not in scale and parse_number(number, plausible=PLAUSIBLE) >= LEAST_BARE_PERCENT
    if unit in ("cdi", "selic"):
        unit = f"% {unit}" if is_large else f"{unit}+"
    if unit.startswith("%") and "p" not in scale:
        rate = parse_rate(f"{number}{unit}")
    else:
        rate = parse_rate(f"{unit}{number}{scale}")
    if rate and not rate.year and is_large != (unit in ("% cdi", "% selic")):
        raise Refused(msg("%(rate)s cannot be in that unit.", rate=str(rate)))
    return rate


def _issuer_term(issuer_id: int, facts: Facts, rate: Rate | None) -> IssuerTerm:
    products = facts.get(Kind.PRODUCT, [])
    papers = {parse_paper(token.value) for token in products} or {QuotedPaper()}
    if len({paper.family for paper in papers}) > 1:
        raise _several(products)
    named = {paper.product for paper in papers} - {""}
    if not (term := _one(facts, Kind.TERM)):
        raise Refused(msg("An issuer's quote needs a term, such as 2a or 18m."))
    # A maturity given as `jan/28` is taken in the middle of its month.
    written = re.sub(r"^([a-z]{3})[/-]?(\d+)$", r"15/\1/\2", term.value)
    unit, product = quoted_in(rate or Rate(Decimal(0))), named.pop() if len(named) == 1 else ""
    return IssuerTerm(issuer_id, papers.pop().family, parse_term(written), *unit, product)


def _maturity_doubts(facts: Facts, terms: AssetTerms | None, day: date) -> list[Message]:
    doubts = []
    for token in facts.get(Kind.TERM, ()):
        try:
            written = parse_date(token.value)
        except ParseError:
            continue
        if written < day:
            raise Refused(
                msg(
                    "%(written)s is before the day quoted, so it is no maturity. The figure may "
                    "be an old one.",
                    written=written,
                )
            )
        due = terms and terms.maturity
        if due and written != day and abs((written - due).days) > _SAME_MATURITY_DAYS:
            doubts.append(
                msg("It matures on %(due)s in the register, not %(day)s.", due=due, day=written)
            )
    return doubts
