"""Divides a table's rows into blocks of designs, each under its header, and accounts for every other line."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from fastray._core import unknown
from fastray.sweep.inputs._quantities import is_quantity, unit_in
from fastray.sweep.inputs._spelling import Spellings
from fastray.sweep.inputs._text import key_of
from fastray.sweep.inputs.tables._rows import Number, Row, best_header
from fastray.sweep.inputs.tables._titles import Title, bare, is_parameter, nearly_known, read_title

_FOOTERS = ("total", "totals", "sum", "mean", "average")
# Prose with one of these words may say something that changes the results.
_KEYWORDS = ("units?", "clad(ding)?")

# Says why something is left out, and what to do about it.
LeaveOut = Callable[[str, str], None]


class Setting(NamedTuple):
    """A value above a header, which holds for all designs below it."""

    line: int
    title: Title
    value: str


class Block(NamedTuple):
    header: Row
    rows: list[Row]
    settings: list[Setting]


def blocks_of(rows: list[Row], known: Spellings, leave_out: LeaveOut) -> Iterator[Block]:
    best = best_header(rows, known)[1]
    if best is None:
        names = ", ".join(list(known)[:3])
        raise ValueError(f"no row is a header, with names such as {names} side by side and the designs below them")
    starts = _header_places(rows, best, known)
    loose, found = rows[: starts[0]], False
    settings: dict[str, Setting] = {}
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        header, body = rows[start], rows[start + 1 : end]
        count = _design_count(header, body, known)
        if not count:
            loose += rows[start:end]
            continue
        for row in loose:
            settings |= {known[one.title.name].argument: one for one in _read_loose(row, header, known, leave_out)}
        yield Block(header, _designs(body[:count], header, known, leave_out), list(settings.values()))
        loose, found = body[count:], True
    if not found:
        raise ValueError("there are no designs below the header")
    for row in loose:
        if late := _read_loose(row, best, known, leave_out):
            raise ValueError(f"line {row.line} sets {late[0].title.name} below the designs: move it above the header")


def _header_places(rows: list[Row], best: Row, known: Spellings) -> list[int]:
    """Two exports that were joined, or two tables on one sheet, each have a header."""
    name_of = cache(lambda cell: read_title(cell, known).name)

    def arguments(row: Row) -> set[str]:
        return {known[name].argument for name in map(name_of, row.cells) if is_parameter(name, known)}

    def is_header(row: Row) -> bool:
        return not (row.is_comment or row.has_numbers) and len(arguments(row) & named) >= max(1, len(named) / 2)

    named = arguments(best)
    return [place for place, row in enumerate(rows) if row.cells == best.cells or is_header(row)]


def _design_count(header: Row, body: list[Row], known: Spellings) -> int:
    """How many rows are left without the comments, settings and notes at the end."""
    first, count = read_title(header.cells[0], known).name, len(body)
    takes_words = first not in known or known[first].kind in ("text", "index")
    while count:
        row, before = body[count - 1], body[count - 2] if count > 1 else header
        set_apart = row.line > before.line + 1 or not takes_words
        is_note = len(row.cells) == 1 < len(header.cells) and set_apart and not row.has_numbers
        # A design may be called f or n.
        is_setting = (not takes_words or len(row.cells[0]) > 2) and bool(_settings(row, known))
        if not (row.is_comment or is_note or is_setting):
            break
        count -= 1
    return count


def _designs(body: list[Row], header: Row, known: Spellings, leave_out: LeaveOut) -> list[Row]:
    """The rows without comments, a spreadsheet's totals, or the row numbers in a first column that has no title."""
    for row in body:
        if row.is_comment:
            _read_loose(row, header, known, leave_out)
    rows = [row for row in body if not row.is_comment]
    while rows and rows[-1].cells[0].lower().rstrip(":") in _FOOTERS:
        leave_out(f"line {rows.pop().line} looks like a summary", "")
    if not header.cells[0] and all(row.cells[0].isdigit() or not row.cells[0] for row in rows):
        return [row._replace(cells=["", *row.cells[1:]]) for row in rows]
    return rows


def _words(row: Row) -> list[str]:
    """The cells, with "name = value" as two."""
    split = (
        [cell] if isinstance(cell, Number) else map(str.strip, re.split("[=:]", cell, maxsplit=1)) for cell in row.cells
    )
    return [part for parts in split for part in parts if part]


def _settings(row: Row, known: Spellings) -> list[Setting]:
    """The row's settings, if it is only names, each followed by a value and maybe a unit."""
    groups: list[tuple[Title, list[str]]] = []
    for word in _words(row):
        title = read_title(word, known)
        if is_parameter(title.name, known) and not is_quantity(title.unit):
            groups.append((title, []))
        elif groups:
            groups[-1][1].append(word)
        else:
            return []
    if not all(1 <= len(values) <= 2 and not any(map(is_quantity, values[1:])) for _, values in groups):
        return []
    if any(_is_prose(values[0], title.name, known) for title, values in groups):
        return []
    return [
        Setting(row.line, title, f"{first} {bare(rest[0])}".strip() if rest else first)
        for title, (first, *rest) in groups
    ]


def _is_prose(value: str, name: str, known: Spellings) -> bool:
    """As in a title such as "Radius: various"."""
    return (name == "mode" or known[name].kind not in ("text", "index")) and not re.search(r"\d", value)


def _read_loose(row: Row, header: Row, known: Spellings, leave_out: LeaveOut) -> list[Setting]:
    """The settings in a line that is no design. Only a line with no number and no parameter is skipped in silence."""
    plain = row.uncommented()
    words, settings = _words(plain), _settings(plain, known)
    unit = unit_in(" ".join(plain.cells))
    advice = (
        f"A unit such as {unit} counts only in a column's title, in a row below the header, or in a cell"
        if unit
        else ""
    )
    if row.cells[0].startswith("#") and row.cells != header.cells:
        has_digit = any(re.search(r"\d", word) for word in words)
        has_data = settings or (len(row.cells) > 1 and plain.has_numbers)
        names_unit = unit or re.search(r"\bunits?\b", " ".join(words), re.IGNORECASE)
        if has_data or names_unit or (has_digit and _has_keyword(words, known)):
            leave_out(f"line {row.line} starts like a comment", "" if has_data else advice)
        return []
    if settings or row.cells == header.cells:
        return settings
    name = read_title(words[0], known).name if words else ""
    if len(words) > 1 and is_quantity(words[1]):
        if is_parameter(name, known):
            raise ValueError(f"line {row.line} sets {name}, but not to one value. A decimal comma needs quotes")
        if name not in known and nearly_known(name, [one for one in known if known[one].kind != "text"]):
            raise unknown(f"setting in line {row.line}:", name, known)
    if len(row.cells) >= len(header.cells) and 2 * sum(map(is_quantity, row.cells)) > len(header.cells) > 1:
        raise ValueError(f"line {row.line} looks like a design, but has no header above it")
    titled = any(is_parameter(read_title(word, known).name, known) for word in words)
    if titled or unit or any(map(is_quantity, words)) or _has_keyword(words, known):
        leave_out(f"line {row.line}, {' '.join(row.cells)[:60]!r}, is neither a design nor a setting", advice)
    return []


def _has_keyword(words: list[str], known: Spellings) -> bool:
    """Whether prose has a parameter's name, as in "all at a wavelength of 1550 nm"."""
    names = [re.escape(name) for name in known if is_parameter(name, known) and len(name) > 1]
    text = re.sub(r"\W", "_", key_of(" ".join(words))).casefold()
    return bool(re.search(f"_({'|'.join([*names, *_KEYWORDS])})_", f"_{text}_"))
