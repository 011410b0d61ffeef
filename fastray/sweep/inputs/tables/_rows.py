"""The rows of a text file, whatever divides its columns."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from fastray.sweep.inputs._quantities import is_quantity, unit_in
from fastray.sweep.inputs._spelling import Spellings
from fastray.sweep.inputs.tables._titles import header_score

MAX_BYTES = 20_000_000
HEADER_SEARCH = 200
# What stands for the delimiter of a single column, of a workbook, and for any run of blanks.
UNDELIMITED, WORKBOOK, BLANKS = "\0", "", " "
_DELIMITERS = ",;\t|"
_WORD = re.compile(r'"[^"]*"(?!\S)|(?:\([^()]*\)|\[[^][]*\]|\S)+')


class Number(str):
    """A cell that a workbook holds as a number, so that its decimal mark is in no doubt.

    Its format may show it in multiples of `scale`, followed by a `suffix` such as a unit.
    """

    suffix, scale = "", 1.0


class Row(NamedTuple):
    """A row that is not empty, without empty cells at its end."""

    line: int
    cells: list[str]
    # The cells in quotes that run over several lines, as they were read.
    long_cells: tuple[str, ...] = ()

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and bool(re.match(r"#+(\s|$)", self.cells[0]))

    @property
    def has_numbers(self) -> bool:
        return any(map(is_quantity, self.cells))

    def uncommented(self) -> "Row":
        return self._replace(cells=[self.cells[0].lstrip("# "), *self.cells[1:]])

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader, start = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for raw in reader:
            if cells := trimmed([cell.strip() for cell in raw]):
                yield Row(start, cells, tuple(cell for cell in raw if "\n" in cell))
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f'line {start}: {error}. Is there a " that is not closed?') from None


def best_header(rows: list[Row], known: Spellings) -> tuple[float, Row | None]:
    """The first of the rows that name the most parameters, and how many it names."""
    # NumPy writes its header as a comment, so a comment counts, but for a little less.
    scores = [
        (
            0 if row.has_numbers else sum(header_score(cell, known) for cell in row.cells) * (1 - 0.6 * row.is_comment),
            row,
        )
        for row in rows[:HEADER_SEARCH]
    ]
    score, best = max(scores, key=lambda pair: pair[0], default=(0, None))
    return score, best if score else None


def csv_rows(text: str, known: Spellings) -> tuple[list[Row], str]:
    """The rows, and the delimiter that gives the best header."""
    tops = {one: list(itertools.islice(_rows(text, one), HEADER_SEARCH)) for one in _DELIMITERS}
    headers = {one: best_header(rows, known) for one, rows in tops.items()}
    delimiter = max(headers, key=lambda one: headers[one][0])
    header = headers[delimiter][1]
    is_divided = (
        header and len(header.cells) > 1 and any(row.line > header.line and row.cells[1:] for row in tops[delimiter])
    )
    if not is_divided and (spaced := _spaced_rows(text, known, *headers[delimiter])):
        return spaced, BLANKS
    if header and len(header.cells) == 1:
        # A single column has no delimiter, so a comma in it is a decimal comma. A setting above it may still have one.
        below = text.split("\n", header.line - 1)[-1]
        if not re.search(",$|[;\t|]", below, re.MULTILINE):
            above = [row for row in tops[delimiter] if row.line < header.line]
            return [*above, *(row for row in _rows(text, UNDELIMITED) if row.line >= header.line)], UNDELIMITED
    return list(_rows(text, delimiter)), delimiter


def _spaced_rows(text: str, known: Spellings, score: float, delimited: Row | None) -> list[Row]:
    """The rows if blanks divide the columns, and else none. `delimited` is the best header without them."""
    # MATLAB and COMSOL start a comment with %.
    lines = [(at, re.sub("^[%!]", "#", line.strip())) for at, line in enumerate(text.split("\n"), 1) if line.strip()]
    if delimited and delimited.cells[1:]:
        # NumPy writes a header as it was given, commas and all.
        header = delimited
    else:
        top = lines[:HEADER_SEARCH]
        found = (best_header([Row(at, split(line)) for at, line in top], known) for split in (_at_gaps, _at_blanks))
        best, spaced = max(found, key=lambda pair: pair[0])
        if not (spaced and spaced.cells[1:] and best > score):
            return []
        header = spaced
    rows, width = list[Row](), len(header.cells)
    for at, line in lines:
        wide, narrow = Row(at, _at_gaps(line)), Row(at, _at_blanks(line))
        follows = bool(rows) and header.line <= rows[-1].line == at - 1
        # Prose stays in one piece.
        is_row = narrow.has_numbers or (len(narrow.cells) == width and (follows or best_header([narrow], known)[0] > 1))
        rows.append(header if at == header.line else narrow if is_row and len(wide.cells) != width else wide)
    return rows if any(row.line > header.line and row.cells[1:] and row.has_numbers for row in rows) else []


def _at_gaps(line: str) -> list[str]:
    """Divided at tabs and at two or more blanks, so that a cell may have several words."""
    return [cell.strip('"') or cell for cell in re.split(r"\s{2,}|\t", re.sub(r"^(#+)\s+", r"\1 ", line))]


def _at_blanks(line: str) -> list[str]:
    """Divided at every blank but those in quotes, after a comment's mark, and before a title's or number's unit."""
    cells: list[str] = []
    words = _WORD.findall(line)
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        last = cells[-1] if cells else ""
        is_named = bool(re.search(r"[^\W\d_]", last)) and not unit_in(last) and last[-1] not in ")]"
        joins = (
            (len(cells) == 1 and not last.strip("#"))
            or (is_named and (word[0] in "([" or (word in ("/", "in") and _is_unit_word(after))))
            or (before in ("/", "in") and before != last and is_named and _is_unit_word(word))
            or (last[-1:].isdigit() and _is_unit_word(word) and is_quantity(last))
        )
        if joins:
            cells[-1] += f" {word}"
        else:
            cells.append(word[1:-1] or word if word[0] == word[-1] == '"' else word)
    return cells


def _is_unit_word(word: str) -> bool:
    return not word[:1].isdigit() and 0 < len(unit_in(f"in {word}")) == len(word)
