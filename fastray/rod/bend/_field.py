"""The field of a bent mode at real points.

n_eff is found with a radius that turns complex at the guide's surface. For points beyond it, the mode is solved once
more, with real rings as far as they lie.
"""

import math

import numpy as np

from fastray._core import (
    VACUUM_IMPEDANCE,
    Complexes,
    Floats,
    ToleranceWarning,
    composite_gauss,
    stop_if_given_up,
    warn_where,
)
from fastray.rod.bend._eigenmode import Eigenmode, extended
from fastray.rod.bend._mesh import make_rings, shape_functions
from fastray.rod.bend._operator import Sample, harmonics

_POINTS_AT_ONCE = 16_384
# The share of the way to the bend's axis, where the coordinates are singular, that real rings may cover.
_NEAREST_TO_AXIS = 0.97


class BentField:
    """One design. Its public lengths are in the user's unit."""

    def __init__(self, mode: Eigenmode, rtol: float) -> None:
        self.mode, self._rtol, self._k = mode, rtol, mode.problem.section.k
        self._surface = float(mode.problem.section.edges[-1])
        self._widest = (self._surface, mode)

    def extent(self, nepers: float) -> float:
        """Where the field has decayed by so much outside the guide, or starts to radiate if that is nearer."""
        problem, beta = self.mode.problem, self.mode.n_eff.real
        outer, radius = complex(problem.section.indices[-1]), 1 / problem.curvature
        if outer != outer:
            return self._surface / self._k
        rho = self._surface + np.r_[0, np.geomspace(1e-9, 1, 400)] * max(_NEAREST_TO_AXIS * radius - self._surface, 0)
        decay = np.sqrt((beta / (1 + rho / radius)) ** 2 - outer**2).real
        ends = (np.cumsum(decay * np.diff(rho, prepend=rho[0])) >= nepers) | (decay <= 1e-3 * decay[0])
        return float(rho[np.argmax(ends) if ends.any() else -1]) / self._k

    def _dark_beyond(self) -> float:
        """The radius beyond which the field is far below the tolerance, if there is one."""
        nepers = 5 - math.log(self._rtol)
        if np.isnan(self.mode.problem.section.indices[-1]):
            return self._surface
        return self._k * self.extent(nepers) if self.extent(nepers) < self.extent(nepers + 1) else math.inf

    def reaching(self, radius: float) -> Eigenmode:
        """The mode with real rings as far as `radius`, or as far as it has a field."""
        reach = min(self._k * radius, self._dark_beyond())
        if reach <= self._widest[0] * (1 + 1e-12):
            return self._widest[1]
        problem, farthest = self.mode.problem, _NEAREST_TO_AXIS / self.mode.problem.curvature
        if reach > farthest * (1 + 1e-12):
            raise ValueError(
                f"x and y must lie within {farthest / self._k:.6g} of the centre line, which is nearly the bend's "
                f"radius, but reach {radius:.6g}"
            )
        reach = min(max(reach, 1.02 * self._surface), farthest)
        rings = make_rings(problem.section, problem.n_eff, problem.order, problem.curvature, reach)
        wider = problem._replace(rings=rings)
        if not wider.fits(self.mode.level):
            raise ValueError(
                f"x and y must lie nearer to the centre line than {radius:.6g}: the radiation has too many waves so "
                "far out"
            )
        found = extended(self.mode, wider, self._rtol)
        warn_where(found.field_error**2 > self._rtol, ToleranceWarning, "the bent mode's field missed its tolerance")
        self._widest = (reach, found)
        return found

    def walls(self, radius: float) -> Floats:
        """The edges of the rings on which the field is smooth, as far as `radius` or as there is a field."""
        rings = [ring for ring in self.reaching(radius).problem.rings if ring.is_real]
        edges = np.array([rings[0].start.real] + [(ring.start + ring.width).real for ring in rings]) / self._k
        return np.unique(np.minimum(edges, radius))

    def series(self, rho: Floats) -> tuple[Complexes, bool]:
        """The rows of a `Sample` at these radii, for 1 W, as (row, radius, m), and whether E_x is even in y."""
        mode = self.reaching(float(rho.max(initial=0.0)))
        rings = [ring for ring in mode.problem.rings if ring.is_real]
        # Terms in 1/ρ have a limit on the axis, which this is near enough to.
        rho = np.maximum(self._k * rho, 1e-7 * rings[0].width.real)
        ends = np.array([(ring.start + ring.width).real for ring in rings])
        places = np.where(rho <= rings[0].start.real, -1, np.searchsorted(ends * (1 + 1e-14), rho))
        out = np.zeros((6, rho.size, mode.tables[len(rings) - 1].shape[1]), np.complex128)
        for place in np.unique(places[(places >= 0) & (places < len(rings))]):
            ring, table, some = rings[place], mode.tables[place], np.flatnonzero(places == place)
            values, slopes, radial = shape_functions(len(table) // 3, (rho[some] - ring.start) / ring.width)
            orders = np.arange(table.shape[1])
            sample = Sample.of(table, orders, rho[some], values, slopes / ring.width, radial)
            out[:, some, : orders.size] = sample
            if not ring.start:
                # The curl is regular on the axis only weakly, so its pole is taken out.
                _, slope, value = shape_functions(len(table) // 3, np.zeros(1))
                pole = slope @ table[0::3] / ring.width - orders * (value @ table[2::3])
                out[5, some, : orders.size] -= pole * ((1 - values[:, 1:2]) ** (len(table) // 3) / rho[some, None])
        return out * (self._k * np.sqrt(2 * VACUUM_IMPEDANCE / self.mode.n_eff)), mode.problem.even

    def at(self, x: Floats, y: Floats, z: Floats) -> Complexes:
        """E and H as (E or H, point, component)."""
        rho, phi, beta = np.hypot(x, y), np.arctan2(y, x), self.mode.n_eff
        self.reaching(float(rho.max(initial=0.0)))
        out = np.empty((2, 3, x.size), np.complex128)
        for start in range(0, x.size, _POINTS_AT_ONCE):
            stop_if_given_up()
            some = slice(start, start + _POINTS_AT_ONCE)
            series, even = self.series(rho[some])
            c, s = harmonics(np.arange(series.shape[-1]), even, phi[some])
            f_rho, f_phi, e_rho, e_phi, psi, curl = (
                np.einsum("pm,pm->p", row, turn) for row, turn in zip(series, (c, s, c, s, c, s), strict=True)
            )
            # Past the bend's axis the field is zero.
            over_h = beta / np.maximum(1 + x[some] * (self._k * self.mode.problem.curvature), 1e-300)
            radial, azimuthal = np.array([e_rho, -f_phi * over_h]), np.array([e_phi, f_rho * over_h])
            cosine, sine = np.cos(phi[some]), np.sin(phi[some])
            out[:, 0, some], out[:, 1, some] = radial * cosine - azimuthal * sine, radial * sine + azimuthal * cosine
            out[:, 2, some] = 1j * psi * over_h, -1j * curl
        out[1] /= VACUUM_IMPEDANCE
        return np.asarray((out * np.exp(1j * self._k * beta * z)).transpose(0, 2, 1))

    def effective_area(self) -> float:
        radius = self.extent(2 - math.log(self._rtol) / 2)
        rho, weights = composite_gauss(self.walls(radius), 16)
        count = 2 * self.reaching(radius).tables[-1].shape[1] + 4
        phi = (np.arange(count) + 0.5) * (math.pi / count)
        x, y = (np.outer(rho, one(phi)).ravel() for one in (np.cos, np.sin))
        intensity = (np.abs(self.at(x, y, 0 * x)[0]) ** 2).sum(axis=-1).reshape(rho.size, count)
        weights = weights * rho * (2 * math.pi / count)
        return float((weights @ intensity).sum() ** 2 / (weights @ intensity**2).sum())
