"""The rows of a sheet of an .xlsx workbook, and what its cells do not say by their values."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection
from contextlib import closing
from functools import cache
from typing import Any

from fastray._core import byte_size, unknown
from fastray.sweep.inputs._spelling import Spellings
from fastray.sweep.inputs.tables._rows import Number, Row, best_header, trimmed

_MOST_UNPACKED = 200_000_000
_MOST_CELLS = 10_000_000
# How a writer says that it did not compute the formulas. XlsxWriter then saves 0 for each that was given no value.
_NOT_COMPUTED = re.compile(rb"""calcPr\s[^>]*(fullCalcOnLoad=["'](1|true)|calc(OnSave|Completed)=["'](0|false))""")
_HIDDEN = re.compile(rb"""\s(hidden=["'](1|true)|(ht|width)=["']0(\.0*)?["'])""")
# In a number format: text in quotes, an escaped character, a currency, padding or a colour, a placeholder, the rest.
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*\]|[_*].|\[[^]]*\]|((?i:general)|[0#?]|[eE][-+])|(.)')
_RESAVE = "open the workbook in a spreadsheet program, recalculate it and save it"


class Sheet:
    """A formula with no value stands in `rows` as 0, and matters only if its line is used: see `caveats`."""

    def __init__(self, values: Any, formulas: Any, xml: bytes, is_computed: bool) -> None:
        self.rows: list[Row] = []
        # By line, a formula that has no value, and one that has 0 though nothing was computed.
        self._unsaved: dict[int, str] = {}
        self._zeros: dict[int, str] = {}
        self._has_results = False
        self._hidden_rows, self._hidden_columns = _hidden(xml, b"row", b"r", b"r"), _hidden(xml, b"col", b"min", b"max")
        # Some programs record a wrong size, at which the reading would stop.
        for sheet in (values, formulas):
            sheet.reset_dimensions()
        typed, count = formulas.iter_rows() if re.search(rb"[<:]f[\s>/]", xml) else None, 0
        for line, row in enumerate(values.iter_rows(), 1):
            if (count := count + len(row) + 1) > _MOST_CELLS:
                raise ValueError(f"the sheet {values.title} has more than the limit of {_MOST_CELLS:,} cells")
            cells = list(map(_text, row))
            for place, (cell, formula) in enumerate(zip(row, next(typed) if typed else (), strict=False)):
                if formula.data_type != "f":
                    continue
                if cell.value is None and cell.data_type == "n":
                    self._unsaved.setdefault(line, f"{values.title}!{formula.coordinate}")
                    cells[place] = Number(0)
                elif cell.value == 0 and not is_computed:
                    self._zeros.setdefault(line, f"{values.title}!{formula.coordinate}")
                else:
                    self._has_results = True
            if trimmed(cells):
                self.rows.append(Row(line, cells))

    def caveats(self, lines: Collection[int], header: Row) -> list[str]:
        """The warnings for a table that is made of these lines. Raises if one has a formula without a value."""
        lacking = self._unsaved if self._has_results else self._zeros | self._unsaved
        if used := lacking.keys() & lines:
            raise ValueError(f"the formula in {lacking[min(used)]} has no saved value: {_RESAVE}")
        found = []
        if used := self._zeros.keys() & lines:
            found.append(f"the formula in {self._zeros[min(used)]} is read as 0, but was not computed: {_RESAVE}")
        if hidden := [str(line) for line in sorted(self._hidden_rows.intersection(lines))]:
            listed = ", ".join(hidden[:10]) + ", …" * (len(hidden) > 10)
            found.append(f"hidden rows are read too ({listed}): delete them to leave them out")
        if hidden := [title for place, title in enumerate(header.cells, 1) if title and place in self._hidden_columns]:
            found.append(f"hidden columns are read too ({', '.join(hidden)}): delete them to leave them out")
        return found


def read_sheet(content: bytes, name: str, known: Spellings) -> Sheet:
    """The sheet of this name, or else the one sheet that has a header."""
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions.
            warnings.filterwarnings("ignore", module="openpyxl")
            sheets = _sheets(content, name)
    except (ValueError, MemoryError, ImportError):
        raise
    except Exception as error:
        raise ValueError(f"this is no .xlsx workbook, or a damaged one: save it as .xlsx or CSV ({error})") from None
    if not sheets:
        raise ValueError("the workbook has no visible sheet")
    tables = {name: sheet for name, sheet in sheets.items() if best_header(sheet.rows, known)[0] >= 1}
    if len(tables) > 1:
        names = list(tables)
        raise ValueError(f"the sheets {', '.join(names)} all hold designs: add #{names[0]} to the file's name for one")
    return next(iter((tables or sheets).values()))


def _sheets(content: bytes, asked: str) -> dict[str, Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
            raise ValueError(f"unpacked, the workbook is larger than the limit of {byte_size(_MOST_UNPACKED)}")
        values, formulas = (openpyxl.load_workbook(io.BytesIO(content), True, data_only=only) for only in (True, False))
        with closing(values), closing(formulas):
            names = [sheet.title for sheet in values.worksheets if sheet.sheet_state == "visible" or asked]
            if asked and asked not in names:
                raise unknown("sheet", asked, names)
            # openpyxl takes an absent fullCalcOnLoad as set, and reads no hidden rows when it streams.
            books = (archive.read(part) for part in archive.namelist() if part.endswith("workbook.xml"))
            is_computed = not any(map(_NOT_COMPUTED.search, books))
            return {
                name: Sheet(values[name], formulas[name], archive.read(values[name]._worksheet_path), is_computed)
                for name in ([asked] if asked else names)
            }


def _hidden(xml: bytes, tag: bytes, first: bytes, last: bytes) -> set[int]:
    """The numbers of the hidden rows or columns. `first` and `last` are the attributes that give them."""
    hidden, high = set[int](), 0
    for element in re.findall(rb"<(?:\w+:)?%b\b[^>]*>" % tag, xml) if _HIDDEN.search(xml) else ():
        ends = [re.search(rb"""\s%b=["'](\d+)""" % name, element) for name in (first, last)]
        low, high = (int(end[1]) if end else high + 1 for end in ends)
        if _HIDDEN.search(element):
            hidden.update(range(low, min(high, low + 2**14) + 1))
    return hidden


def _text(cell: Any) -> str:
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        number = Number(cell.value)
        if (shown := _shown(cell.number_format))[0]:
            number.suffix, number.scale = shown
        return number
    return "" if cell.value is None else str(cell.value).replace("\xa0", " ").strip()


@cache
def _shown(number_format: str) -> tuple[str, float]:
    """The text beside a number, and what the number is divided by: 0.0,"µm" shows 1500 as 1.5µm."""
    sections: dict[tuple[str, float], None] = {}
    text, commas, has_number = "", 0, False
    for quoted, escaped, currency, placeholder, other in _FORMAT_PART.findall(f"{number_format};"):
        if other == ";":
            if has_number and (text := text.strip(" \xa0()[]+-−")):
                sections[text, 1000.0**commas] = None
            text, commas, has_number = "", 0, False
        elif placeholder:
            commas, has_number = 0, True
        elif other == ",":
            commas += 1
        elif other not in (".", "%", "/"):
            text += quoted + escaped + currency + other
    # A format that picks its unit by the number's size does not say in which the number is held.
    return (" or ".join(text for text, _ in sections), 0.0) if len(sections) > 1 else next(iter(sections), ("", 1.0))
