"""What people call each series. Files and addresses use its code."""

import re

from mam.core.messages import Message, noop

_SPELLINGS = {"IGPM": "IGP-M", "IGPDI": "IGP-DI", "IPC": "IPC-Fipe", "SELIC": "Selic"}
_NAMES = {
    "PTAX": noop("PTAX dollar"),
    "DOLAR_B3": noop("B3's dollar"),
    "DOLAR_CUPOM_LIMPO": noop("B3's clean-coupon dollar"),
    "JUROS_PJ": noop("Corporate lending rate"),
}
# Each is named after the index, currency, bond or commodity that the pattern picks out.
_FAMILIES = {
    r"(.+)_PROJECAO": noop("%(name)s projected by ANBIMA"),
    r"(.+)_PROJECAO_BCB": noop("%(name)s projected by Banco Central"),
    r"(.+)_PRO_RATA": noop("%(name)s pro rata"),
    r"VNA_(.+)": noop("VNA of the %(name)s"),
    r"PTAX_(.+)": noop("PTAX of the %(name)s"),
    r"PARIDADE_(.+)": noop("Dollars per %(name)s"),
    r"A_VISTA_(.+)": noop("Spot price of %(name)s"),
}


def series_name(code: str) -> Message | str:
    """A series that the institution made up keeps its code."""
    if code in _NAMES:
        return Message(_NAMES[code])
    for pattern, text in _FAMILIES.items():
        if found := re.fullmatch(pattern, code):
            return Message(text, {"name": _SPELLINGS.get(found[1], found[1])})
    return _SPELLINGS.get(code, code)
