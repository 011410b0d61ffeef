"""The roots of a pencil's tangent near one point, by Arnoldi's method with shift and invert.

The tangent is A(c) − μB, for μ = κ² − c². Near a cut-off, the modes that have it keep their exact admittance instead.
The unknown is then their β, in which the problem has no branch point and is linear again in more unknowns.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Ints, stop_if_given_up
from fastray.body.resonance._pencil import Pencil

_NO_MODES = np.zeros(0, np.int64)
_WIDE = 0.01


class Ritz(NamedTuple):
    """The roots in the unknown, which is μ or β; their vectors in the basis, as columns; their relative residuals."""

    roots: Complexes
    vectors: Complexes
    residuals: Floats


class Tangent:
    """`centre` is ln c. `exact` are the ports' modes with one cut-off nearby, if any. Roots lie within `radius`."""

    def __init__(self, pencil: Pencil, centre: complex, radius: float, exact: Ints = _NO_MODES) -> None:
        self.pencil, self.centre, self.radius, self.exact = pencil, centre, radius, exact
        self.square = cmath.exp(2 * centre)
        self.factors, self.rates, self.beta = pencil.factors(cmath.exp(centre))
        if pencil.resonator.is_dispersive and radius > _WIDE:
            # The materials are known on the real axis, and a wide disc is served best by their tangent there.
            real, regions = math.exp(centre.real), slice(pencil.regions)
            factors, rates, _ = pencil.factors(real)
            self.factors[regions], self.rates[regions] = (
                (factors + rates * (self.square - real**2))[regions],
                rates[regions],
            )
        if exact.size:
            filling, self.cutoff = pencil.filling[exact[0]], pencil.cutoffs[exact[0]]
            # μ = offset + β²/rate.
            self._rate = self.rates[filling]
            self._offset = (self.cutoff - self.factors[filling]) / self._rate
            # At the cut-off itself the admittance may be infinite, so the factors take that a little way off.
            apart = cmath.sqrt(self.factors[filling] - self.cutoff + 0.5j * radius * abs(self._rate * self.square))
            self.factors[pencil.regions + exact], self.rates[pencil.regions + exact] = self._exact_factors(apart), 0
        self.system = pencil.system(self.factors)
        # Orthonormal vectors, and A(c)⁻¹B times the first of them.
        self._basis = np.empty((16, pencil.space.tree.size), np.complex128)
        self._hessenberg, self._count, self.steps = np.zeros((256, 256), np.complex128), 0, 0
        self._random, self._amplitudes = np.random.default_rng(0), list[Complexes]()
        units = np.eye(pencil.cutoffs.size)[exact]
        self._responses = [self._added(self.system.solve(pencil.port_loads(unit + 0j))) for unit in units]
        self.add_start()

    def _exact_factors(self, beta: complex) -> Complexes:
        return 1j * np.where(self.pencil.is_te[self.exact], beta, beta + self.cutoff / beta)

    def shift_of(self, roots: Complexes) -> Complexes:
        """μ."""
        return self._offset + roots**2 / self._rate if self.exact.size else roots

    def places_of(self, roots: Complexes) -> Complexes:
        """ln κ."""
        return np.asarray(np.log(self.square + self.shift_of(roots)) / 2, np.complex128)

    def factors_at(self, root: complex) -> Complexes:
        factors = self.factors + self.shift_of(np.array(root)) * self.rates
        if self.exact.size:
            factors[self.pencil.regions + self.exact] = self._exact_factors(root)
        return factors

    def circle(self, radius: float, turns: Complexes) -> Complexes:
        """The unknown at points of the unit circle or at 0, for a contour around the disc of this radius in ln κ."""
        if self.exact.size:
            # The middle misses the pole of a TM mode's admittance.
            return np.sqrt(np.expm1(2 * radius) * abs(self._rate * self.square)) * (1.03 * turns + 0.02 + 0.02j)
        return self.square * np.expm1(2 * radius * turns)

    def add_start(self) -> None:
        """One more random vector. Each finds one of the resonances that share a wavenumber."""
        noise = self.pencil.spread(self._random.standard_normal(self._basis.shape[1]).astype(np.complex128))
        self._added(self.system.solve(self.pencil.times(self.rates, noise)))

    def _added(self, coefficients: Complexes) -> Complexes:
        """Extend the basis to hold a vector, and return its coordinates. Gram and Schmidt's method is done twice."""
        vector, count = self.pencil.packed(coefficients), self._count
        coordinates = np.zeros(len(self._hessenberg), np.complex128)
        for _ in range(2):
            along = (self._basis[:count] @ vector.conj()).conj()
            vector -= along @ self._basis[:count]
            coordinates[:count] += along
        coordinates[count] = np.linalg.norm(vector)
        if count == len(self._basis):
            self._basis = np.vstack([self._basis, np.empty_like(self._basis)])
        self._basis[count], self._count = vector / coordinates[count], count + 1
        if self.exact.size:
            self._amplitudes.append(self.pencil.amplitudes(self.pencil.spread(self._basis[count]))[self.exact])
        return coordinates

    def advance(self, steps: int) -> Ritz:
        for _ in range(steps):
            stop_if_given_up()
            loads = self.pencil.times(self.rates, self.pencil.spread(self._basis[self.steps]))
            self._hessenberg[:, self.steps] = self._added(self.system.solve(loads))
            self.steps += 1
        square, rest = np.split(self._hessenberg[: self._count, : self.steps], [self.steps])
        if self.exact.size:
            roots, vectors = self._roots_in_beta(square)
        else:
            inverses, vectors = np.linalg.eig(square)
            roots = 1 / (inverses + 1e-300)
        return Ritz(roots, vectors, np.abs(self.shift_of(roots)) * np.linalg.norm(rest @ vectors, axis=0))

    def _roots_in_beta(self, square: Complexes) -> tuple[Complexes, Complexes]:
        """The unknowns are y, βy, and each TM mode's amplitude over β."""
        from scipy.linalg import eig

        size, is_tm = len(square), ~self.pencil.is_te[self.exact]
        responses, amplitudes = np.transpose(self._responses)[:size], np.transpose(self._amplitudes)[:, :size]
        held = responses * self.factors[self.pencil.regions + self.exact]
        left, right = np.zeros((2, *[2 * size + np.count_nonzero(is_tm)] * 2), np.complex128)
        first, second, third = slice(size), slice(size, 2 * size), slice(2 * size, None)
        left[first, first] = np.eye(size) - self._offset * square + held @ amplitudes
        left[first, third] = -1j * self.cutoff * responses[:, is_tm]
        right[first, first], right[first, second] = 1j * responses @ amplitudes, square / self._rate
        left[second, second] = right[second, first] = np.eye(size)
        left[third, first], right[third, third] = amplitudes[is_tm], np.eye(int(is_tm.sum()))
        roots, vectors = eig(left, right)
        finite = np.abs(roots) < 1e6
        return roots[finite], vectors[first, finite] / (np.linalg.norm(vectors[first, finite], axis=0) + 1e-300)

    def coefficients(self, vector: Complexes) -> Complexes:
        return self.pencil.spread(vector @ self._basis[: vector.size])
