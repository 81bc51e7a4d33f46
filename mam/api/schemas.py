"""What the reading routes answer. The keys of `pricing.analysis.exports` keep their names here."""

from datetime import date, datetime
from typing import Literal

from ninja import Schema

from mam.api.common import Amount, Page


class PublishedDay(Schema):
    data: date
    versao: int
    vigente: bool
    republicacao: bool
    motivo: str | None
    publicada_em: datetime
    publicada_por: str
    fundos_retidos: int
    retirada_em: datetime | None = None
    motivo_retirada: str | None = None


class DayPage(Page):
    itens: list[PublishedDay]


class VersionPage(Page):
    data: date
    versao: int


class PriceRow(Schema):
    codigo: str
    data: date
    situacao: Literal["precificado"]
    pu: Amount
    pu_calculado: Amount | None
    pu_par: Amount | None
    taxa: Amount | None
    fonte: str
    motivo: str | None
    publicado: bool = True
    versao: int | None = None
    isin: str | None = None
    codigo_interno: str | None = None
    nivel: int | None = None
    confianca: int | None = None
    data_evidencia: date | None = None


class PricePage(VersionPage):
    itens: list[PriceRow]


class EstimateRow(Schema):
    codigo: str
    data: date
    taxa: Amount | None
    taxa_min: Amount | None
    taxa_max: Amount | None
    pu: Amount | None
    publicado: bool
    versao: int


class EstimatePage(VersionPage):
    itens: list[EstimateRow]


class PassedOver(Schema):
    fonte: str
    nome: str
    motivo: str


class InputRow(Schema):
    nome: str
    valor: str
    lote: int | None


class FlowRow(Schema):
    data: date
    dias_uteis: int
    juros: Amount
    amortizacao: Amount
    pagamento: Amount
    taxa_curva: Amount | None
    fator_desconto: Amount | None
    valor_presente: Amount | None


class Explanation(PriceRow):
    versao: int
    nome_fonte: str
    nivel: int | None
    data_evidencia: date | None
    spread: Amount | None
    duracao: Amount | None
    politica_id: int | None
    decisao: str | None
    fontes_preteridas: list[PassedOver]
    insumos: list[InputRow]
    formula: str | None
    unidade_fluxos: str | None
    fluxos: list[FlowRow]


class FundRow(Schema):
    fundo: str
    data: date
    situacao: Literal["completo"]
    patrimonio: Amount
    cota: Amount | None
    fundo_id: int
    cnpj: str | None
    versao_fundo: int
    diferenca: Amount | None
    publicado: bool = True
    versao: int | None = None
    codigo_interno: str | None = None
    gestor: str | None = None
    custodiante: str | None = None


class FundPage(VersionPage):
    itens: list[FundRow]


class SubclassRow(Schema):
    fundo: str
    data: date
    subclasse: str
    id_subclasse: str | None
    cnpj: str | None
    situacao: Literal["completo"]
    patrimonio: Amount
    cota: Amount
    cotas: Amount
    a_pagar: Amount
    publicado: bool
    versao: int
    fundo_id: int


class SubclassPage(VersionPage):
    itens: list[SubclassRow]


class PositionRow(Schema):
    fundo: str
    data: date
    codigo: str
    quantidade: Amount
    pu: Amount | None
    valor: Amount | None
    publicado: bool = True
    versao: int | None = None
    origem_pu: str | None = None
    pu_mam: Amount | None = None


class PositionPage(VersionPage):
    itens: list[PositionRow]


class ExceptionRow(Schema):
    data: date
    verificacao: str
    codigo: str | None
    fundo: str | None
    situacao: Literal["aberta", "no_comite", "recusada", "justificada", "aceita"]
    desde: date
    grupo: str
    retem: bool
    efeito: Amount | None
    mensagem: str


class ExceptionPage(VersionPage):
    itens: list[ExceptionRow]


class ProvisionRow(Schema):
    fundo: str
    data: date
    id: str
    valor_presente: Amount | None
    dias_atraso: int
    percentual: Amount
    provisao: Amount | None
    publicado: bool = True
    versao: int | None = None


class ProvisionPage(VersionPage):
    itens: list[ProvisionRow]


class VertexRow(Schema):
    curva: str
    data: date
    dias_uteis: int
    taxa: Amount
    dias_corridos: int | None
    unidade: str
    origem: str


class CurvePage(VersionPage):
    itens: list[VertexRow]
