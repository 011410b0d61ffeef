"""A result as a CSV file with one design a row, and back."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from fastray.sweep.inputs import DESIGN, region_shape
from fastray.sweep.store._format import blocks, compact_text, output_names, real_parts, reason_attributes, require_new
from fastray.sweep.store._status import Reasons, Status

_BLOCK = 2**16
# A spreadsheet runs a cell that starts so. One more apostrophe than it had makes it text.
_FORMULA = re.compile(r"'* *[-=+@\t\r\n]")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_CELL = re.compile(r'("(?:[^"]|"")*"|[^,\r\n]*)(,|\r?\n|$)')
_TITLE = re.compile(r"(.*) \(((?:[^()]|\([^()]*\))*)\)", re.DOTALL)
# What Python and spreadsheets write for a number, which "007" and "+1" are not.
_NUMBER = re.compile(r"-?(?:(?:0|[1-9]\d*)(?:\.\d*)?(?:[eE][-+]?\d+)?|inf)")
# Before version 3.1, pandas reads the last digit of a float wrongly unless it is asked not to.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


def write_csv(data: xr.Dataset, path: Path) -> None:
    """The parameters, the status and reason, and then the results."""
    dimensions = data["status"].dims if "status" in data else tuple(data.dims)
    parameters = [name for name, label in data.coords.items() if set(label.dims) <= set(dimensions)]
    parameters.sort(key=lambda name: (dimensions.index(name) if name in dimensions else len(dimensions), name))
    names = [*parameters, *(name for name in ("status", "reason") if name in data), *output_names(data)]
    shape = tuple(data.sizes[dimension] for dimension in dimensions)
    widths = [data[name].size // max(1, math.prod(shape)) for name in names]
    rows = max(1, _BLOCK * 8 // max(8, sum(widths), len(names)))
    # The byte-order mark tells spreadsheets that "µm" is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        for number, block in enumerate(blocks(shape, rows) if all(shape) else [tuple(slice(0, n) for n in shape)]):
            piece = data.isel(dict(zip(dimensions, block, strict=True)))
            sizes = dict(zip(dimensions, region_shape(block), strict=True))
            columns: dict[str, list[str]] = {}
            for title, cells in (column for name in names for column in _columns(piece, str(name), sizes)):
                require_new(title, columns)
                columns[title] = cells
            if number == 0:
                file.write(",".join(map(_text_cell, columns)) + "\r\n")
            file.writelines((",".join(row) or '""') + "\r\n" for row in zip(*columns.values(), strict=True))


def _columns(data: xr.Dataset, name: str, sizes: dict[Any, int]) -> Iterator[tuple[str, list[str]]]:
    variable = data.variables[name]
    own = {dimension: size for dimension, size in variable.sizes.items() if dimension not in sizes}
    endings = [data[axis].values.tolist() if axis in data.coords else range(size) for axis, size in own.items()]
    unit = variable.attrs.get("units", "1")
    for ending, values in real_parts("", variable.values).items():
        if name == "status" and values.dtype.kind in "if":
            cells = _in_words(values - min(Status), [status.words for status in Status])
        elif name == "reason" and values.dtype.kind in "if":
            cells = _in_words(values, json.loads(data.attrs["reasons"]))
        else:
            cells = _cells(values)
        # Each value is turned to text once, however many rows repeat it.
        spread = xr.Variable(variable.dims, np.arange(cells.size).reshape(values.shape)).set_dims({**sizes, **own})
        table = cells[spread.values.reshape(math.prod(sizes.values()), *own.values())]
        for index in np.ndindex(table.shape[1:]):
            title = "_".join([name, *(str(labels[at]) for labels, at in zip(endings, index, strict=True))]) + ending
            yield title if unit == "1" else f"{title} ({unit})", table[:, *index].tolist()


def _cells(values: NDArray[Any]) -> NDArray[Any]:
    flat = values.ravel()
    if flat.dtype.kind in "UOT":
        texts = [_text_cell(one, True) if isinstance(one, str) else _text_cell(one) for one in flat.tolist()]
        return np.array(texts, dtype=object)
    exact = flat.dtype.kind in "biu" or flat.dtype == np.float64
    cells = np.array(list(map(repr, flat.tolist())) if exact else flat.astype(str), dtype=object)
    cells[pd.isna(flat)] = ""
    return cells


def _in_words(codes: NDArray[Any], words: list[str]) -> NDArray[Any]:
    """`Dataset.where` turns codes into floats, with NaN where it masks them."""
    cells = np.array([*map(_text_cell, words), ""], dtype=object)
    return cells[np.where(np.isnan(codes), -1, codes).astype(int).ravel()]


def _text_cell(value: Any, is_label: bool = False) -> str:
    """Quotes mark a label that would otherwise be read as a number, a truth value or a gap."""
    if not isinstance(value, str):
        return "" if pd.isna(value) is True else _text_cell(str(value)).removeprefix("'")
    text = f"'{value}" if _FORMULA.match(value) else value
    if _NEEDS_QUOTES.search(text) or (is_label and _reads_as_value(text)):
        return '"' + text.replace('"', '""') + '"'
    return text


def _reads_as_value(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return text.lower() in ("", "true", "false")
    return True


def read_csv(path: Path) -> xr.Dataset:
    titles, quoted = _head(path)
    named = [(match[1], match[2]) if (match := _TITLE.fullmatch(title)) else (title, "") for title in titles]
    bare = [name for name, _ in named]
    units = dict(pair if bare.count(pair[0]) == 1 else (title, "") for pair, title in zip(named, titles, strict=True))
    names = list(units)
    parameters = names[: names.index("status")]
    texts = {name for name, is_quoted in zip(names, quoted, strict=False) if is_quoted and not all(quoted)}
    as_typed = dict.fromkeys([*parameters, *texts, "status", "reason"], object)
    gaps = {name: [""] for name in names if name not in as_typed}
    table = pd.read_csv(
        path, header=0, names=names, dtype=as_typed, keep_default_na=False, na_values=gaps, low_memory=False, **_EXACT
    )
    cells = {name: _values(table[name], name in texts or name in ("status", "reason")) for name in names}
    reasons, codes = Reasons(), {status.words: int(status) for status in Status}
    cells["status"] = pd.Series(cells["status"]).map(codes).to_numpy()
    cells["reason"] = np.array([reasons.code(text) for text in cells["reason"].tolist()], np.int16)
    data = _arranged(cells, parameters).assign_attrs(reason_attributes(reasons.texts))
    for name, unit in units.items():
        data[name].attrs.update({"units": unit} if unit else {})
    return data


def _head(path: Path) -> tuple[list[str], list[bool]]:
    """The titles, and which cells of the first row are in quotes."""
    rows: list[list[str]] = []
    with path.open(encoding="utf-8-sig", newline="") as file:
        for _ in range(2):
            line = file.readline()
            while line.count('"') % 2 and (more := file.readline()):
                line += more
            rows.append([match[1] for match in _CELL.finditer(line) if match[0]])
    titles = [cell[1:-1].replace('""', '"') if cell.startswith('"') else cell for cell in rows[0]]
    return list(map(_unescaped, titles)), [cell.startswith('"') for cell in rows[1]]


def _unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _values(column: pd.Series, is_text: bool) -> NDArray[Any]:
    if column.dtype.kind in "biuf":
        return np.asarray(column)
    codes, found = pd.factorize(column.astype(object).fillna(""))
    words = [str(word) for word in found]
    if not is_text and words and set(words) <= {"True", "False"}:
        return np.array([word == "True" for word in words])[codes]
    if not is_text and all(not word or _NUMBER.fullmatch(word) for word in words):
        return np.array([int(word) if word.lstrip("-").isdigit() else float(word or "nan") for word in words])[codes]
    return np.array(list(map(_unescaped, words)), dtype=object)[codes]


def _arranged(cells: dict[str, NDArray[Any]], parameters: list[str]) -> xr.Dataset:
    """A grid if the rows are every combination of the parameters' values, and else a list of designs."""
    found = {name: pd.factorize(cells[name], use_na_sentinel=False) for name in parameters}
    labels = {name: compact_text(values) if values.dtype == object else values for name, (_, values) in found.items()}
    axes = [name for name in parameters if len(labels[name]) > 1]
    fixed = {name: ((), values.reshape(())) for name, values in labels.items() if len(values) == 1 and name != DESIGN}
    shape, count = tuple(len(labels[name]) for name in axes), len(cells["status"])
    if DESIGN not in labels and math.prod(shape) == count:
        places = np.ravel_multi_index([found[name][0] for name in axes], shape) if axes else np.zeros(1, int)
        if np.bincount(places).max() == 1:
            order = np.argsort(places, kind="stable")
            results = {name: (axes, one[order].reshape(shape)) for name, one in cells.items() if name not in labels}
            return xr.Dataset(results, {name: labels[name] for name in axes} | fixed)
    varied = {name: ((DESIGN,), labels[name][found[name][0]]) for name in parameters if name not in fixed}
    return xr.Dataset({name: ((DESIGN,), one) for name, one in cells.items() if name not in labels}, varied | fixed)
