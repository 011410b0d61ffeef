"""The mode of a rod with one step in its index, where closed forms replace most integrals."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, Ints, Values, flat, flat_or_single, paced, read_only
from fastray._jit import LANES, empty_aligned
from fastray.materials import log_index_rates
from fastray.rod.modes import numbers
from fastray.rod.modes._geometry import guide_without_v
from fastray.rod.modes._names import LP
from fastray.rod.modes._solution import ModeSolution
from fastray.rod.modes.roots import cutoff_of, equation_order, solved


class _Step(ModeSolution):
    dtype: DTypeLike

    @cached_property
    def edges(self) -> Floats:  # type: ignore[override]
        return flat(self.guide.rod.radius, self.guide.shape)[None]

    @cached_property
    def indices(self) -> NDArray[Any]:  # type: ignore[override]
        return np.array([flat(index, self.guide.shape, self.dtype) for index in (self.guide.core, self.guide.outer)])

    def nearby(self, wavelength: Values) -> ModeSolution:
        guide, *root = solved(guide_without_v(self.guide.rod, wavelength, self.guide.lossy), self.label)
        return step_solution(guide, self.label, *root)

    def cutoff_v(self) -> Values:
        return np.broadcast_to(cutoff_of(self.label, self.guide.core.real, self.guide.outer.real), self.guide.shape)[()]

    def _index_rates(self, order: int) -> list[tuple[Values, Values]]:
        rod, wavelength, lossy = self.guide.rod, self.guide.wavelength, self.guide.lossy
        return [
            log_index_rates(name, getattr(rod, name), wavelength, lossy=lossy, order=order)
            for name in ("index", "outer_index")
        ]

    def index_rates(self) -> NDArray[Any]:
        return np.array([np.broadcast_to(rate, self.guide.shape).ravel() for rate, _ in self._index_rates(1)])

    def _roots(self, w: Values) -> numbers.RootArrays:
        columns = (flat_or_single(row, self.guide.shape, self.dtype) for row in (self.u, w, *self.guide[2:4]))
        return numbers.RootArrays(self.label.family, equation_order(self.label), *columns)

    def _rows(self, count: int, first: int, kernel: Any, *arguments: Any) -> NDArray[Any]:
        """A kernel's results for each rod. It surely does `first` rods of a low order in a moment."""
        out = empty_aligned((count, math.prod(self.guide.shape)), self.dtype)
        for some in paced("modes", out.shape[1], first // (1 + (self.label.order + self.label.rank) // 8), LANES):
            kernel(*arguments, some.start, some.stop, out)
        return out.reshape(count, *self.guide.shape)

    def _scalar_parts(self, parts: Complexes, design: Ints, rho: Floats) -> Complexes:
        """ψ and dψ/dρ, from the vector parts that stand for an LP mode of a rod of unit radius."""
        psi = math.sqrt(2) * parts[0]
        return np.array([psi, self.label.order / np.maximum(rho, 1e-300) * psi + self.k[design] * parts[5]])


class _Lossless(_Step):
    dtype = np.float64

    def parts(self, design: Ints, layer: Ints, rho: Floats) -> Complexes:
        radius, zero = self.edges[0, design], read_only([0.0])
        r = np.where(layer, np.maximum(rho / radius, np.nextafter(1, 2)), np.minimum(rho / radius, 1))
        out = np.empty((2, rho.size, 3), np.complex128)
        points = numbers.Points(read_only(r), zero, zero, read_only(design, np.int64))
        numbers.fields(self._roots(self.w), points, (1 + 0j, 0j), 0, rho.size, out)
        parts = np.concatenate([out[0].T, VACUUM_IMPEDANCE * out[1].T]) / radius
        return self._scalar_parts(parts, design, rho) if self.label.family == LP else parts

    def power_fraction(self) -> Values:
        return self._usual_shares[0]

    def layer_powers(self) -> Floats:
        return np.stack([self._shares[0], self._shares[4]], axis=-1)

    def group_index(self) -> Values:
        if not (callable(self.guide.rod.index) or callable(self.guide.rod.outer_index)):
            return self._usual_shares[1]
        (core, _), (outer, _) = self._index_rates(1)
        return self._shares[1] + self.loss_rate(core, outer)

    def dispersion(self) -> Values:
        path = tuple(flat_or_single(rate, self.guide.shape) for rates in self._index_rates(2) for rate in rates)
        return self._rows(1, 2**16, numbers.rates, self._roots(self.w), path)[0] / -self.guide.wavelength

    def loss_rate(self, inner: Values, outer: Values) -> Values:
        # A loss tangent δ adds iδ/2 to ln(index).
        return self._shares[2] * inner + self._shares[3] * outer

    def effective_area(self) -> Values:
        return self._rows(1, 2**12, numbers.effective_areas, self._roots(self.w))[0] * self.guide.rod.radius**2

    def mode_field_diameter(self) -> Values:
        with np.errstate(divide="ignore"):
            return math.sqrt(8) * self.guide.rod.radius / np.sqrt(self._shares[5])

    def field(self, x: Floats, y: Floats, z: Floats, mix: tuple[complex, complex], out: Complexes) -> None:
        if self.label.family == LP:
            super().field(x, y, z, mix, out)
            return
        rods, radius, shape = self.guide.shape, self.guide.rod.radius, out.shape[1:-1]
        points = numbers.Points(
            flat_or_single(x / radius, shape),
            flat_or_single(y / radius, shape),
            flat_or_single(self.n_eff * (2 * math.pi / self.guide.wavelength) * z, shape),
            flat_or_single(np.arange(math.prod(rods)).reshape(rods), shape, np.int64),
        )
        roots, mix = self._roots(self.w), mix if self.label.order else (1 + 0j, 0j)
        for some in paced("field", math.prod(shape), 2**16 // (1 + self.label.order // 8), LANES):
            numbers.fields(roots, points, mix, some.start, some.stop, out.reshape(2, -1, 3))
        out /= np.asarray(radius)[..., None]

    @cached_property
    def _amplitudes(self) -> Complexes:
        return np.where(np.isnan(self.flat_index), np.nan, 1 + 0j)

    @cached_property
    def _usual_shares(self) -> Floats:
        return self._rows(2, 2**20, numbers.shares, self._roots(self.w))

    @cached_property
    def _shares(self) -> Floats:
        return self._rows(6, 2**20, numbers.shares, self._roots(self.w))


class _Lossy(_Step):
    dtype = np.complex128

    def parts(self, design: Ints, layer: Ints, rho: Floats) -> Complexes:
        out = np.empty((6, rho.size), np.complex128)
        points = read_only(design, np.int64), read_only(layer, np.int64), read_only(rho / self.edges[0, design])
        numbers.lossy_parts(self._complex_roots, points, out)
        return self._scalar_parts(out, design, rho) if self.label.family == LP else out

    def layer_powers(self) -> Floats:
        return np.moveaxis(self._shares[:2].real, 0, -1)

    def group_index(self) -> Values:
        (core, _), (outer, _) = self._index_rates(1)
        return (self._shares[2] * (1 + core) + self._shares[3] * (1 + outer)).real

    def dispersion(self) -> Values:
        # For its warning about a table that cannot give a second derivative.
        self._index_rates(2)
        return super().dispersion()

    def loss_rate(self, inner: Values, outer: Values) -> Values:
        return self._shares[2].real * inner + self._shares[3].real * outer

    @cached_property
    def _complex_roots(self) -> numbers.RootArrays:
        return self._roots(self._shaped(self.flat_w))

    @cached_property
    def _shares(self) -> Complexes:
        return self._rows(4, 2**12, numbers.lossy_shares, self._complex_roots)


def step_solution(guide: Any, *root: Any) -> ModeSolution:
    return (_Lossy if guide.lossy else _Lossless)(guide, *root)
