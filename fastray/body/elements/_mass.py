"""Products with the mass matrix ∫ E · v ρ dρ dz, by the quadrature of the assembly and with no matrix stored."""

import numpy as np

from fastray._core import Complexes
from fastray.body.elements._basis import rule_table
from fastray.body.elements._products import product
from fastray.body.elements._sample import Sample
from fastray.body.mesh import Mesh


class Mass:
    """E depends on three sums of the basis's terms, and `metric` is the matrix of E · v in those, at each point."""

    def __init__(self, mesh: Mesh, wavenumber: float, order: int) -> None:
        sample = Sample.within(mesh, wavenumber, np.arange(len(mesh.vertices)), extra=1)
        table = rule_table(sample.degree, sample.degree + 1).copy()
        table[:, :2] += bool(order) * table[:, 4:]
        self._table = np.ascontiguousarray(table[:, [0, 1, 3]].transpose(1, 0, 2).reshape(-1, sample.size))
        self._transposed = np.ascontiguousarray(self._table.T)
        rho, _, rho_xi, rho_eta, z_xi, z_eta = np.moveaxis(sample.frames, -1, 0)
        scale = (rho / order if order else 1) / (rho_xi * z_eta - rho_eta * z_xi)
        radial, axial = (scale * z_eta, -scale * z_xi, 1 / order if order else 0), (-scale * rho_eta, scale * rho_xi, 0)
        self.metric = [
            [sample.measure * (radial[i] * radial[j] + axial[i] * axial[j]) for j in range(3)] for i in range(3)
        ]
        self.metric[2][2] += sample.measure * (1 if order else rho**2)

    def times(self, coefficients: Complexes) -> Complexes:
        """The loads on each element's unknowns."""
        terms = product(coefficients, self._transposed).reshape(len(coefficients), 3, -1)
        weighted = np.empty_like(terms)
        for row, (first, second, third) in enumerate(self.metric):
            weighted[:, row] = first * terms[:, 0] + second * terms[:, 1] + third * terms[:, 2]
        return product(weighted.reshape(len(terms), -1), self._table)
