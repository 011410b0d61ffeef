"""The field of a bent mode at real points.

n_eff is found with a radius that turns complex at the guide's surface. For its field the mode is solved once more,
with real rings as far as the points lie.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
from fastray.rod.bend._mesh import EVANESCENT_RAY, airy_rate, laguerre_functions, make_rings, shape_functions
from fastray.rod.bend._operator import RADIAL, Sample, U, harmonics

_POINTS_AT_ONCE = 16_384
# The share of the way to the bend's axis, where the coordinates are singular, that real rings may cover.
_NEAREST_TO_AXIS = 0.97


class BentField:
    """One design, in the user's length unit. `sign` turns the sign of `Mode.field` into that of `basis/`."""

    def __init__(self, mode: Eigenmode, rtol: float, sign: float) -> None:
        self.mode, self._rtol, self._sign, self._k = mode, rtol, sign, mode.problem.section.k
        self.walls = mode.problem.section.edges / self._k
        self.surface, self.is_open = float(self.walls[-1]), not np.isnan(mode.problem.section.indices[-1])
        self._radius = 1 / (self._k * mode.problem.curvature)
        self.farthest = max(_NEAREST_TO_AXIS * self._radius, self.surface)
        self._solved: dict[float, Eigenmode] = {}

    @property
    def radiating_share(self) -> float:
        """Roughly the share of the power that is on its way out, within a caustic's width."""
        return min(2 * self.mode.n_eff.imag * self.mode.problem.curvature ** (-2 / 3), 1.0) * self.is_open

    @property
    def horizon(self) -> float:
        """How far an overlap follows the radiation: eight widths past the caustic, where it oscillates fast."""
        width = 1 / (self._k * airy_rate(self.mode.n_eff, self.mode.problem.curvature))
        return min(self.extent(math.inf) + 8 * width, self.farthest)

    def extent(self, nepers: float) -> float:
        """Where the field has decayed by so much outside the guide, or starts to radiate if that is nearer."""
        if not self.is_open:
            return self.surface
        outer = complex(self.mode.problem.section.indices[-1])
        rho = self.surface + np.r_[0, np.geomspace(1e-9, 1, 400)] * (self.farthest - self.surface)
        decay = self._k * np.sqrt((self.mode.n_eff.real / (1 + rho / self._radius)) ** 2 - outer**2).real
        ends = (np.cumsum(decay * np.diff(rho, prepend=rho[0])) >= nepers) | (decay <= 1e-3 * decay[0])
        return float(rho[np.argmax(ends) if ends.any() else -1])

    def dark_beyond(self, nepers: float) -> float:
        """The radius beyond which the field has decayed by so much. It is infinite if the radiation is stronger."""
        found = self.extent(nepers)
        return found if not self.is_open or found < self.extent(nepers + 1) else math.inf

    def reaching(self, radius: float) -> Eigenmode:
        """The mode with real rings as far as `radius`, or as far as it has a field."""
        reach = min(max(radius * (1 - 1e-14), self.surface), self.dark_beyond(5 - math.log(self._rtol)))
        if reach > self.farthest:
            raise ValueError(
                f"x and y must lie within {self.farthest:.6g} of the centre line, which is nearly the bend's radius, "
                f"but reach {radius:.6g}"
            )
        # In steps, so that like calls share a solution, and none depends on those before it.
        reach = min(self.surface * 1.1 ** math.ceil(math.log(reach / self.surface, 1.1)), self.farthest)
        if reach not in self._solved:
            self._solved[reach] = self._extended(reach, None)
        return self._solved[reach]

    def on_ray(self, start: float) -> tuple[Eigenmode, Complexes]:
        """The mode on the ray that all can share, and steps from `start` along it that resolve the field."""
        mode = self.mode
        if start > self.surface or not np.isclose(np.angle(mode.problem.rings[-1].width), EVANESCENT_RAY):
            mode = self._extended(start, EVANESCENT_RAY)
        *rings, last = (ring for ring in mode.problem.rings if not ring.is_real)
        ends = np.r_[[ring.start for ring in rings[1:]], last.start + last.width * np.array([0, 2, 6, 14, 30, 62])]
        return mode, ends / self._k - start

    def _extended(self, reach: float, angle: float | None) -> Eigenmode:
        problem = self.mode.problem
        rings = make_rings(problem.section, problem.n_eff, problem.order, problem.curvature, self._k * reach, angle)
        # The axis has no weight in the integrals, so the field there converges last.
        rings[0] = rings[0]._replace(extra_degree=3)
        wider = problem._replace(rings=rings)
        if not wider.fits(self.mode.level):
            raise ValueError(
                f"the bent mode's field is needed {reach:.3g} from the centre line, where its radiation has too many "
                "waves: keep x and y, or the other guide's field, nearer"
            )
        found = extended(self.mode, wider, self._rtol)
        warn_where(found.field_error**2 > self._rtol, ToleranceWarning, "the bent mode's field missed its tolerance")
        return found

    def cuts(self, mode: Eigenmode, radius: float) -> Floats:
        """The edges of the real rings, as far as `radius`."""
        rings = [ring for ring in mode.problem.rings if ring.is_real]
        edges = np.array([rings[0].start.real] + [(ring.start + ring.width).real for ring in rings]) / self._k
        return np.unique(np.minimum(edges, radius))

    def _series(self, mode: Eigenmode, rho: NDArray[Any]) -> Complexes:
        """The rows of a `Sample` as (row, radius, m). A complex radius lies on the mode's ray."""
        rings, count = mode.problem.rings, sum(ring.is_real for ring in mode.problem.rings)
        last = rings[count - 1]
        # Terms in 1/ρ have a limit on the axis, which this is near enough to.
        rho = np.where(np.abs(self._k * rho) < 1e-7 * rings[0].width.real, 1e-7 * rings[0].width.real, self._k * rho)
        places = np.searchsorted([ring.start.real * (1 + 1e-14) for ring in rings], rho.real) - 1
        dark = (rho.imag == 0) & (rho.real > (last.start + last.width).real * (1 + 1e-14))
        places = np.where(rho.imag == 0, np.minimum(places, count - 1), places)
        out = np.zeros((6, rho.size, mode.tables[-1].shape[1]), np.complex128)
        for place in np.unique(places[(places >= 0) & ~dark]):
            ring, table, some = rings[place], mode.tables[place], np.flatnonzero((places == place) & ~dark)
            t, orders, degree = (
                ((rho[some] - ring.start) / ring.width).real,
                np.arange(table.shape[1]),
                ring.degree(mode.level),
            )
            if ring.endless:
                values, slopes, radial = (one * np.exp(-t / 2)[:, None] for one in laguerre_functions(degree, t))
            else:
                values, slopes, radial = shape_functions(degree, t)
            out[:, some, : orders.size] = Sample.of(table, orders, rho[some], values, slopes / ring.width, radial)
            if not ring.start:
                # The curl is regular on the axis only weakly, so its pole is taken out.
                _, slope, value = shape_functions(degree, np.zeros(1))
                pole = slope @ table[U] / ring.width - orders * (value @ table[RADIAL])
                out[5, some, : orders.size] -= pole * ((1 - t) ** degree / rho[some])[:, None]
        return out

    def _summed(self, mode: Eigenmode, rho: NDArray[Any], phi: Floats) -> Complexes:
        """E and Z₀H with ∫ e · Z₀g dA = 1, as (E or H, component, radius, φ). Each radius has a row of φ."""
        out, step = np.empty((2, 3, *phi.shape), np.complex128), max(_POINTS_AT_ONCE // phi.shape[1], 1)
        for start in range(0, len(phi), step):
            stop_if_given_up()
            some = slice(start, start + step)
            series, cosine, sine = self._series(mode, rho[some, 0]), np.cos(phi[some]), np.sin(phi[some])
            c, s = harmonics(np.arange(series.shape[-1]), mode.problem.even, phi[some])
            f_rho, e_rho, psi = np.einsum("rpm,pam->rpa", series[0::2], c)
            f_phi, e_phi, curl = np.einsum("rpm,pam->rpa", series[1::2], s)
            # On the bend's axis the field is zero.
            h = 1 + rho[some] * cosine / self._radius
            over_h = self.mode.n_eff / np.where(h == 0, 1, h)
            radial, azimuthal = np.array([e_rho, -f_phi * over_h]), np.array([e_phi, f_rho * over_h])
            out[:, 0, some], out[:, 1, some] = radial * cosine - azimuthal * sine, radial * sine + azimuthal * cosine
            out[:, 2, some] = 1j * psi * over_h, -1j * curl
        return np.asarray(out * (self._k / np.sqrt(self.mode.n_eff)))

    def transverse(self, mode: Eigenmode, rho: NDArray[Any], phi: Floats) -> Complexes:
        """e and Z₀g as (e or g, x or y, ...), with the sign of `basis/`. `rho` is a column, or like `phi`."""
        turns = phi if rho.shape[1] == 1 else phi.reshape(-1, 1)
        e, h = self._sign * self._summed(mode, rho.reshape(-1, 1), turns)
        return np.array([e[:2], [h[1], -h[0]]]).reshape(2, 2, *phi.shape)

    def at(self, x: Floats, y: Floats, z: Floats) -> Complexes:
        """E and H for 1 W, as (E or H, point, component)."""
        rho, phi = np.hypot(x, y)[:, None], np.arctan2(y, x)[:, None]
        out = self._summed(self.reaching(float(rho.max(initial=0.0))), rho, phi)[..., 0]
        out[1] /= VACUUM_IMPEDANCE
        # A straight guide's TE mode has a real H_z.
        phase = 1 if self.mode.problem.order or self.mode.problem.even else 1j
        out *= phase * math.sqrt(2 * VACUUM_IMPEDANCE) * np.exp(1j * self._k * self.mode.n_eff * z)
        return out.transpose(0, 2, 1)

    def effective_area(self) -> float:
        radius = self.extent(2 - math.log(self._rtol) / 2)
        mode = self.reaching(radius)
        rho, weights = composite_gauss(self.cuts(mode, radius), 16)
        count = 2 * mode.tables[-1].shape[1] + 4
        phi = np.tile((np.arange(count) + 0.5) * (math.pi / count), (rho.size, 1))
        intensity = (np.abs(self._summed(mode, rho[:, None], phi)[0]) ** 2).sum(axis=0)
        weights = weights * rho * (2 * math.pi / count)
        return float((weights @ intensity).sum() ** 2 / (weights @ intensity**2).sum())
