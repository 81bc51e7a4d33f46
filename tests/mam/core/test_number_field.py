from decimal import Decimal

import pytest
from django.forms import ValidationError
from django.utils import translation

from mam.core.web.forms import NumberField


def test_an_english_thousands_mark_is_never_read_as_a_decimal_comma():
    with pytest.raises(ValidationError, match="Type 7351, or 7,3510"):
        NumberField().clean("7,351")
    assert NumberField(plausible=(Decimal(0), Decimal(50))).clean("7,351") == Decimal("7.351")
    with translation.override("pt-br"):
        assert NumberField().clean("7,351") == Decimal("7.351")


def test_a_prefilled_value_reads_back():
    field = NumberField()
    assert field.clean(field.prepare_value(Decimal("7.351"))) == Decimal("7.351")
