import pytest

from mam.core.reading import Document
from marketdata.broker_messages.reader import read_message
from marketdata.broker_messages.reading import Choices
from tests.books import shared
from tests.made_up import DAY, load

ASSETS = """
    codigo;tipo;emissor;isin;emissao;vencimento;valor_nominal;indexador;percentual;taxa
    ZETA11;DEBENTURE;Zeta Fictícia S.A.;BRZETADBS014;11/02/2025;15/03/2030;1000;CDI;100;1,5
    ZETA21;DEBENTURE;Zeta Fictícia S.A.;;11/02/2025;15/05/2035;1000;IPCA;;7
    CDB-ALFA-1;CDB;Banco Teste 01;;11/02/2025;11/02/2027;1000;CDI;110;
    LF-BETA-2;LF;Banco Teste 10;;11/02/2025;11/02/2028;1000;PRE;;14
"""
ALFA = "corretora alfa"


@pytest.fixture
@shared
def book(db):
    load(ASSETS)
    load("contribuidor\nCorretora Alfa\nCorretora Beta\nCorretora Gama")


def read(data, broker=ALFA, **choices):
    data = data if isinstance(data, bytes) else data.encode()
    return read_message(Document("run", data, DAY), Choices(broker, **choices))


def understood(reading):
    """Each quote in words, without `Banco Teste`, and each fault's cause."""
    return [
        f"{item.subject} {item.rate}".removeprefix("Banco Teste ")
        if item.quote
        else str(item.cause)
        for _, item in reading.items()
    ]
