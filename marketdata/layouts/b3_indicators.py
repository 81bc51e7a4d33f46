"""B3's economic indicators (Indic.txt), of which the ones that prices need are kept."""

import re
from decimal import Decimal

from mam.core.importing import register
from mam.core.messages import msg, noop
from mam.core.parsing import parse_date
from mam.core.reading import BadFile, Document, Table
from mam.core.reading.outlines import Lines
from mam.core.rounding import round_half_up
from marketdata.layouts.checks import check_days
from marketdata.layouts.line_files import numbered_lines, refuse_line
from marketdata.layouts.series_files import SeriesFile

# By group and code.
SERIES = {
    "RTDI1": "CDI",
    "RTSEL": "SELIC",
    "RTDOL-T1": "PTAX",
    "RTDOL-CL": "DOLAR_CUPOM_LIMPO",
    "RTDOL-D2": "DOLAR_B3",
    "RTEDO-W1": "PARIDADE_EUR",
    "RTDGB-W1": "PARIDADE_GBP",
    "RTYDO-W1": "PARIDADE_JPY",
    "RTDCH-W1": "PARIDADE_CHF",
    "RTPRTIPCA": "IPCA_PRO_RATA",
    "RTPRT": "IGPM_PRO_RATA",
    "RTIND-PF": "IBOV",
    "IDIDI2003": "IDI2003",
    "IDIDI2009": "IDI2009",
    "IABOIDI-AV-R$": "A_VISTA_BGI",
}
# B3 gives these in units a dollar, and a parity here is in dollars a unit.
_INVERTED = ("PARIDADE_JPY", "PARIDADE_CHF")
_LINE = re.compile(r"\d{11}(\d{8})(.{27})([+-]\d{24})(\d\d)\s*", re.ASCII)


@register
class Indicators(SeriesFile):
    key = "b3_indicadores"
    label = noop("B3 indicators")
    description = noop(
        "Indic.txt or its archive: CDI, Selic, PTAX, B3's dollars, IDI, the Ibovespa and the pro "
        "rata IPCA and IGP-M, for two dates."
    )
    signature = re.compile(rb"(\xef\xbb\xbf)?\s*\d{19}[A-Z]{2}[^\r\n]{25}[+-]\d{26}\s")
    outline = Lines(_LINE.pattern, f"0000010010120250211RTDI1{'':22}+{1315:024}02{'':36}")
    file_names = r"Indic\.txt|ID\d{6}\b"

    def read(self, document: Document) -> Table:
        table = Table.empty("serie", "data", "valor", published=True)
        for number, line in numbered_lines(document):
            if not line.strip("\x1a \t\r"):
                continue
            if not (found := _LINE.fullmatch(line)):
                cause = msg("This is not a line of Indic.txt. It may be cut or edited.")
                refuse_line(table, document, number, cause, serie=SERIES.get(line[19:46].strip()))
                continue
            series, value = SERIES.get(found[2].strip()), Decimal(found[3]).scaleb(-int(found[4]))
            # Zero stands for a figure that is not out yet.
            if series and value:
                value = round_half_up(1 / value, 10) if series in _INVERTED else value
                table.append(number, series, found[1], value)
        table.convert("data", parse_date)
        check_days(table)
        if not (table or table.problems):
            raise BadFile(msg("The file has none of the indicators that prices use."))
        return self.as_series(table, table["serie"])
