"""The tangential field on the wall of a rod-fed cone, by modal rays or by finite elements."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import (
    VACUUM_IMPEDANCE,
    Complexes,
    Floats,
    ToleranceWarning,
    ValidityWarning,
    Values,
    checks,
    labelled,
    owned,
    shaped,
    warn_where,
)
from fastray._waves import FieldQuantities, circular_amplitudes
from fastray.body import RodMode
from fastray.body.mesh import Mark
from fastray.body.operator import Space, check_size, problem_of
from fastray.body.results import Probe
from fastray.body.sources import feed_of, solve_on
from fastray.cone._bodies import taper_body
from fastray.cone._designs import FedCone, checked_designs, cone_of
from fastray.cone._geometry import Cone
from fastray.cone._taper import as_taper
from fastray.cone.modal_rays import TIGHTEST_RTOL, RayWall, check_ray_designs, settled_wall, total_reflection_end
from fastray.rod.rays import RodRays, extended, stacked, turned

# Rays leave out the mode's tail. With less of the power than this inside the rod, they can be off by a third.
_LEAST_POWER_FRACTION = 0.95
_PROBES = (np.arange(256) + 0.5) / 256
# The mirror image in the plane y = 0, for the components (ρ, φ, z) of E and of H.
_MIRROR = np.array([[1, -1, 1], [-1, 1, -1]])
_FEWEST_PROBES = 40
_PROBES_PER_RADIAN = 3
# The field at a point converges more slowly than the far field, for which the meshes are sized.
_POINT_MARGIN = 10
# A point on the wall may lie at an element's corner, where the error is larger than at the probes.
_PROBE_MARGIN = 3
_CORNER_POWER = 0.4


@dataclass(frozen=True, eq=False, repr=False)
class SurfaceField(FieldQuantities):
    """The field along a cone's wall for 1 W in, as `surface_field` returns it.

    Attributes
    ----------
    method : str
        The method that gave the field.
    position : ndarray, shape (..., 3)
        The points on the wall, in the length unit.
    normal : ndarray, shape (..., 3)
        The outward unit normal N. The equivalent currents are J = N × H and M = −N × E.
    E, H : ndarray of complex, shape (..., 3)
        The Cartesian fields without their parts along N, in volts and in amperes per length unit.
    error : float or ndarray
        Estimated numerical error, relative to the field's peak on the wall. It leaves out the error of ray optics.
    total_reflection_end : float or ndarray
        For each design, `ConeRays.total_reflection_end`; 0 where the mode has no real rays.
    """

    method: str
    position: Floats
    normal: Floats
    E: Complexes
    H: Complexes
    error: Values
    total_reflection_end: Values
    _shown = ("method", "E", "H", "error", "total_reflection_end")

    @cached_property
    def outflow(self) -> Values:
        """The power that leaves through the wall, in W per squared length unit."""
        return np.vecdot(self.poynting, self.normal)


@labelled
def surface_field(
    cone: Cone,
    wavelength: ArrayLike,
    z: ArrayLike,
    mode: str = "HE11",
    *,
    phi: ArrayLike = 0.0,
    polarization: Any = "x",
    method: str = "rays",
    rtol: float = 1e-2,
) -> SurfaceField:
    """Tangential E and H on the wall of a cone, fed with 1 W by a rod of the same radius and material.

    Parameters
    ----------
    cone : Cone
        The cone, or an array of cones. The ray method needs a `tip_radius` of 0.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit.
    z : float or array_like
        Height of the points, from 0 at the base to `cone.length`, in the length unit.
    mode : str, default "HE11"
        The feeding mode, which must be guided.
    phi : float or array_like, default 0
        Azimuth of the points, in radians. The cone, `wavelength`, `z` and `phi` broadcast together.
    polarization : {"x", "y", "left", "right"} or Jones vector, default "x"
        The feed's polarisation, as in `Mode.field`.
    method : {"rays", "full-wave"}, default "rays"
        "rays" sums the mode's spectrum of modal rays over all their bounces, and is finite at the caustics. It is
        rough on the rim itself, and near the tip, where the cone's own V is under about 2.
    rtol : float, default 1e-2
        Bound on the numerical error, relative to the field's peak on the wall.

    Returns
    -------
    SurfaceField

    Warns
    -----
    ValidityWarning
        Where rays are used on a rod so thin that over 5% of the mode's power flows outside it.
    ToleranceWarning
        Where `rtol` was not met.
    """
    method = checks.choice("method", method, ("rays", "full-wave"))
    rtol, (left, right) = checks.tolerance(rtol, TIGHTEST_RTOL), circular_amplitudes(polarization)
    z, phi = checks.finite("z", z), checks.finite("phi", phi)
    design_shape, designs = checked_designs(cone, wavelength, mode)
    shape = checks.broadcast_shape(designs=design_shape, z=z, phi=phi)
    checks.require((z >= 0) & (z <= cone.length), "z", z, "from 0 to the cone's length")
    if method == "rays":
        check_ray_designs(cone, design_shape, designs)
        inside = np.reshape([design.mode.power_fraction for design in designs], design_shape)
        reason = 'rays give a poor wall field when much of the mode is outside the rod: use method="full-wave"'
        warn_where(inside < _LEAST_POWER_FRACTION, ValidityWarning, reason)
    heights = np.broadcast_to(z, shape).ravel()
    fields, error = np.empty((heights.size, 2, 3), np.complex128), np.empty(heights.size)
    if heights.size:
        owner = np.broadcast_to(np.arange(len(designs)).reshape(design_shape), shape)
        places = np.argsort(owner, axis=None, kind="stable").reshape(len(designs), -1)
        solve = _by_rays if method == "rays" else _by_full_wave
        for design, place in zip(designs, places, strict=True):
            distinct, inverse = np.unique(heights[place], return_inverse=True)
            fields[place], error[place] = (values[inverse] for values in solve(design, distinct, rtol))
    error = shaped(error, shape)
    warn_where(error > rtol, ToleranceWarning, "the field on the wall did not settle to rtol")
    fields = fields.reshape(*shape, 2, 3)
    if order := (designs[0].mode.order if designs else 0):
        winding = np.exp(1j * order * phi)[..., None, None]
        fields = fields * (left * winding + right * _MIRROR / winding)
    phi = np.broadcast_to(phi, shape)
    electric, magnetic = np.moveaxis(turned(fields, extended(phi)), -2, 0)
    ends = [total_reflection_end(RodRays(design.mode), cone_of(design)) for design in designs]
    return SurfaceField(
        method,
        turned(stacked(cone.radius_at(z), 0.0, z), phi),
        turned(stacked(np.cos(cone.half_angle), 0.0, np.sin(cone.half_angle)), phi),
        electric,
        magnetic,
        error,
        owned(np.reshape(ends, design_shape)),
    )


def _by_rays(design: FedCone, z: Floats, rtol: float) -> tuple[Complexes, Floats]:
    # Fixed probes keep a point's value from depending on the other points.
    def at_probes(wall: RayWall) -> Complexes:
        electric, magnetic = wall.field(design.length * _PROBES)
        return np.stack([electric, magnetic * (VACUUM_IMPEDANCE / design.index)])

    wall, error = settled_wall(design, rtol, at_probes)
    return np.stack(wall.field(z), axis=1), np.full(z.size, error)


def _by_full_wave(design: FedCone, z: Floats, rtol: float) -> tuple[Complexes, Floats]:
    """Tangential E and H of the exp(i n φ) solution at the heights `z`, with the axes (point, field, ρ φ or z).

    The error is each point's change between the last two meshes, relative to the field's peak on the wall. It may stay
    above the tolerance next to the base and the tip, where the exact field is infinite.
    """
    cone = cone_of(design)
    problem = problem_of(taper_body(as_taper(cone)), design.wavelength)
    feed = feed_of(problem, RodMode(design.radius, design.index, design.mode.name), None)
    check_size(feed.scene, rtol / _POINT_MARGIN)
    # The field next to a corner needs more layers there than the far field does.
    corners = [complex(design.tip_radius, design.length), *([complex(design.radius)] if cone.half_angle else [])]
    marks = tuple(Mark(corner, power=_CORNER_POWER) for corner in corners)
    levels = feed.levels(rtol / _POINT_MARGIN, feed.scene._replace(marks=marks))
    # The mesh is refined on fixed probes, so a point's value does not depend on the other points.
    count = _FEWEST_PROBES + math.ceil(_PROBES_PER_RADIAN * design.index / design.outer_index * design.size)
    heights = np.append(design.length * (np.arange(count) + 0.5) / count, z)
    normal = np.array([math.cos(cone.half_angle), 0.0, math.sin(cone.half_angle)])

    def tangential(space: Space) -> Complexes:
        probe = Probe(space.mesh, problem.wavenumber, cone.radius_at(heights) + 1j * heights)
        field = probe.fields(solve_on(feed, space, levels.channels), 0).reshape(-1, 2, 3)
        return np.asarray(field - normal * np.sum(field * normal, axis=-1, keepdims=True))

    for level, fine, coarse in levels.refinements(tangential, -1, np.zeros((), np.complex128)):
        error = np.linalg.norm(fine - coarse, axis=(1, 2)) / np.linalg.norm(fine[:count], axis=(1, 2)).max()
        if level and error[:count].max() <= rtol / _PROBE_MARGIN:
            break
    return fine[count:] * problem.wavenumber * np.array([[1], [1 / problem.impedance]]), error[count:]
