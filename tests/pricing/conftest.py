from io import StringIO

import pytest
from django.core.management import call_command

from tests.books import shared
from tests.made_up import DAY, load, publish


@pytest.fixture
@shared
def book(db):
    """Two fixed-rate debentures of a fictitious issuer, both quoted, in one fund."""
    load("""
        codigo;tipo;emissor;emissao;vencimento;valor_nominal;indexador;taxa;juros_a_cada_meses;primeiro_juros
        FICT11;DEBENTURE;Fictícia S.A.;12/08/2024;12/08/2027;1000;PRE;10;6;12/02/2025
        FICT12;DEBENTURE;Fictícia S.A.;12/02/2024;12/02/2025;1000;PRE;10;;
    """)
    load("""
        fundo;data;codigo;quantidade
        Fundo Fictício;11/02/2025;FICT11;3
        Fundo Fictício;11/02/2025;FICT11;7
        Fundo Fictício;11/02/2025;FICT12;100
    """)
    return publish(DAY, {"FICT11": ("12", "1001,119999"), "FICT12": ("10", "N/D")})


@pytest.fixture
def case(shared_data):
    """Imports the files of a reported fault, which are read in place."""

    def bring(*paths):
        files = [shared_data.parent / "cases" / path for path in paths]
        call_command("import_files", *files, stdout=(said := StringIO()))
        return said.getvalue()

    return bring
