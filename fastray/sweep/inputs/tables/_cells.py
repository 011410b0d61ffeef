"""Reads the cells of a column as values. The whole table decides what a number such as 1,550 means."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from fastray._core import naming
from fastray.sweep.inputs._indices import index_array, read_index
from fastray.sweep.inputs._quantities import (
    decimal_mark,
    factor,
    in_one_unit,
    is_quantity,
    is_unit,
    parse,
    unit_in,
    unit_symbol,
)
from fastray.sweep.inputs._space import DESIGN, Column, text_array
from fastray.sweep.inputs._spelling import Spellings
from fastray.sweep.inputs.tables._rows import Number
from fastray.sweep.inputs.tables._titles import WITH_UNITS

_GROUPED = re.compile(r"\d([.,])\d{3}[.,]\d")
_HUNDREDS = re.compile(r"[1-9]\d\d(?![\d.,])")
_SMALL_UNITS = ("nm", "hz", "khz", "mhz")


class Cells(NamedTuple):
    """One column of one block."""

    unit: str
    lines: list[int]
    texts: list[str]


class Separators(NamedTuple):
    """The decimal mark and the mark between thousands, where the table shows them. A `guessed` one it does not show."""

    decimal: str
    thousands: str = ""
    guessed: bool = False

    def reading(self, text: str, kind: str, unit: str, among_hundreds: bool) -> tuple[str, str]:
        """The text and the decimal mark to parse it with: none, where a guess would more likely be wrong."""
        if self.thousands and not decimal_mark(text):
            return text.replace(self.thousands, ""), self.decimal
        is_small = (re.sub(r"[\d.,\s]", "", text) or unit).lower() in _SMALL_UNITS
        may_be_thousands = among_hundreds or is_small or (kind == "number" and text.endswith("000"))
        return text, "" if (self.guessed and may_be_thousands) or (is_small and among_hundreds) else self.decimal


def has_hundreds(texts: Iterable[str]) -> bool:
    """Whether there is a whole number such as 900, beside which 1.550 looks like 1550."""
    return any(map(_HUNDREDS.match, texts))


def separators_of(cells: Iterable[tuple[str, str]], delimiter: str) -> Separators:
    """From the kind and text of each cell."""
    decimal: set[str] = set()
    thousands: set[str] = set()
    for kind, text in cells:
        if kind != "text" and is_quantity(text):
            grouped = _GROUPED.search(text)
            thousands |= {grouped[1]} if grouped else set()
            # No index is in the thousands.
            decimal |= set(re.findall("[.,]", text)[-1:]) if kind == "index" else {decimal_mark(text)} - {""}
    if len(decimal) > 1 or len(thousands) > 1 or decimal & thousands:
        return Separators("")
    if decimal or thousands:
        return Separators("".join(decimal or set(".,") - thousands), "".join(thousands))
    return Separators("," if delimiter == ";" else ".", guessed=True)


def read_column(
    name: str, known: Spellings, parts: list[Cells], separators: Separators, units_with_hundreds: set[str]
) -> Column:
    kind, values = known[name].kind, []
    for unit, lines, texts in parts:
        with naming(f"column {name}"):
            unit = unit_symbol(unit, kind)
        read: dict[Any, Any] = {}
        hundreds = separators.guessed and has_hundreds(texts)
        hundreds |= kind == "length" and unit in units_with_hundreds
        for line, text in zip(lines, texts, strict=True):
            if not text and known[name].argument:
                raise ValueError(f"line {line}: {name} is empty")
            if (key := (text, text.suffix, text.scale) if isinstance(text, Number) else text) not in read:
                with naming(f"line {line}, {name}"):
                    read[key] = _value(text, kind, unit, separators, hundreds)
            values.append(read[key])
    if kind in ("text", "index"):
        return Column(name, text_array(values) if kind == "text" else index_array(values), DESIGN)
    with naming(f"column {name}"):
        numbers, unit = in_one_unit([(0.0, parts[0].unit), *values], kind)
    return Column(name, numbers[1:], DESIGN, unit)


def _value(text: str, kind: str, unit: str, separators: Separators, among_hundreds: bool) -> Any:
    if kind == "text":
        return str(text)
    if isinstance(text, Number):
        return float(text) if kind == "index" else _as_shown(text, kind, unit)
    if kind == "index":
        return read_index(text)
    number, own = parse(*separators.reading(text, kind, unit, among_hundreds))
    return number, unit_symbol(own, kind) or unit


def _as_shown(cell: Number, kind: str, unit: str) -> tuple[float, str]:
    """The number, and the unit that its column's title or else its format gives it."""
    shown = kind in WITH_UNITS and cell.suffix and (cell.suffix if is_unit(cell.suffix) else unit_in(cell.suffix))
    if not shown or (unit and not cell.scale):
        return float(cell), unit
    if not cell.scale:
        raise ValueError(f"its format shows it in {cell.suffix}: put its unit in the column's title")
    own = unit_symbol(shown, kind)
    if unit and not math.isclose(factor(own, unit), cell.scale):
        raise ValueError(f"its format shows it in {own}, but its title has {unit}")
    return (float(cell), unit) if unit else (float(cell) / cell.scale, own)
