"""The equations of one azimuthal order on one mesh, factored once for any number of loads.

The elimination does not pivot, so each solution is checked. The matrix A is not kept, but Ar is, for one random vector
r. A is symmetric, so (Ar)·x − r·b is a random projection of the residual (Freivalds). If that is large, GMRES recovers.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, DesignError, Floats, Ints, in_threads, paced, require_room, thread_count
from fastray._jit import empty_aligned, zeros_aligned
from fastray.body.elements import (
    Operator,
    Sample,
    SideSample,
    Tree,
    add_into,
    dissect,
    eliminate,
    factor_subtree,
    frames_at,
    layout,
    padded,
    product,
    product_table,
    scratch_size,
    substitute,
    triangle_rule,
)
from fastray.body.geometry import VOID
from fastray.body.mesh import Mesh
from fastray.body.operator._problem import Problem

# A task is a subtree of about 2⁷ elements, and a larger front than this is worth a thread of its own.
_SUBTREE_DEPTH = 7
_LARGE_FRONT = 300
# The largest residual, relative to the terms that make it.
_RESIDUAL = 1e-9
# The factors of a wavenumber with this share of loss have no tiny pivot, and serve as a preconditioner.
_DAMPING = 1e-6
_MOST_ITERATIONS = 40
_ELEMENTS_A_PASS = 512


class ModalTerm(NamedTuple):
    """−i Σ admittance × (∫ E · mode) (∫ v · mode), with each mode's `overlaps` with the functions at `places`.

    The admittance is a symmetric matrix if the modes are coupled.
    """

    places: tuple[Ints, Ints]
    overlaps: Floats
    admittance: Complexes

    def currents(self, amplitudes: np.ndarray) -> Complexes:
        """For the modes along a last axis."""
        return np.asarray(amplitudes @ self.admittance if self.admittance.ndim > 1 else amplitudes * self.admittance)


class Space(NamedTuple):
    """A mesh and its unknowns, which serve every order and wavelength."""

    mesh: Mesh
    tree: Tree

    def bytes(self, channels: int) -> int:
        """What a solution takes: the factors of the orders that are solved at one time, and all coefficients."""
        factors = 10 * int(self.tree.fronts.offsets[-1])
        return factors * min(channels, thread_count()) + 16 * channels * self.tree.unknowns.size


def space_of(mesh: Mesh, perfect: Bools) -> Space:
    return Space(mesh, dissect(mesh, (mesh.beyond >= VOID) & perfect[np.maximum(mesh.beyond, VOID)]))


def wall_sample(problem: Problem, mesh: Mesh) -> tuple[SideSample, Ints] | None:
    """The sides that have a surface impedance, and the region of the metal behind each."""
    elements, sides = np.nonzero(~problem.perfect[np.maximum(mesh.beyond, VOID)])
    if not elements.size:
        return None
    return Sample.along(mesh, problem.wavenumber, elements, sides, mesh.resolution.degree + 3), mesh.beyond[
        elements, sides
    ]


def _sharing(kinds: list[int]) -> tuple[Ints, Ints, Ints]:
    """The first element of each kind, and the `row` and `slot` of an `Operator`. The slot 0 is for all lone ones."""
    firsts: dict[int, int] = {}
    slots: dict[int, int] = {}
    for element, kind in enumerate(kinds):
        if firsts.setdefault(kind, element) != element:
            slots.setdefault(kind, len(slots) + 1)
    first, row = np.array([*firsts.values()], np.int64), np.full(len(kinds), -1)
    row[first] = np.arange(first.size)
    return first, row, np.array([slots.get(kind, 0) for kind in kinds], np.int64)


class System:
    def __init__(self, problem: Problem, space: Space, order: int, terms: Sequence[ModalTerm] = ()) -> None:
        self.problem, self.order, self.terms, (self.mesh, self.tree) = problem, order, terms, space
        self._probe = np.append(0, np.random.default_rng(0).uniform(-1, 1, self.tree.size))[self.tree.unknowns + 1]
        self._response = np.empty(self._probe.shape, np.complex128)
        self.fronts = fronts = self.tree.fronts
        require_room(10 * int(fronts.offsets[-1]), "this body's equations", "free some, or solve fewer at a time")
        self.factors = empty_aligned((fronts.offsets[-1],), np.float64)
        self._wall, self._walls = self._impedances()

        depth = self.tree.leaves.size.bit_length() - 1
        # A port adds to the root's front. Without one, halving a small tree costs more than it gains.
        top = 0 if not terms and depth <= _SUBTREE_DEPTH + 1 else max(1, depth - _SUBTREE_DEPTH)
        reduced = in_threads(self._subtree, range(2**top, 2 ** (top + 1)))
        for level in range(top - 1, -1, -1):
            nodes = range(2**level, 2 ** (level + 1))
            tasks = [(node, reduced[2 * rank], reduced[2 * rank + 1]) for rank, node in enumerate(nodes)]
            large = fronts.sizes[nodes].max() > _LARGE_FRONT
            reduced = in_threads(lambda task: self._join(*task), tasks, worthwhile=large)
        self._add_terms(self._probe, self._response)

    def solve(self, loads: Complexes) -> Complexes:
        """Each element's coefficients, for the loads on its unknowns."""
        summed = self._summed(loads)
        coefficients = self._spread(self._substituted(summed))
        return coefficients if self._fits(coefficients, loads) else self._recovered(summed, loads)

    def times(self, coefficients: Complexes) -> Complexes:
        """The loads that some coefficients answer to, by quadrature and without the factors."""
        loads, mesh, problem = np.empty_like(coefficients), self.mesh, self.problem
        for some in paced("residual", len(loads), _ELEMENTS_A_PASS):
            sample = Sample.within(mesh, problem.wavenumber, np.arange(some.start, some.stop), extra=1)
            field = sample.fields(self.order, coefficients)
            field[..., :3] *= -(problem.detuning**2) * problem.permittivity(mesh.region[some], sample.rho)[..., None]
            field[..., 3:] *= 1j
            loads[some] = sample.load(self.order, field)
        elements, sides = np.nonzero(self._wall >= 0)
        if elements.size:
            places = elements[:, None], layout(mesh.resolution.degree).on_side[sides]
            np.add.at(loads, places, np.einsum("efg,eg->ef", self._walls, coefficients[places]))
        self._add_terms(coefficients, loads)
        return loads

    def log_determinant(self) -> complex:
        """ln det A, but for a multiple of 2πi: the sum over the pivots."""
        _, _, sizes, kept, offsets = self.fronts
        counts = (sizes - kept)[1:]
        node = np.repeat(np.arange(1, sizes.size), counts)
        firsts = np.repeat(np.cumsum(counts) - counts, counts)
        row = sizes[node] - 1 - (np.arange(node.size) - firsts)
        widths = padded(row + 1)
        before = 2 * (np.cumsum(widths) - widths)
        places = offsets[node] + before - before[firsts] + row
        real, imaginary = self.factors[places], self.factors[places + widths]
        return complex(np.log(real**2 + imaginary**2).sum() / 2, np.arctan2(imaginary, real).sum())

    def _add_terms(self, coefficients: np.ndarray, loads: Complexes) -> None:
        for term in self.terms:
            amplitudes = np.einsum("mef,ef->m", term.overlaps, coefficients[term.places])
            np.add.at(loads, term.places, np.einsum("m,mef->ef", -1j * term.currents(amplitudes), term.overlaps))

    def _summed(self, loads: Complexes) -> Complexes:
        unknowns, count = self.tree.unknowns.ravel() + 1, self.tree.size + 1
        return (
            np.bincount(unknowns, loads.real.ravel(), count) + 1j * np.bincount(unknowns, loads.imag.ravel(), count)
        )[1:]

    def _spread(self, values: Complexes) -> Complexes:
        return np.append(values, 0)[self.tree.unknowns]

    def _substituted(self, summed: Complexes) -> Complexes:
        values = summed.astype(np.complex128)
        substitute(self.fronts, self.factors, values, np.zeros(2 * padded(self.fronts.sizes.max())))
        return values

    def _fits(self, coefficients: Complexes, loads: Complexes) -> bool:
        with np.errstate(all="ignore"):
            terms = (self._response * coefficients).ravel()
            residual, parts = terms.sum() - np.einsum("ef,ef", self._probe, loads), terms.view(np.float64)
            return bool(abs(residual) <= _RESIDUAL * np.sqrt(np.einsum("i,i", parts, parts)) < np.inf)

    def _recovered(self, summed: Complexes, loads: Complexes) -> Complexes:
        from scipy.sparse.linalg import LinearOperator, gmres

        damped = self._damped
        preconditioned = LinearOperator(
            (summed.size, summed.size),
            lambda values: damped._substituted(self._summed(self.times(self._spread(values)))),
            dtype=np.complex128,
        )
        start = damped._substituted(summed)
        values = gmres(preconditioned, start, start, rtol=_RESIDUAL / 1e3, restart=_MOST_ITERATIONS, maxiter=1)[0]
        if not self._fits(coefficients := self._spread(values), loads):
            detail = (
                f" at the wavelength {self.problem.wavelength:.10g}: a lossless part resonates there. Add a little loss"
            )
            raise DesignError("the body's equations are singular", detail)
        return coefficients

    @cached_property
    def _damped(self) -> "System":
        problem = self.problem._replace(detuning=self.problem.detuning * (1 + 1j * _DAMPING))
        return System(problem, Space(self.mesh, self.tree), self.order, self.terms)

    def _impedances(self) -> tuple[Ints, Complexes]:
        """−i n ∫ E · v ρ ds for each side on a wall of admittance n, and each side's row among those, or −1."""
        wall, found = np.full(self.mesh.beyond.shape, -1), wall_sample(self.problem, self.mesh)
        if found is None:
            return wall, np.zeros((0, 0, 0), dtype=np.complex128)
        sample, metal = found
        wall[sample.elements, sample.sides] = np.arange(metal.size)
        traces = sample.traces(self.order).real
        mass = np.einsum("epcf,epcg->efg", traces * sample.measure.real[..., None, None], traces)
        admittance = self.problem.admittance[metal, None, None]
        return wall, np.ascontiguousarray(-1j * self.problem.detuning * admittance * mass)

    def _subtree(self, node: int) -> Floats:
        """The front of a node, with all eliminated that can be."""
        mesh, tree, degree = self.mesh, self.tree, self.mesh.resolution.degree
        below = tree.leaves.size.bit_length() - node.bit_length()
        leaves = tree.leaves[(node << below) - tree.leaves.size :][: 2**below]
        elements = leaves[leaves >= 0]
        points, weights = triangle_rule(degree + 1)
        functions = tree.unknowns.shape[1]
        first, row, slot = _sharing(mesh.kind[elements].tolist())
        frames = frames_at(mesh, elements[first], points, self.problem.wavenumber)
        operator = Operator(
            self.order,
            frames,
            weights,
            product_table(degree, self.order != 0),
            layout(degree).vectors,
            self.problem.detuning**2 * self.problem.permittivity(mesh.region[elements[first]], frames[..., 0]),
            tree.unknowns[elements],
            self._wall[elements],
            self._walls,
            layout(degree).on_side,
            slot,
            row,
            np.pad(self._probe[elements], ((0, 0), (0, padded(functions) - functions))),
            np.empty((elements.size, 2, functions)),
        )
        starts = [node << level for level in range(below + 1)]
        sizes = [int(self.fronts.sizes[start : start + 2**level].max()) for level, start in enumerate(starts)]
        levels, size = np.cumsum([0, *(2 * padded(size) ** 2 for size in sizes)]), tree.unknowns.shape[1]
        work, scratch = empty_aligned((levels[-1],), np.float64), zeros_aligned((scratch_size(max(size, *sizes)),))
        # A leaf sets only its triangle, and stale subnormal numbers beside that would be slow.
        work[levels[-2] :] = 0.0
        matrices = empty_aligned((slot.max(initial=0) + 1, 2 * padded(size) ** 2), np.float64)
        rows = np.where(leaves >= 0, np.cumsum(leaves >= 0) - 1, -1)
        factor_subtree(operator, self.fronts, starts[-1], rows, levels[:-1], work, matrices, scratch, self.factors)
        self._response[elements] = operator.response[:, 0] + 1j * operator.response[:, 1]
        return work[: levels[1]].copy()

    def _join(self, node: int, *children: Floats) -> Floats:
        members, starts, sizes, kept, offsets = self.fronts
        size, stride = sizes[node], padded(sizes[node])
        front = zeros_aligned((2 * stride**2,))
        for child, part in enumerate(children, 2 * node):
            places = np.searchsorted(members[starts[node] :][:size], members[starts[child] :][: kept[child]])
            add_into(part, padded(sizes[child]), places, kept[child], front, size)
        # The root's unknowns are the first of all.
        for term in self.terms if node == 1 else ():
            unknowns = self.tree.unknowns[term.places].ravel()
            overlaps, unknowns = (
                term.overlaps.reshape(len(term.overlaps), -1)[:, unknowns >= 0],
                unknowns[unknowns >= 0],
            )
            block = product(-1j * term.currents(overlaps.T), overlaps)
            for plane, part in zip(front.reshape(2, stride, stride), (block.real, block.imag), strict=True):
                np.add.at(plane, np.ix_(unknowns, unknowns), part)
        eliminate(front, size, kept[node], zeros_aligned((scratch_size(size),)), self.factors, offsets[node])
        return front
