"""Turns the bytes of a text or Excel file into typed columns, or into a list of its faults.

Nothing here imports Django.
"""

from mam.core.reading.document import Document
from mam.core.reading.kinds import Choice, Cnpj, Day, Integer, Number, Text
from mam.core.reading.problems import BadFile, Problem
from mam.core.reading.reader import read_table
from mam.core.reading.table import Table
from mam.core.reading.template import Column, Template

__all__ = [
    "BadFile",
    "Choice",
    "Cnpj",
    "Column",
    "Day",
    "Document",
    "Integer",
    "Number",
    "Problem",
    "Table",
    "Template",
    "Text",
    "read_table",
]
