"""How the cells of SND's register are read as terms."""

from datetime import date

import pytest

from tests.instruments.snd.files import register, terms_of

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
