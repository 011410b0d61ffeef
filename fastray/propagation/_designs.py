"""An array of devices and wavelengths, as the distinct devices, each with its own wavelengths."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Ints, Shape, ToleranceWarning, Values, checks, flat, warn_where
from fastray.propagation._method import Outgoing
from fastray.propagation._solve import Solved, launched
from fastray.propagation.device import Design, Device, shape_of
from fastray.rod.modes import Label


class Case(NamedTuple):
    """A device at the `wavelength`s that have these `rows` in the flattened array. `index` is the mode's n_eff."""

    device: Device
    rows: Ints
    wavelength: Floats
    label: Label
    index: float  # type: ignore[assignment]


def cases_of(sections: tuple[Any, ...], wavelength: Values, mode: str) -> tuple[list[Case], Shape]:
    own = shape_of(sections)
    shape = checks.broadcast_shape(sections=own, wavelength=wavelength)
    designs, wavelengths = flat(np.arange(math.prod(own)).reshape(own), shape, np.int64), flat(wavelength, shape)
    cases, guided = [], np.ones(wavelengths.size, bool)
    ranked = np.argsort(designs, kind="stable")
    for number, rows in enumerate(ranked.reshape(math.prod(own), -1) if ranked.size else ()):
        device = Design(own, np.unravel_index(number, own), float(wavelengths[rows].min())).device(sections)  # type: ignore[arg-type]
        label, n_eff = launched(device, wavelengths[rows], mode)
        guided[rows] = ~np.isnan(n_eff)
        cases.append(Case(device, rows, wavelengths[rows], label, float(n_eff.max())))
    checks.require(guided.reshape(shape), "mode", mode, "one that the first guide carries at this wavelength")
    return cases, shape


def spread(cases: Sequence[Case], values: Sequence[Any], shape: Shape, rest: Shape = ()) -> Any:
    """One array from each case's own, which has the further axes `rest`."""
    found = np.zeros((math.prod(shape), *rest), np.result_type(*values) if values else float)
    for case, own in zip(cases, values, strict=True):
        found[case.rows] = own
    return found.reshape(shape + rest)


def leaving(cases: Sequence[Case], ends: Sequence[Outgoing], shape: Shape) -> dict[Label, Complexes]:
    """For the first input."""
    labels = tuple(dict.fromkeys(label for end in ends for label in end.labels))
    values = spread(cases, [end.of(labels)[..., 0] for end in ends], shape, (len(labels),))
    return {label: values[..., place] for place, label in enumerate(labels)}


def warn_of_misses(cases: Sequence[Case], solutions: Sequence[Solved], shape: Shape, rtol: float) -> None:
    error = spread(cases, [one.error for one in solutions], shape)
    radiating = spread(cases, [one.radiating for one in solutions], shape).astype(bool)
    missed, detail = ~(error <= rtol), f"error {np.max(error, initial=0):.1e}"
    reason = "radiation, or a mode at its cut-off, could not be followed well enough to reach rtol"
    warn_where(missed & radiating, ToleranceWarning, reason, detail)
    warn_where(missed & ~radiating, ToleranceWarning, "the device's modes and steps did not reach rtol", detail)
