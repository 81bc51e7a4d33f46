import pytest

from mam.core.importing import import_file
from mam.core.reading import BadFile


@pytest.fixture
def send(analyst):
    """Import these lines as one file."""

    def send(*lines, name="arquivo.csv", day=None):
        data = "".join(f"{line}\n" for line in lines).encode()
        return import_file(actor=analyst, name=name, data=data, day=day)

    return send


@pytest.fixture
def faults(send):
    """Import lines that must be refused, and give each fault's row, column and cause."""

    def faults(*lines):
        with pytest.raises(BadFile) as refusal:
            send(*lines)
        return [(p.row, p.column, str(p.cause)) for p in refusal.value.problems]

    return faults
