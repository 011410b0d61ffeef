"""Maxwell's equations in a bent guide, as the symmetric pencil (A + n_eff² B) x = 0, with lengths in units of 1/k₀.

With h = 1 + x/R the bend is exactly a straight guide whose ε and μ are multiplied by diag(h, h, 1/h). The unknowns are
f and ψ, where the transverse E is f + ∇ψ, E_z = i n_eff ψ/h, and Z₀ H × ẑ = n_eff f/h:

    A = ∫ h (curl f)² − ε h (f + ∇ψ)² dA,        B = ∫ (f² − ε ψ²)/h dA.

f_ρ and ψ are series in C_m(φ), and f_φ in S_m(φ): (cos mφ, −sin mφ) where E_x is even in y, else (sin mφ, cos mφ).
Along the radius ρ f_φ and ψ are continuous polynomials and f_ρ is one degree lower, as in Nédélec's edge elements.
These hold every gradient, and so have no spurious modes.

A ring's coefficients are a table with a column for each m, and rows ρ f_φ, ψ, f_ρ for each shape function in turn. So
rows 0 and 1 are on its inner edge, rows 3 and 4 on its outer edge, and a higher degree only adds rows.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import zgetrf, zgetrs

from fastray._core import Complexes, Floats, Ints, stop_if_given_up
from fastray.rod.bend._geometry import CrossSection
from fastray.rod.bend._mesh import Ring, reference_element

U, PSI, RADIAL = slice(0, None, 3), slice(1, None, 3), slice(2, None, 3)


def harmonics(orders: Ints, even: bool, phi: Floats) -> tuple[Floats, Floats]:
    """C_m and S_m as (φ, m), orthonormal round the circle. One of the two of order 0 is zero."""
    angles, norm = np.multiply.outer(phi, orders), 1 / np.sqrt(np.where(orders, math.pi, 2 * math.pi))
    cosine, sine = np.cos(angles) * norm, np.sin(angles) * norm
    return (cosine, -sine) if even else (sine, cosine)


@lru_cache(maxsize=256)
def _products(first: int, stop: int, even: bool) -> tuple[NDArray[Any], ...]:
    """∫ C_m C_n w dφ and ∫ S_m S_n w dφ are `near` w_|m−n| + `far` w_(m+n), in the Fourier coefficients of w."""
    m = np.arange(first, stop)
    near = np.outer(*[np.where(m, 1.0, math.sqrt(0.5))] * 2)
    far = np.array([near, -near] if even else [-near, near])
    difference, total = np.abs(m[:, None] - m), m[:, None] + m
    one, cosine = (near * (difference == j) + far * (total == j) for j in (0, 1))
    return difference, total, near, far, one, cosine / 2


class Sample(NamedTuple):
    """The Fourier coefficients of a field at some radii, as (radius, m)."""

    f_rho: Complexes
    f_phi: Complexes
    e_rho: Complexes
    e_phi: Complexes
    psi: Complexes
    curl: Complexes

    @classmethod
    def of(cls, table: Complexes, orders: Ints, rho: Any, values: Any, slopes: Any, radial: Any) -> "Sample":
        rho = rho[:, None]
        f_rho, f_phi, psi = radial @ table[RADIAL], values @ table[U] / rho, values @ table[PSI]
        curl = (slopes @ table[U] - orders * f_rho) / rho
        return cls(f_rho, f_phi, f_rho + slopes @ table[PSI], f_phi + orders * psi / rho, psi, curl)


class Element:
    """A ring at one degree, with the orders in `orders`."""

    def __init__(
        self, section: CrossSection, ring: Ring, degree: int, orders: range, even: bool, curvature: float
    ) -> None:
        t, weights, self.values, slopes, self.radial = reference_element(
            degree, ring.endless, ring.inside and section.profile is not None
        )
        self.ring, self.orders = ring, np.array(orders)
        self.rho, self.slopes = ring.start + t * ring.width, slopes / ring.width
        self.weights, self.permittivity = weights * ring.width * self.rho, section.permittivity(ring.layer, self.rho)
        self.shape = (2 * self.values.shape[1] + self.radial.shape[1], len(orders))
        # h and 1/h between the C and between the S, as (C or S, node, m, n). The series of 1/h is geometric.
        difference, total, near, far, one, cosine = _products(orders.start, orders.stop, even)
        lean = self.rho * curvature
        root = np.sqrt(1 - lean**2)
        series = np.vander(-lean / (1 + root), 2 * orders.stop, increasing=True) / root[:, None]
        self.h = one[:, None] + cosine[:, None] * lean[:, None, None]
        self.inverse_h = series[:, difference] * near + series[:, total] * far[:, None]
        # B is `_basis` transposed, times `_metric`, times `_basis`.
        basis = np.zeros((3, t.size, self.shape[0]), np.complex128)
        basis[0, :, U], basis[1, :, PSI], basis[2, :, RADIAL] = (
            self.values / self.rho[:, None],
            self.values,
            self.radial,
        )
        self._basis = basis.reshape(-1, self.shape[0])
        factors = np.array([self.weights, -self.permittivity * self.weights, self.weights], np.complex128)
        self._metric = (self.inverse_h[[1, 0, 0]] * factors[..., None, None]).reshape(-1, len(orders), len(orders))
        self.absent = np.zeros(self.shape, bool)
        if not orders.start:
            for rows in (U,) if even else (PSI, RADIAL):
                self.absent[rows, 0] = True

    def times_b(self, table: Complexes) -> Complexes:
        return np.asarray(self._basis.T @ (self._metric @ (self._basis @ table)[:, :, None])[:, :, 0])

    def tested(self, f_rho: Complexes, f_phi: Complexes, psi: Complexes) -> Complexes:
        """B in the straight guide, times a field of one order that is given at the nodes."""
        return np.asarray(self._basis.T @ (np.array([f_phi, -self.permittivity * psi, f_rho]) * self.weights).ravel())

    def sample(self, table: Complexes) -> Sample:
        return Sample.of(table, self.orders, self.rho, self.values, self.slopes, self.radial)

    def matrix(self, shift: complex) -> Complexes:
        """A + shift B, as (row, m, row, n)."""
        m, (rows, count) = self.orders, self.shape
        w, permittivity = self.weights[:, None, None], self.permittivity[:, None, None]
        over = w / self.rho[:, None, None] ** 2
        curl, mass_c, shift_c = over * self.h[1], -permittivity * w * self.h[0], shift * w * self.inverse_h[0]
        mass_s, both = -permittivity * curl, np.outer(m, m)
        n, d, p = self.values, self.slopes, self.radial
        out = np.empty((rows, count, rows, count), np.complex128)

        def put(first: slice, second: slice, *terms: tuple[Any, Any, Any]) -> None:
            shapes = np.concatenate([left[:, :, None] * right[:, None] for left, right, _ in terms])
            angular = np.concatenate([term[2] for term in terms])
            block = shapes.reshape(len(shapes), -1).T @ angular.reshape(len(shapes), -1)
            block = block.reshape(*shapes.shape[1:], count, count)
            out[first, :, second] = block.transpose(0, 2, 1, 3)
            if first != second:
                out[second, :, first] = block.transpose(1, 3, 0, 2)

        put(RADIAL, RADIAL, (p, p, curl * both + mass_c + shift_c))
        put(RADIAL, U, (p, d, -m[:, None] * curl))
        put(RADIAL, PSI, (p, d, mass_c))
        put(U, U, (d, d, curl), (n, n, mass_s + shift * over * self.inverse_h[1]))
        put(U, PSI, (n, n, mass_s * m))
        put(PSI, PSI, (d, d, mass_c), (n, n, mass_s * both - permittivity * shift_c))
        return out


class Pencil:
    """The elements of a whole cross-section. A vector is their tables in a row, so it holds each shared edge twice.

    In a field the two copies are equal. In a product with B they are to be added.
    """

    def __init__(
        self, section: CrossSection, rings: list[Ring], sizes: list[tuple[int, range]], even: bool, curvature: float
    ) -> None:
        self.elements = [
            Element(section, ring, *size, even, curvature) for ring, size in zip(rings, sizes, strict=True)
        ]
        first, last = self.elements[0], self.elements[-1]
        # On a perfect conductor the tangential E is zero. On the axis, all is but ψ of order 0.
        first.absent[0] = True
        first.absent[1] |= (first.orders > 0) | bool(first.ring.start)
        last.absent[3:5] |= not last.ring.endless
        self._ends = np.cumsum([0] + [math.prod(element.shape) for element in self.elements]).tolist()
        self.size = self._ends[-1]

    def tables(self, vector: Complexes) -> list[Complexes]:
        ends = self._ends
        return [vector[ends[i] : ends[i + 1]].reshape(element.shape) for i, element in enumerate(self.elements)]

    def times_b(self, vector: Complexes) -> Complexes:
        tables = zip(self.elements, self.tables(vector), strict=True)
        return np.concatenate([element.times_b(table).ravel() for element, table in tables])

    def embedded(self, tables: list[Complexes], first_order: int = 0) -> Complexes:
        """The vector of a field with fewer rings, degrees or orders."""
        vector = np.zeros(self.size, np.complex128)
        for new, old in zip(self.tables(vector), tables, strict=False):
            old = old[: len(new), : new.shape[1]]
            new[: len(old), first_order : first_order + old.shape[1]] = old
        return vector


class Factors:
    """A + shift B, eliminated ring by ring from the outside in.

    `outside` is the Schur complement of all beyond the guide on its surface: the Dirichlet-to-Neumann map.
    """

    def __init__(self, pencil: Pencil, shift: complex) -> None:
        self.pencil, self.shift = pencil, shift
        self._steps: list[tuple[Any, ...]] = []
        self.outside: Complexes | None = None
        schur = None
        for element in reversed(pencil.elements):
            stop_if_given_up()
            matrix, count = element.matrix(shift), element.shape[1]
            if schur is not None:
                matrix[3:5, :, 3:5] += schur[:, :count, :, :count]
                if element.ring.inside and self.outside is None:
                    self.outside = schur[:, :count, :, :count]
            absent = np.flatnonzero(element.absent)
            matrix = matrix.reshape(element.absent.size, -1)
            matrix[absent], matrix[:, absent] = 0, 0
            matrix[absent, absent] = 1
            edge = 0 if element is pencil.elements[0] else 2 * count
            lu, pivots, singular = zgetrf(matrix[edge:, edge:].T)
            if singular:
                # The shift is an eigenvalue to the last bit, which suits inverse iteration.
                lu[singular - 1, singular - 1] = 1e-30
            response = zgetrs(lu, pivots, matrix[:edge, edge:].T)[0] if edge else None
            if response is not None:
                schur = (matrix[:edge, :edge] - matrix[:edge, edge:] @ response).reshape(2, count, 2, count)
            self._steps.append((lu, pivots, response, absent, edge))

    def solve(self, product: Complexes) -> Complexes:
        vector = product.copy()
        tables, passed = self.pencil.tables(vector), None
        for table, (lu, pivots, response, absent, edge) in zip(reversed(tables), self._steps, strict=True):
            if passed is not None:
                table[3:5] += passed[:, : table.shape[1]]
            flat = table.reshape(-1)
            flat[absent] = 0
            if edge:
                passed = (flat[:edge] - flat[edge:] @ response).reshape(2, -1)
            flat[edge:] = zgetrs(lu, pivots, flat[edge:])[0]
        for inner, table, (_, _, response, _, edge) in zip(tables, tables[1:], self._steps[-2::-1], strict=False):
            table[:2] = 0
            table[:2, : inner.shape[1]] = inner[3:5]
            flat = table.reshape(-1)
            flat[edge:] -= response @ flat[:edge]
        return vector
