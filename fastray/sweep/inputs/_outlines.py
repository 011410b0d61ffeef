"""An outline as a table of ρ and z, as drawing and machining programs exchange it."""

import os
from pathlib import Path

import numpy as np

from fastray._core import Floats, checks, naming, replacing_shared
from fastray.sweep.inputs._quantities import factor, unit_symbol
from fastray.sweep.inputs._spelling import Spelling, Spellings
from fastray.sweep.inputs.tables import read_designs, split_sheet

_COLUMNS = {"rho": 1.0, "diameter": 0.5, "z": 1.0}


def read_outline(path: str | os.PathLike[str], length_unit: str | None = None) -> Floats:
    """Read the points of an outline from a workbook, a CSV file, or text with blanks between its columns.

    Parameters
    ----------
    path : path-like
        A table with the columns `z`, and `rho`, `radius` or `diameter`. It is read as a sweep's list of designs is. For
        one sheet of a workbook, add its name: "horns.xlsx#W band".
    length_unit : str, optional
        The unit to convert to, such as "mm". By default that of ρ. Numbers with no unit are taken as they are.

    Returns
    -------
    ndarray, shape (points, 2)
        Rows (ρ, z). As the outline of a `Part` they are corners, and as one entry of it a smooth curve.
    """
    name, sheet = split_sheet(os.fspath(path))
    known = Spellings({title: Spelling(title, "length", title) for title in _COLUMNS})
    columns = {column.name: column for column in read_designs(Path(name), known, sheet=sheet)}
    with naming("length_unit"):
        asked = "" if length_unit is None else unit_symbol(str(length_unit), "length")
    with naming(name):
        if "z" not in columns or ("rho" in columns) == ("diameter" in columns):
            raise ValueError("it needs a column z, and one column rho, radius or diameter")
        both = columns.get("rho") or columns["diameter"], columns["z"]
        if bool(both[0].unit) != bool(both[1].unit):
            raise ValueError(f"only one of {both[0].name} and z has a unit: give both one")
        scales = [_COLUMNS[one.name] * (factor(one.unit, asked or both[0].unit) if one.unit else 1) for one in both]
        return np.stack(
            [scale * checks.finite(one.name, one.values) for scale, one in zip(scales, both, strict=True)], -1
        )


def write_outline(path: Path, points: Floats, length_unit: str) -> None:
    """A table that `read_outline` takes. Its last row repeats the first, so that a polyline through them is closed."""
    unit = f" ({length_unit.replace('µ', 'u')})" if length_unit else ""
    # Fixed points, since not every CAM program reads an exponent.
    decimals = max(4, 7 - int(np.ceil(np.log10(np.abs(points).max()))))
    rows = [
        f"{rho + 0:.{decimals}f},{z + 0:.{decimals}f}" for rho, z in np.vstack([points, points[:1]]).round(decimals)
    ]
    with replacing_shared(path) as draft:
        draft.write_text("\n".join([f"rho{unit},z{unit}", *rows, ""]), encoding="utf-8")
