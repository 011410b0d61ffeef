"""Flattens lists of layers, keyed terms and outlines into parameters with numbered names, such as layer_2_radius."""

import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from fastray._core import naming, unknown
from fastray.sweep.inputs._quantities import factor, in_one_unit, quantity
from fastray.sweep.inputs._spelling import Spelling, Spellings, numbered
from fastray.sweep.inputs._text import key_of
from fastray.sweep.inputs.tables import read_designs, split_sheet

MOST_MEMBERS = 1000
_TERM_KEY = re.compile(r"[z_ (\[]*(m?\d{1,6})(?:[_ ]*[,;][_ ]*|[_ ]+)\+?(m?\d{1,6})[_ )\]]*")
_COEFFICIENTS = ("value", "coefficient")

Entries: TypeAlias = Iterable[tuple[str, Any]]
# From a file's name, as it was typed, to its path.
Locate: TypeAlias = Callable[[str], Path]


def flattened(entries: Entries, known: Mapping[str, Spelling], locate: Locate = Path) -> Iterator[tuple[str, Any]]:
    """The entries, with each nested one replaced by the plain ones that it stands for."""
    for name, value in entries:
        kind = known[name].kind if name in known else ""
        if kind == "family":
            yield from flattened(_members(name, value, known), known, locate)
        elif kind in ("terms", "points"):
            with naming(name):
                yield from _terms(name, value) if kind == "terms" else _points(name, value, known[name].parts, locate)
        else:
            yield name, value


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _members(name: str, items: Any, known: Mapping[str, Spelling]) -> Iterator[tuple[str, Any]]:
    word, members = known[name].description, known[name].parts
    if not isinstance(items, list | tuple):
        raise ValueError(f"{name} must be a list of tables: in a job file, begin each {word} with the line [[{name}]]")
    if not 0 < len(items) <= MOST_MEMBERS:
        raise ValueError(f"{name} must list from 1 to {MOST_MEMBERS:,} of them, but has {len(items) or 'no'} {word}s")
    for number, item in enumerate(items, 1):
        if not isinstance(item, Mapping) or not item:
            raise ValueError(f"{word} {number} must be a table with keys such as {', '.join(members[:3])}")
        for key, value in item.items():
            if (member := f"{word}_{number}_{key}") not in known:
                raise unknown(f"key of {word} {number}:", str(key), members)
            yield member, value


def _terms(name: str, terms: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(terms, Mapping):
        pairs = list(terms.items())
    elif isinstance(terms, list | tuple):
        pairs = [_keyed(number, term) for number, term in enumerate(terms, 1)]
    else:
        raise ValueError('it must be a table such as { "2,2" = 0.05 }')
    for key, value in pairs:
        typed = ",".join(map(str, key)) if isinstance(key, tuple) else str(key)
        if not (match := _TERM_KEY.fullmatch(key_of(typed))):
            raise ValueError(f'the key {typed!r} must be two whole numbers n and m, such as "2,-2"')
        yield numbered(f"{name}_#_#", [int(part.replace("m", "-")) for part in match.groups()]), value


def _keyed(number: int, term: Any) -> tuple[tuple[Any, Any], Any]:
    if isinstance(term, list | tuple) and len(term) == 3:
        return (term[0], term[1]), term[2]
    for word in _COEFFICIENTS:
        if isinstance(term, Mapping) and term.keys() == {"n", "m", word}:
            return (term["n"], term["m"]), term[word]
    raise ValueError(f"term {number} must have n, m and value, and nothing else")


def _points(name: str, value: Any, coordinates: tuple[str, ...], locate: Locate) -> Iterator[tuple[str, Any]]:
    """The points as one text, with null for each number that is swept, and then those numbers."""
    if isinstance(value, str) and value.startswith("["):
        yield name, value
        return
    if isinstance(value, str | os.PathLike):
        file, sheet = split_sheet(os.fspath(value))
        value = _table_of_points(locate(file), sheet, coordinates)
    if not _is_sequence(value) or not len(value):
        raise ValueError(f"it must be a list of pairs [{', '.join(coordinates)}], or the name of a table of them")
    fixed: list[tuple[float, str]] = []
    swept: list[tuple[str, Any]] = []

    def layout(item: Any, nested: bool = False) -> str:
        if not nested and _is_curve(item, coordinates):
            return f"[{', '.join(layout(point, True) for point in item)}]"
        number, slots = (len(fixed) + len(swept)) // 2 + 1, []
        with naming(f"point {number}"):
            for coordinate, length in zip(coordinates, _pair(item, coordinates), strict=True):
                if isinstance(length, Mapping) or _is_sequence(length):
                    swept.append((f"{name}_{number}_{coordinate}", length))
                    slots.append("null")
                else:
                    fixed.append(quantity(length))
                    slots.append("{}")
        return f"[{', '.join(slots)}]"

    template = f"[{', '.join(map(layout, value))}]"
    lengths, unit = in_one_unit(fixed, "length")
    if not np.isfinite(lengths).all():
        raise ValueError("every point must be finite")
    yield name, f"{template.format(*lengths.tolist())} {unit}".strip()
    yield from swept


def _is_curve(item: Any, coordinates: tuple[str, ...]) -> bool:
    def is_point(one: Any) -> bool:
        return coordinates[0] in one if isinstance(one, Mapping) else _is_sequence(one) and len(one) == 2

    return _is_sequence(item) and len(item) > 0 and (all(map(is_point, item)) or (len(item) > 2 and is_point(item[0])))


def _pair(point: Any, coordinates: tuple[str, ...]) -> list[Any]:
    if isinstance(point, Mapping) and point.keys() == set(coordinates):
        return [point[coordinate] for coordinate in coordinates]
    if _is_sequence(point) and len(point) == 2:
        return list(point)
    raise ValueError(f"it must have {' and '.join(coordinates)}, and nothing else")


def _table_of_points(path: Path, sheet: str, coordinates: tuple[str, ...]) -> list[tuple[str, ...]]:
    known = Spellings({name: Spelling(name, "length", name) for name in coordinates})
    columns = {column.name: column for column in read_designs(path, known, sheet=sheet)}
    if missing := [name for name in coordinates if name not in columns]:
        raise ValueError(f"{path} has no column {missing[0]}")
    typed = ([f"{length:.17e} {columns[name].unit}" for length in columns[name].values] for name in coordinates)
    return list(zip(*typed, strict=True))


def points_unit(text: str) -> str:
    return text.rpartition("]")[2].strip()


def read_points(text: str, unit: str, swept: Callable[[int, int], Any]) -> list[Any]:
    """The points in a text from `flattened`, in `unit`. `swept(point, coordinate)` gives a number in their place."""
    scale, count = factor(points_unit(text) or unit, unit), 0

    def filled(item: list[Any]) -> Any:
        nonlocal count
        if isinstance(item[0], list):
            return [filled(point) for point in item]
        count += 1
        own = [swept(count, axis) for axis in range(2)]
        return tuple(scale * fixed if given is None else given for fixed, given in zip(item, own, strict=True))

    try:
        return [filled(item) for item in json.loads(text[: text.rfind("]") + 1])]
    except (ValueError, TypeError, LookupError, RecursionError):
        raise ValueError("it must be a list of pairs of lengths, and not text") from None
