"""Turns the blocks of a table into one column for each parameter."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

from fastray._core import FastrayWarning, naming, unknown, warn_where
from fastray.sweep.inputs._quantities import is_quantity, is_unit, unit_in, unit_symbol
from fastray.sweep.inputs._space import Column
from fastray.sweep.inputs._spelling import Spellings
from fastray.sweep.inputs._text import decoded, read_bytes
from fastray.sweep.inputs.tables._blocks import Block, LeaveOut, blocks_of
from fastray.sweep.inputs.tables._cells import Cells, has_hundreds, read_column, separators_of
from fastray.sweep.inputs.tables._rows import BLANKS, MAX_BYTES, WORKBOOK, Number, Row, csv_rows
from fastray.sweep.inputs.tables._titles import WITH_UNITS, Title, bare, is_parameter, nearly_known, read_title
from fastray.sweep.inputs.tables._workbook import read_sheet

_HALF_A_MODE = re.compile(r"(HE|EH|TE|TM|LP)[ _-]*(?P<order>\d+)", re.IGNORECASE)
_UNIT_ROW_NAMES = ("", "unit", "units", "text")
# In a row of units, these change what a pure number means. Any other mark there says that it has no unit.
_SCALES = re.compile(r"[02-9%‰]|\bpp[mb]|per ?(cent|mil)|db|thousand|mi(lli|cro)|log|clad|outer|imag", re.IGNORECASE)


def split_sheet(name: str) -> tuple[str, str]:
    """The file and the sheet, if any, in a name such as "rods.xlsx#March"."""
    file, sheet = re.split(r"(?<=\.xls[xm])#|$", name, maxsplit=1, flags=re.IGNORECASE)
    return file, sheet


def read_designs(path: Path, known: Spellings, given: Collection[str] = (), sheet: str = "") -> list[Column]:
    """The columns of a table. `given` are the parameters that the job has besides."""

    def leave_out(what: str, advice: str) -> None:
        warn_where(True, FastrayWarning, f"{path}: {what}, and is left out" + f". {advice}" * bool(advice))

    with naming(str(path)):
        content = read_bytes(path, MAX_BYTES)
        book = read_sheet(content, sheet, known) if content.startswith(b"PK\x03\x04") else None
        rows, delimiter = (book.rows, WORKBOOK) if book else csv_rows(decoded(content, path), known)
        blocks = list(blocks_of(rows, known, leave_out))
        if book:
            used = {row.line for block in blocks for row in block.rows}
            used |= {one.line for block in blocks for one in block.settings}
            for caveat in book.caveats(used, blocks[0].header):
                warn_where(True, FastrayWarning, f"{path}: {caveat}")
        tables = [_table(block, known, given, delimiter, leave_out) for block in blocks]
        names = _shared_names(blocks, tables, known)
        for block, table in zip(blocks[1:], tables[1:], strict=True):
            # A header that is repeated on each page may lack its row of units.
            if block.header.cells == blocks[0].header.cells and not any(one.unit for one in table.values()):
                table |= {name: one._replace(unit=tables[0][name].unit) for name, one in table.items()}
        typed = ((known[name].kind, text) for table in tables for name in table for text in set(table[name].texts))
        separators = separators_of(((kind, text) for kind, text in typed if not isinstance(text, Number)), delimiter)
        # In a comma-separated file, nobody writes a point between thousands.
        lengths = [one for table in tables for name, one in table.items() if known[name].kind == "length"]
        hundreds = {
            one.unit for one in lengths if one.unit in ("", "nm") and delimiter != "," and has_hundreds(one.texts)
        }
        return [read_column(name, known, list(_parts(name, tables)), separators, hundreds) for name in names]


def _table(
    block: Block, known: Spellings, given: Collection[str], delimiter: str, leave_out: LeaveOut
) -> dict[str, Cells]:
    header, rows = block.header, block.rows
    titles = {place: read_title(cell, known) for place, cell in enumerate(header.cells) if cell}
    for row in rows:
        _check_row(row, header, titles, known, delimiter)
    titles = _known_titles(block, titles, known, given, leave_out)
    if rows and _holds_units(rows[0], titles, known):
        with naming(f"line {rows[0].line}"):
            titles = {place: _with_unit(title, rows[0].cell(place), known) for place, title in titles.items()}
        rows = rows[1:]
    if not rows:
        raise ValueError(f"there are no designs below the header in line {header.line}")
    lines = [row.line for row in rows]
    columns = [(title, lines, [row.cell(place) for row in rows]) for place, title in titles.items()]
    taken = {known[name].argument for name in (*given, *(title.name for title in titles.values())) if name in known}
    for line, title, value in block.settings:
        if known[title.name].argument in taken:
            leave_out(f"line {line} sets {title.name}, which a column or the job file sets too", "")
        else:
            columns.append((title, [line] * len(rows), [value] * len(rows)))
    table: dict[str, Cells] = {}
    for (name, unit), its_lines, texts in columns:
        if name in table:
            raise ValueError(f"line {header.line}: {name} is given twice: keep one")
        table[name] = Cells(unit, its_lines, texts)
    return table


def _check_row(row: Row, header: Row, titles: dict[int, Title], known: Spellings, delimiter: str) -> None:
    width = len(header.cells)
    if delimiter == BLANKS and len(row.cells) != width:
        raise ValueError(
            f"line {row.line} has {len(row.cells)} cells under {width} titles. Between blanks no cell can be empty, "
            "and one of several words needs quotes, or two blanks between all columns"
        )
    for cell in row.long_cells:
        swallowed = cell.replace("\n", delimiter).split(delimiter)
        if cell.count(delimiter) >= width - 1 and any(map(is_quantity, swallowed)):
            raise ValueError(f'line {row.line} has a " that is not closed, and takes in the designs below it')
    for place, cell in enumerate(row.cells):
        if place not in titles and cell:
            advice = " Numbers with decimal commas need semicolons between the columns, and text with a comma quotes."
            untitled = f"line {row.line}: {cell[:60]!r} is in column {place + 1}, which has no title."
            raise ValueError(untitled + advice * (delimiter == ","))
        if delimiter == "," and cell and titles[place].name == "mode" and row.cell(place + 1).isdigit():
            half = _HALF_A_MODE.fullmatch(cell)
            if half and (len(half["order"]) == 1 or len(row.cells) > width):
                name = f"{cell},{row.cells[place + 1]}"
                raise ValueError(f'line {row.line}: the comma in the mode {name} splits it: put it in quotes, "{name}"')
        if delimiter == "," and cell and titles[place].unit == "nm" and place + 1 in titles:
            number, takes_any = f"{cell},{row.cell(place + 1)}", not is_parameter(titles[place + 1].name, known)
            if takes_any and re.fullmatch(r"[1-9],\d{3}", number):
                raise ValueError(f"line {row.line}: {number} may be one number that its comma splits: leave that out")


def _known_titles(
    block: Block, titles: dict[int, Title], known: Spellings, given: Collection[str], leave_out: LeaveOut
) -> dict[int, Title]:
    names = [*given, *(title.name for title in titles.values()), *(one.title.name for one in block.settings)]
    lacks_index = "index" in known and all(
        known[name].argument not in ("index", "na") for name in names if name in known
    )
    kept = {}
    for place, title in titles.items():
        if title.name in known:
            kept[place] = title
        elif title.name == "material" and lacks_index:
            kept[place] = Title("index")
        elif nearly_known(title.name, known) or _holds_numbers([row.cell(place) for row in block.rows]):
            raise unknown(f"column in line {block.header.line}:", title.name, known)
        else:
            leave_out(f"the column {title.name!r} is no parameter", "")
    return kept


def _holds_numbers(cells: list[str]) -> bool:
    """A name such as 3M among other words is no number with a unit."""
    numbers = [cell for cell in cells if is_quantity(cell)]
    return bool(numbers) and (len(numbers) == sum(map(bool, cells)) or any(cell[-1].isdigit() for cell in numbers))


def _holds_units(row: Row, titles: dict[int, Title], known: Spellings) -> bool:
    """Whether a row has units or dashes where numbers belong, and no text of a design."""
    cells = [(known[title.name].kind, row.cell(place)) for place, title in titles.items()]
    sizes = [cell for kind, cell in cells if kind in WITH_UNITS]
    others = [cell for kind, cell in cells if kind not in WITH_UNITS]
    # A 1 is a pure number's unit only beside other units.
    numbers = [cell for cell in (sizes if any(sizes) else others) if is_quantity(cell)]
    has_unit = not numbers and any(is_unit(bare(cell)) for cell in sizes)
    return has_unit or (not numbers and all(bare(cell).lower().rstrip(":") in _UNIT_ROW_NAMES for cell in others))


def _with_unit(title: Title, cell: str, known: Spellings) -> Title:
    if (kind := known[title.name].kind) not in WITH_UNITS:
        if kind != "text" and (_SCALES.search(cell) or unit_in(cell)):
            raise ValueError(f"{title.name} takes no unit, but has {cell!r}")
        return title
    units = {unit_symbol(unit, kind) for unit in (title.unit, bare(cell))} - {""}
    if len(units) > 1:
        raise ValueError(f"{title.name} has the unit {cell} here, but {title.unit} in the header")
    return Title(title.name, "".join(units))


def _shared_names(blocks: list[Block], tables: list[dict[str, Cells]], known: Spellings) -> list[str]:
    for block, table in zip(blocks, tables, strict=True):
        if odd := sorted(name for name in table.keys() ^ tables[0].keys() if is_parameter(name, known)):
            raise ValueError(
                f"line {block.header.line} begins a second table, which differs from the first in {' and '.join(odd)}: "
                "all designs need the same parameters"
            )
    return list(dict.fromkeys(name for table in tables for name in table))


def _parts(name: str, tables: list[dict[str, Cells]]) -> Iterator[Cells]:
    for table in tables:
        lines = next(iter(table.values())).lines
        yield table.get(name) or Cells("", lines, [""] * len(lines))
