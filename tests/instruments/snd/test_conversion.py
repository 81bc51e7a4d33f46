"""How the cells of SND's register are read as terms."""

from datetime import date

import pytest

from instruments.models import SndEntry
from tests.instruments.snd.files import agenda, events_of, register, terms_of

pytestmark = pytest.mark.django_db

ISSUED_ON_THE_15TH = {"data_emissao": "15/03/2024", "inicio_rentabilidade": "28/03/2024"}
CASES = [
    ({"juros_unidade": "DIA"}, {"coupon_months": 6}),
    ({"juros_unidade": "DIA", "juros_cada": "0090"}, {"coupon_months": 3}),
    ({"juros_cada": "0060"}, {"coupon_months": 60}),
    ({"indice": "IPCA", "criterio_indice": "DC"}, {"pro_rata": "DC"}),
    ({"criterio_indice": "DC", "juros_tipo": "Exponencial"}, {"pro_rata": "", "compounding": ""}),
    ({"juros_tipo": "Linear"}, {"compounding": "LINEAR"}),
    ({"indice": "DOLAR", "juros_tipo": "Exponencial"}, {"compounding": "EXPONENCIAL"}),
    # Both are the Mondays after a 15th.
    (
        ISSUED_ON_THE_15TH | {"juros_carencia": "16/09/2024", "vencimento": "17/03/2031"},
        {"first_coupon": date(2024, 9, 15)},
    ),
    # A Monday too, but the maturity shows that the deed's day is the 16th.
    (
        ISSUED_ON_THE_15TH | {"juros_carencia": "16/09/2024", "vencimento": "16/03/2029"},
        {"first_coupon": date(2024, 9, 16)},
    ),
]


def test_cells_become_the_terms_that_they_mean():
    register(*({"codigo": f"FICT{n}"} | cells for n, (cells, _) in enumerate(CASES)))
    for n, (cells, expected) in enumerate(CASES):
        terms = terms_of(f"FICT{n}")
        assert {name: getattr(terms, name) for name in expected} == expected, cells


UNDATED = {"juros_cada": "", "juros_carencia": ""}
QUARTERLY = {"amortizacao_cada": "3", "amortizacao_carencia": "20/01/2025"}
GUESSES = [
    (UNDATED, (date(2023, 11, 15), 6)),
    (UNDATED | {"vencimento": "02/06/2028"}, (date(2023, 6, 2), 6)),
    (UNDATED | QUARTERLY, (date(2023, 7, 20), 3)),
    (UNDATED | {"vencimento": "15/05/2024"}, (None, None)),
    ({"juros_cada": "", "juros_carencia": "15/05/2024"}, (date(2024, 5, 15), 12)),
    ({"juros_cada": "", "juros_carencia": "15/05/2028"}, (date(2028, 5, 15), None)),
]


def test_interest_dates_that_snd_lacks_are_assumed_and_said_to_be():
    register(*({"codigo": f"FICT{n}"} | cells for n, (cells, _) in enumerate(GUESSES)))
    found = [terms_of(f"FICT{n}") for n in range(len(GUESSES))]
    assert [(t.first_coupon, t.coupon_months) for t in found] == [rule for _, rule in GUESSES]
    assumed = ["interest" in entry.assumed for entry in SndEntry.objects.order_by("asset__code")]
    assert assumed == [True] * 5 + [False]


def test_an_agenda_beats_the_assumed_dates():
    register(UNDATED, UNDATED | {"codigo": "BALA11"})
    monthly = [f"15/{month:02}/2025;Juros" for month in range(2, 6)]
    agenda(*monthly, "15/05/2028;Vencimento", "15/05/2028;Vencimento;;;BALA11")
    assert [day for day, *_ in events_of()][-6:-3] == ["2024-12-15", "2025-01-15", "2025-02-15"]
    assert events_of("BALA11") == [("2028-05-15", "juros", None)]
