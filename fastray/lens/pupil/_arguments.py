"""From the arguments of `focal_field` and `focal_spot` to a `PupilField`."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Floats, Shape, ValidityWarning, Values, checks, collapsed, joint_shape, warn_where
from fastray.lens.layers import LayerTables, checked_layers
from fastray.lens.pupil._field import Glass, PupilField, harmonics_of
from fastray.lens.pupil._geometry import AplanaticLens, HyperbolicLens, Lens
from fastray.lens.pupil._illumination import Illumination, checked_illumination, find_steps, profile_at, values_of
from fastray.lens.pupil._screen import Screen

_MAX_CHARGE = 100
# A Gaussian is below 1e-17 beyond this many waists.
_GAUSSIAN_REACH = 6.3
_LARGEST_LOSS = 0.02
# A pupil function's round steps are those that it has along each of these azimuths.
_STEP_AZIMUTHS = (0.3, 2.5)


class Designs(NamedTuple):
    """`beam` has a row for each distinct design. Their shape broadcasts to that of the arguments, which are `given`."""

    beam: PupilField
    distinct: Shape
    given: dict[str, Shape]


def _along(pupil: Any, azimuth: float, rho: Floats) -> Values:
    return values_of("pupil", pupil, rho * math.cos(azimuth), rho * math.sin(azimuth))


def _steps(light: Illumination, inner: Floats, outer: Floats) -> Floats:
    steps = light.steps
    if light.profile is not None and outer.size:
        steps = np.union1d(steps, find_steps(partial(profile_at, light.profile), inner.min(), outer))
    if callable(light.pupil) and outer.size:
        one, other = (find_steps(partial(_along, light.pupil, phi), inner.min(), outer) for phi in _STEP_AZIMUTHS)
        steps = np.union1d(steps, one[np.isclose(one[:, None], other, 1e-9, 0).any(axis=1)])
    return np.asarray(steps)


def _glass(lens: Lens, wavelength: Floats) -> list[Values]:
    if not (isinstance(lens, HyperbolicLens) and np.iscomplexobj(lens.index)):
        return []
    reason = "the lens absorbs so strongly that the real part of its index does not give its refraction"
    warn_where(lens.index.imag > _LARGEST_LOSS * lens.index.real, ValidityWarning, reason)
    return [2 * math.pi * lens.index.imag / wavelength, lens._face.depth(lens.diameter / 2)]


def _columns(arrays: list[Values], designs: Shape, dtype: type = np.float64) -> Values:
    table: Values = np.empty((len(arrays), *designs), dtype)
    for place, values in enumerate(arrays):
        table[place] = values
    table.setflags(write=False)
    return table.reshape(len(arrays), -1, 1)


def checked_designs(
    lens: Lens, wavelength: Any, polarization: Any, illumination: Any, charge: Any, layers: Any
) -> Designs:
    checks.instance("lens", lens, HyperbolicLens, AplanaticLens)
    wavelength, light = checks.positive("wavelength", wavelength), checked_illumination(illumination)
    charge = checks.single("charge", checks.integer("charge", charge, -_MAX_CHARGE, _MAX_CHARGE))
    planes, indices = checked_layers(layers, wavelength)
    given = {"lens": lens.shape, "wavelength": wavelength.shape, "illumination": light.shape}
    given["layers"] = layers.shape if planes else ()
    shape, lens = checks.broadcast_shape(**given), lens.at(wavelength)
    face, radius, zernike = lens._face, lens.pupil_radius, light.zernike or {}
    if planes and isinstance(lens, HyperbolicLens):
        checks.require(planes[0] >= -face.focal_length, "z[0]", planes[0], "beyond the lens's vertex, at −focal_length")
    waist = math.inf if light.waist is None else light.waist
    outer = np.minimum(radius, _GAUSSIAN_REACH * waist)
    checks.require(light.inner_radius < outer, "inner_radius", light.inner_radius, "inside the lit part of the pupil")
    screen = [radius, *zernike.values()] if zernike or light.pupil is not None else []
    numbers: list[Values] = [wavelength, waist, light.inner_radius, outer, *face]
    groups = [numbers, glass := _glass(lens, wavelength), screen, planes, indices]
    distinct: Shape = ()
    if shape:
        numbers, glass, screen, planes, indices = groups = [[*map(collapsed, group)] for group in groups]
        distinct = joint_shape((1,) * len(shape), *(values.shape for group in groups for values in group))
    wavelength, waist, inner, outer, *sizes = _columns(numbers, distinct)
    face, steps = type(face)(*sizes), _steps(light, inner, outer)
    breaks = [np.clip(np.sort(steps), inner, outer)] if steps.size else []
    edges = face.parameter(np.concatenate([inner, *breaks, outer], axis=1))
    k = 2 * math.pi * face.medium / wavelength
    waist = None if light.waist is None else waist
    beam = PupilField(face, k, waist, edges, light.profile, harmonics_of(polarization, charge))
    if glass:
        beam = beam._replace(glass=Glass(*_columns(glass, distinct)))
    if screen:
        table = np.hstack(_columns(screen, distinct))
        phases = 2 * math.pi / wavelength * table[:, 1:]
        beam = beam._replace(screen=Screen(table[:, :1], tuple(zernike), phases, light.pupil))
    if planes:
        tables = np.hstack(_columns(planes, distinct)), np.hstack(_columns(indices, distinct, np.complex128))
        beam = beam._replace(layers=LayerTables(*tables))
    return Designs(beam, distinct, given)
