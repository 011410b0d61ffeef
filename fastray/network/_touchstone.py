"""Touchstone files, in versions 1.1 and 2.0. They have the time factor exp(+jωt), so every amplitude is conjugated."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fastray._core import Complexes, Floats, replacing_shared
from fastray._version import __version__

_NOMINAL_OHMS = 50.0
_PAIRS_A_LINE = 4


def real_references(s: Complexes, impedances: Complexes) -> tuple[Complexes, Floats]:
    """`s` for one real impedance at each port, and those. `impedances` is NaN where a mode has none."""
    is_line, ohms = ~np.isnan(impedances[0]), impedances[len(s) // 2].real.copy()
    ohms[~is_line] = ohms[is_line][0] if is_line.any() else _NOMINAL_OHMS
    ratio = np.sqrt(np.where(is_line, impedances, ohms) / ohms)[..., None]
    if (ratio == 1).all():
        return s, ohms
    # V = √Z (a + b) and I = (a − b)/√Z stay as they are.
    same, other, unit = (ratio + 1 / ratio) / 2, (ratio - 1 / ratio) / 2, np.eye(ohms.size)
    return np.linalg.solve((same * unit + other * s).mT, (other * unit + same * s).mT).mT, ohms


def write_touchstone(
    path: str | os.PathLike[str], gigahertz: Floats, s: Complexes, impedances: Complexes, names: Sequence[str]
) -> None:
    """`s` has the axes (frequency, to, from), and `impedances` (frequency, port)."""
    path, count = Path(path), len(names)
    if path.suffix.lower() != f".s{count}p":
        raise ValueError(f"path must end in .s{count}p, which tells readers the number of ports, but is {path}")
    s, ohms = real_references(s, impedances)
    lines = [f"! fastray {__version__}, with the time factor exp(+jwt)"]
    lines += [f"! Port[{number}] = {name}" for number, name in enumerate(names, 1)]
    if np.isnan(impedances).any():
        lines.append("! A mode that is not TEM refers to its own wave impedance. Its ohms here are nominal.")
    options, end = [f"# GHz S RI R {ohms[0]:.10g}"], []
    if np.ptp(ohms) > 1e-9 * ohms[0]:
        options = [
            "[Version] 2.0",
            *options,
            f"[Number of Ports] {count}",
            *["[Two-Port Data Order] 21_12"] * (count == 2),
        ]
        options += [f"[Number of Frequencies] {len(s)}", "[Reference] " + " ".join(f"{one:.10g}" for one in ohms)]
        options, end = [*options, "[Network Data]"], ["[End]"]
    lines += options
    for frequency, matrix in zip(gigahertz.tolist(), s.conj(), strict=True):
        # Two ports alone go by columns, on one line.
        rows = [matrix.T.ravel()] if count == 2 else matrix
        cut = (row[start : start + _PAIRS_A_LINE] for row in rows for start in range(0, row.size, _PAIRS_A_LINE))
        first, *rest = (" ".join(f"{one.real: .10e} {one.imag: .10e}" for one in some.tolist()) for some in cut)
        lines += [f"{frequency:.15g} {first}", *(f"    {line}" for line in rest)]
    with replacing_shared(path) as draft:
        draft.write_text("\n".join(lines + end) + "\n", encoding="ascii")
