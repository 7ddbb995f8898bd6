"""Tables as people really save them: delimited text, gzipped or not, JSON lists, and workbooks.

    def score(headings):  # how much a row looks like the header; 0 for not at all
        return find_column(headings, ["src", "from"]) is not None

    with open_table(path, score) as table:
        numbers = Numbers(cell for _, cells in table.sample for cell in cells)
        for line, cells in table.rows:  # streamed; as many cells as headings
            ...

`Numbers.read` and `find_column` raise InputError without a place: wrap them in `located(path, line)`.
"""

from planner.inputs.tables.headings import Heading, find_column, parse_heading
from planner.inputs.tables.layout import Row, Table
from planner.inputs.tables.numbers import Exact, Numbers, is_missing, looks_numeric
from planner.inputs.tables.opening import open_table
from planner.inputs.tables.text import clean_cell, located

__all__ = [
    "Exact",
    "Heading",
    "Numbers",
    "Row",
    "Table",
    "clean_cell",
    "find_column",
    "is_missing",
    "located",
    "looks_numeric",
    "open_table",
    "parse_heading",
]
