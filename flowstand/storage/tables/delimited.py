"""CSV and its kin: text with a separator, or in columns set apart by spaces."""

import csv
import re
from collections.abc import Iterable
from contextlib import closing
from itertools import islice

from flowstand.errors import InputError
from flowstand.storage.tables.grid import SAMPLE_ROWS, Grid, Rows
from flowstand.storage.tables.layout import Layout, find_layout
from flowstand.storage.tables.numbers import is_number
from flowstand.storage.tables.request import Request
from flowstand.storage.tables.text import TextFile

_ONE_COLUMN = "\x1f"  # a separator that no file holds
_SEPARATORS = {
    _ONE_COLUMN: "in one column",
    "\t": "separated by tabs",
    ";": "separated by semicolons",
    ",": "separated by commas",
    "|": "separated by bars",
    " ": "separated by spaces",
}
_DECLARED = re.compile(r'"?sep=([\t;,|])', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\d\S+ \d\d?:\d\d\S*|[^ \t\n]+(?: +[\[(][^\])]*[\])])?)')
_LABEL = re.compile(r"^(?:#|Data:)\s+")  # what NumPy and NIST put before the headings


def read_delimited(file: TextFile, request: Request) -> Grid:
    with closing(file.lines()) as lines:
        head = list(islice(lines, SAMPLE_ROWS))
    separator, layout = _choose_separator(head, request)

    def rows(_: object) -> Rows:
        with closing(file.lines()) as lines:
            yield from _split(islice(lines, layout.first_line - 1, None), separator, layout.first_line)

    return Grid(
        f"{file.encoding} text {_SEPARATORS[separator]}",
        layout.headings,
        layout.sample,
        rows,
        layout.notes,
        plain_csv=separator in (",", " ", _ONE_COLUMN),
        open_ended=file.open_ended,
    )


def _choose_separator(head: list[str], request: Request) -> tuple[str, Layout]:
    declared = _DECLARED.match(head[0]) if head else None
    present = [one for one in _SEPARATORS if one == _ONE_COLUMN or any(one in line for line in head)]
    layouts: dict[str, Layout] = {}
    for separator in [declared[1]] if declared else present:
        rows = list(_split(head, separator, 1, careful=False))
        layout = find_layout(rows[bool(declared) :], request)
        if layout and (declared or separator == _ONE_COLUMN or len(layout.headings) > 1):
            layouts[separator] = layout
    if not layouts:
        raise InputError(f"found no table of numbers in the first {SAMPLE_ROWS} lines")
    best = max(layouts, key=lambda one: (layouts[one].known, layouts[one].weight))
    single, commas = layouts[best], layouts.get(",")
    if best != _ONE_COLUMN or single.known or not commas or commas.weight < single.weight:
        return best, layouts[best]
    # Lines like "685,20" are one number or two.
    if commas.is_headed or single.is_headed:
        is_split = commas.is_headed
    elif request.decimal:
        is_split = request.decimal == "point"
    else:
        raise InputError(
            f"line {single.first_line}: '{single.sample[0][1][0]}' may be one number "
            "(state --decimal comma) or two (state --decimal point)"
        )
    return (",", commas) if is_split else (best, single)


def _split(lines: Iterable[str], separator: str, first: int, *, careful: bool = True) -> Rows:
    """The rows of `lines`. Without `careful` the separator is only being tried, and nothing is an error."""
    if separator in (" ", _ONE_COLUMN):
        for number, line in enumerate(lines, first):
            text = line if careful else _LABEL.sub("", line)
            if separator == " ":
                yield number, [quoted or bare for quoted, bare in _WORD.findall(text)]
            else:
                yield number, [text.strip().strip('"')]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = first
    try:
        for cells in reader:
            following = first + reader.line_num
            if careful and following > number + 1 and _swallows_rows(cells, separator):
                raise csv.Error
            yield number, cells
            number = following
    except csv.Error:
        if careful:
            raise InputError(f'line {number}: a quotation mark (") is never closed: remove it') from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    inner = (line.split(separator) for cell in cells for line in cell.split("\n")[1:])
    return any(len(fields) > 1 and any(map(is_number, fields)) for fields in inner)
