"""The equations on one mesh as A(κ) = K − Σ a_t(κ) M_t, a nonlinear eigenproblem, and its tangent in κ².

A term t is a region, with a = κ²ε; or a region that is a wall, with a = iκn; or a mode of a port, with a = iY for its
admittance Y. That depends on the mode's β = √(κ²ε − cutoff²), which has a branch point at the cut-off.
"""

from functools import cached_property

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints
from fastray.body.elements import Mass, layout
from fastray.body.operator import Space, System, wall_sample
from fastray.body.resonance._resonator import Resonator
from fastray.rod.modes import TE


class Pencil:
    """The terms are the `regions` and then the ports' modes, each with its `filling` and its squared `cutoffs`."""

    def __init__(self, resonator: Resonator, space: Space) -> None:
        self.resonator, self.space, self.mesh, problem = resonator, space, space.mesh, resonator.problem
        self.problem, self.order, self.regions = problem, resonator.order, problem.index.size
        self.ends, cutoffs, is_te, filling = [], [], [], []
        for terminal in resonator.terminals:
            modes = terminal.modes(self.mesh, self.order)
            basis = terminal.basis(self.order, max(label.rank for label in modes.names))
            self.ends.append(modes.end)
            cutoffs += (basis.cutoffs / problem.wavenumber).tolist()
            is_te += [label.family == TE for label in basis.labels]
            filling += [terminal.region] * len(basis.labels)
        self.cutoffs: Floats = np.square(cutoffs)
        self.is_te: Bools = np.array(is_te, bool)
        self.filling: Ints = np.array(filling, np.int64)
        self._splits = np.cumsum([len(end.admittance) for end in self.ends])[:-1]
        self._wall = wall_sample(problem, self.mesh)
        unknowns, first = np.unique(space.tree.unknowns, return_index=True)
        self._first = first[unknowns >= 0]

    def packed(self, coefficients: Complexes) -> Complexes:
        """Each unknown once."""
        return coefficients.ravel()[self._first]

    def spread(self, values: Complexes) -> Complexes:
        return np.append(values, 0)[self.space.tree.unknowns]

    def factors(self, kappa: complex, near: Complexes | None = None) -> tuple[Complexes, Complexes, Complexes]:
        """Each a, its derivative by κ², and the β: those that leave or decay, or else those `near` to others."""
        (value, slope), solid = self.resonator.materials(kappa), self.problem.solid
        own = np.where(solid, 1j * kappa * value, kappa**2 * value)
        rates = np.where(solid, 1j * (value + kappa * slope), kappa * (2 * value + kappa * slope)) / (2 * kappa)
        filled, filled_rates = own[self.filling], rates[self.filling]
        beta = np.sqrt(filled - self.cutoffs + 1e-30j)
        wrong = ~is_physical(beta) if near is None else (beta * near.conj()).real < 0
        beta = np.where(wrong, -beta, beta)
        admittance = np.where(self.is_te, beta, filled / beta)
        by_filled = np.where(self.is_te, 1, 2 - filled / beta**2) / (2 * beta)
        return np.append(own, 1j * admittance), np.append(rates, 1j * by_filled * filled_rates), beta

    def system(self, factors: Complexes) -> System:
        own, ports = factors[: self.regions], np.split(-1j * factors[self.regions :], self._splits)
        problem = self.problem._replace(index=np.where(self.problem.solid, -1j * own, np.sqrt(own)))
        terms = [end._replace(admittance=one) for end, one in zip(self.ends, ports, strict=False)]
        return System(problem, self.space, self.order, terms)

    @cached_property
    def mass(self) -> Mass:
        return Mass(self.mesh, self.problem.wavenumber, self.order)

    @cached_property
    def _walls(self) -> tuple[tuple[Ints, Ints], Floats, Ints] | None:
        """The places, the matrices and the metal of the sides that have a surface impedance."""
        if self._wall is None:
            return None
        sample, metal = self._wall
        traces = sample.traces(self.order).real
        matrices = np.einsum("epcf,epcg->efg", traces * sample.measure.real[..., None, None], traces)
        return (sample.elements[:, None], layout(sample.degree).on_side[sample.sides]), matrices, metal

    def amplitudes(self, coefficients: Complexes) -> Complexes:
        """Those of the ports' modes."""
        each = [np.einsum("mef,ef->m", end.overlaps, coefficients[end.places]) for end in self.ends]
        return np.concatenate([np.zeros(0, np.complex128), *each])

    def port_loads(self, weights: Complexes) -> Complexes:
        loads = np.zeros(self.space.tree.unknowns.shape, np.complex128)
        for end, own in zip(self.ends, np.split(weights, self._splits), strict=False):
            np.add.at(loads, end.places, np.einsum("m,mef->ef", own, end.overlaps))
        return loads

    def times(self, weights: Complexes, coefficients: Complexes) -> Complexes:
        """Σ weights_t M_t x, as loads."""
        loads = self.mass.times(coefficients) * weights[self.mesh.region, None]
        if self._walls:
            places, matrices, metal = self._walls
            np.add.at(loads, places, weights[metal, None] * np.einsum("efg,eg->ef", matrices, coefficients[places]))
        if self.ends:
            loads += self.port_loads(weights[self.regions :] * self.amplitudes(coefficients))
        return loads

    def forms(self, coefficients: Complexes) -> tuple[Complexes, Floats]:
        """xᵀ M_t x for each term, and xᴴ M_t x without the matched layer."""
        loads, region = self.mass.times(coefficients), self.mesh.region
        plain = np.sum(loads * coefficients, axis=1)
        squares = np.sum(loads * coefficients.conj(), axis=1).real * ~self.is_stretched
        if self._walls:
            places, matrices, metal = self._walls
            loads, region = np.einsum("efg,eg->ef", matrices, coefficients[places]), np.append(region, metal)
            plain = np.append(plain, np.sum(loads * coefficients[places], axis=1))
            squares = np.append(squares, np.sum(loads * coefficients[places].conj(), axis=1).real)
        real, imaginary, squares = (np.bincount(region, one, self.regions) for one in (plain.real, plain.imag, squares))
        amplitudes = self.amplitudes(coefficients)
        return np.append(real + 1j * imaginary, amplitudes**2), np.append(squares, np.abs(amplitudes) ** 2)

    @cached_property
    def is_stretched(self) -> Bools:
        """The elements of the matched layer."""
        return np.asarray(self.mesh.shapes.corners.imag.any(axis=(1, 2)))[self.mesh.shapes.parent]

    @cached_property
    def branch_points(self) -> Complexes:
        """ln κ at each mode's cut-off. That of a TEM mode is far away."""
        first, last = self.resonator.span
        kappas = np.sqrt(self.cutoffs + 1e-300) / self.problem.index[self.filling]
        for mode in np.flatnonzero((np.abs(kappas) > first / 2) & (np.abs(kappas) < 2 * last)):
            for _ in range(8 if self.resonator.is_dispersive else 0):
                factors, rates, _ = self.factors(kappas[mode])
                miss = (factors[self.filling[mode]] - self.cutoffs[mode]) / rates[self.filling[mode]]
                kappas[mode] = np.sqrt(kappas[mode] ** 2 - miss)
        return np.log(kappas)


def is_physical(beta: Complexes) -> Bools:
    """Above its cut-off a port's mode leaves, and below it decays."""
    return np.asarray(beta.real + beta.imag > 0)
