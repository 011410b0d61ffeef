"""The field near a lens's focus."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import (
    Complexes,
    Floats,
    Shape,
    Split,
    Values,
    checks,
    collapsed,
    copied,
    joint_shape,
    labelled,
    read_only,
    require_room,
)
from fastray._jit import empty_aligned
from fastray._waves import FieldQuantities
from fastray.lens._full_wave import METHOD, full_wave_field, is_full_wave
from fastray.lens.integrals import METHODS, Batches, checked_method
from fastray.lens.layers import Layers
from fastray.lens.pupil import AplanaticLens, HyperbolicLens, PupilField, checked_designs
from fastray.lens.sums import Points, Region

FIELD_METHODS = (*METHODS, METHOD)
# The bytes of a point's field, and of the tables that may place it.
_FIELD_BYTES, _PLACE_BYTES = 48, 24
# With fewer points, a design's work is mostly outside the parallel kernels.
_FEW_POINTS = 256
_ONE_POINT = Split((), ())


@dataclass(frozen=True, eq=False, repr=False)
class FocalField(FieldQuantities):
    """A lens's field at a set of points, from `focal_field`.

    Attributes
    ----------
    E : ndarray of complex, shape (..., 3)
        Cartesian electric field, in volts per length unit.
    error : float or ndarray
        For each lens, the estimated largest error of E relative to the peak of its whole field. It is the error of
        the sums, and not that of the method's physics.
    method : str
    """

    E: Complexes
    error: Values
    method: str
    _magnetic: Callable[[], tuple[Complexes, Floats]] = field(compare=False)

    @cached_property
    def H(self) -> Complexes:  # type: ignore[override]
        """Cartesian magnetic field, in amperes per length unit."""
        return self._magnetic()[0]


class _Points(NamedTuple):
    """Tables of x, y and z with a row for each design.

    On a grid, z has columns of its own, and those of x and y come in lines of `width`. Otherwise that is 0.
    """

    split: Split
    tables: Points
    width: int


def _require_room(shape: Shape, bytes_a_point: float) -> None:
    count = math.prod(shape)
    remedy = "ask for fewer at a time, or sweep the model 'focal-field' into a store"
    require_room(count * bytes_a_point, f"the field at {count:,} points", remedy)


def _laid_out(shape: Shape, designs: Shape, x: Floats, y: Floats, z: Floats) -> _Points:
    if not shape:
        x, y, z = read_only([x, y, z]).reshape(3, 1, 1)
        return _Points(_ONE_POINT, (x, y, z), 0)
    x, y, z = map(collapsed, (x, y, z))
    across = joint_shape(x.shape, y.shape)
    split = Split(shape, designs, across)
    separable = joint_shape(z.shape, split.shape_of(0, 2)) == split.shape_of(0, 2)
    is_grid = separable and split.sizes[1] >= 8 and split.sizes[2] >= 2
    _require_room(shape, _FIELD_BYTES + _PLACE_BYTES / (split.sizes[2] if is_grid else 1))
    # Copies, since H may be asked for after the caller has changed its arrays.
    x, y, z = map(copied, (x, y, z))
    if is_grid:
        width = [size for size in split.shape_of(1) if size != 1][-1]
        return _Points(split, (split.table(x, 0, 1), split.table(y, 0, 1), split.table(z, 0, 2)), width)
    split = Split(shape, designs)
    return _Points(split, (split.table(x), split.table(y), split.table(z)), 0)


def _evaluate(
    beam: PupilField, method: str, rtol: float, points: _Points, designs: Shape, magnetic: bool
) -> tuple[Complexes, Floats]:
    if 0 in points.split.shape:
        return np.empty((*points.split.shape, 3), np.complex128), np.zeros(designs)
    if magnetic:
        _require_room(points.split.shape, _FIELD_BYTES)
    (x, y, z), whole = points.tables, empty_aligned((len(beam.k), math.prod(points.split.sizes[1:]), 3), np.complex128)
    batches = Batches(beam, method, rtol, Region.around(x, y, z))
    batches.visit(
        lambda rows, sampler: sampler.fill((x[rows], y[rows], z[rows]), points.width, magnetic, whole[rows]),
        light=whole.shape[1] < _FEW_POINTS,
    )
    if not magnetic:
        batches.warn(designs)
    return points.split.restored(whole.reshape(*points.split.sizes, 3)), batches.error.reshape(designs)


def _known(magnetic: Complexes, error: Floats) -> tuple[Complexes, Floats]:
    return magnetic, error


@labelled
def focal_field(
    lens: HyperbolicLens | AplanaticLens,
    wavelength: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    method: str | None = None,
    polarization: Any = "x",
    rtol: float | None = None,
    *,
    illumination: Any = None,
    charge: int = 0,
    layers: Layers | None = None,
) -> FocalField:
    """Compute the vector field of a lens.

    Parameters
    ----------
    lens : HyperbolicLens or AplanaticLens
    wavelength : float or array_like
        Vacuum wavelength, in the length unit.
    x, y, z : float or array_like
        Coordinates from the paraxial focus, in the length unit. They broadcast with each other, the lens and the
        wavelength. A grid, whose z runs along axes of its own, is much faster than as many scattered points.
    method : {"maslov", "debye-wolf", "rays", "physical-optics", "full-wave"}, optional
        By default "maslov" for a hyperbolic lens and "debye-wolf" for an aplanatic one. "full-wave" solves Maxwell's
        equations for a whole hyperbolic lens, lit by a plane wave.
    polarization : {"x", "y", "left", "right", "circular", "radial", "azimuthal"} or Jones vector, default "x"
        In the pupil. "circular" is "left", (x + iy)/√2. A Jones vector is scaled to length 1.
    rtol : float, default 1e-8
        Tolerance relative to the peak of the lens's whole field, from 1e-13 to 0.1. For "full-wave" it is 1e-3 by
        default, and 1e-6 at least.
    illumination : Illumination or callable, optional
        The amplitude across the pupil, with any aberration, or a function of the pupil radius. By default it is 1.
    charge : int, default 0
        The pupil field is multiplied by exp(i charge φ).
    layers : Layers, optional
        Flat layers that the light meets. The field is then the total one, in whichever layer a point is. Only
        "debye-wolf" and "maslov" take them, or an illumination's `zernike` and `pupil`.

    Returns
    -------
    FocalField

    Raises
    ------
    MemoryError
        At once, if the result would not fit in memory.

    Warns
    -----
    ValidityWarning
        For "maslov" and "debye-wolf" below a Fresnel number of 5, for "rays" at a caustic, and for "rays" and
        "physical-optics" at points inside the lens.
    ToleranceWarning
        Where `error` is above `rtol`.
    """
    if is_full_wave(method):
        extras = {"illumination": illumination, "charge": charge, "layers": layers}
        electric, magnetic, error = full_wave_field(lens, wavelength, (x, y, z), polarization, rtol, **extras)
        return FocalField(electric, error, METHOD, partial(_known, magnetic, error))
    rtol = checks.tolerance(1e-8 if rtol is None else rtol, 1e-13)
    beam, designs, given = checked_designs(lens, wavelength, polarization, illumination, charge, layers)
    method = checked_method(beam, method, FIELD_METHODS)
    x, y, z = checks.finite("x", x), checks.finite("y", y), checks.finite("z", z)
    points = _laid_out(checks.broadcast_shape(**given, x=x, y=y, z=z), designs, x, y, z)
    evaluate = partial(_evaluate, beam, method, rtol, points, designs)
    electric, error = evaluate(False)
    error = np.broadcast_to(error, joint_shape(*given.values())) if designs else error[()]
    return FocalField(electric, error, method, partial(evaluate, True))
