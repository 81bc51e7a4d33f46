"""A made-up FIDC, loaded through the real importers."""

from datetime import timedelta

from instruments.models import Fund
from pricing.analysis.fidc.rows import provision_rows
from tests.made_up import DAY, load, price_day

HEADER = "fundo;data;id;sacado;aquisicao;vencimento;valor_aquisicao;valor_nominal;documento_sacado"
CPF, CNPJ, BRANCH = "529.982.247-25", "12.ABC.345/01DE-35", "12ABC345000188"


def row(code, late=0, debtor=None, document="", cost="900", face="1000", day=DAY):
    due = DAY - timedelta(late)
    return f"FIDC A;{day};{code};{debtor or code};2023-01-02;{due};{cost};{face};{document}"


def stock(*rows, header=HEADER):
    return load("\n".join([header, *rows]))


def fund():
    return Fund.objects.get(name="FIDC A")


def valued(day=DAY):
    return price_day(day).fund_values.get(fund=fund())


def rows_of(value):
    return {one.id: one for one in provision_rows(value)}
