from decimal import Decimal

import django_tables2 as tables

from mam.core.models import Batch
from mam.core.web.cells import cell_of
from mam.core.web.columns import NumberColumn, StatusColumn
from marketdata.models import Quote


class Sample(tables.Table):
    code = tables.Column(linkify=lambda record: "/somewhere/")
    channel = tables.Column()
    rate = NumberColumn(places=2)
    file = tables.Column(accessor="batch__name")
    status = StatusColumn(status=lambda quote: (quote.code or "None", "good"))
    column_name = tables.Column(empty_values=())

    def render_column_name(self, bound_column):
        return bound_column.name


def test_cells_are_those_that_the_library_gives():
    full = Quote(code="<A>", channel="email", rate=Decimal("1234.567"), batch=Batch(name="a.csv"))
    table = Sample([full, Quote()])
    ours = [[cell_of(column)(row) for column in table.columns] for row in table.rows]
    assert ours == [list(row) for row in table.rows]
    assert ours[0][1:4] == ["E-mail", "1,234.57", "a.csv"]
    assert ours[1][:4] == ["—"] * 4
