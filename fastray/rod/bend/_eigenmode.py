"""Follows one mode from the straight guide into the bend, and refines it until it meets the tolerance.

A mode is followed by its field, in the longest steps of curvature over which it stays itself. So it passes through the
narrow crossings with a cladding's modes, and mixes with its near neighbours as it would in a gradual bend.
"""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, require_room, stop_if_given_up
from fastray._core.running import one_blas_thread
from fastray.rod.bend._geometry import CrossSection
from fastray.rod.bend._loss import Loss, losses
from fastray.rod.bend._mesh import Ring, airy_rate
from fastray.rod.bend._operator import Factors, Pencil
from fastray.rod.modes import ModeSolution

# The tolerance of Im n_eff stops shrinking here, at 4e-13 dB a million wavelengths.
NEGLIGIBLE_LOSS = 1e-20
_LEVELS, _MOST_STEPS, _KRYLOV_VECTORS = 9, 80, 24
_MOST_ENTRIES, _LARGEST_BLOCK = 1e8, 3000


class Problem(NamedTuple):
    """One mode of one bend, in units of 1/k₀. `n_eff` and `order` are those of the straight guide's mode."""

    section: CrossSection
    rings: list[Ring]
    curvature: float
    n_eff: complex
    order: int
    even: bool

    def sizes(self, level: int) -> list[tuple[int, range]]:
        return [(ring.degree(level), range(ring.orders(level, self.order))) for ring in self.rings]

    def entries(self, level: int) -> float:
        """Those of the factors, or infinity if one ring's would take too long."""
        blocks = [(3 * degree + 2) * len(orders) for degree, orders in self.sizes(level)]
        return sum(block**2 for block in blocks) if max(blocks) <= _LARGEST_BLOCK else math.inf

    def fits(self, level: int) -> bool:
        return self.entries(level) <= _MOST_ENTRIES

    def pencil(self, level: int, share: float = 1.0) -> Pencil:
        if (entries := self.entries(level)) > 4e6:
            require_room(int(24 * entries), "the matrices of this bend", "leave out the guide's outer layers")
        return Pencil(self.section, self.rings, self.sizes(level), self.even, share * self.curvature)


class Eigenpair(NamedTuple):
    """`vector` has xᵀBx = 1, and `share` is the square of its product with the field that was asked for."""

    value: complex
    vector: Complexes
    share: complex
    converged: bool
    # The same for every Ritz pair, converged or not.
    values: Complexes
    shares: Complexes


class Eigenmode(NamedTuple):
    """The errors are relative. `kept` is the share of the straight guide's mode in it."""

    problem: Problem
    level: int
    n_eff: complex
    tables: list[Complexes]
    kept: float
    error: float = math.inf
    loss_error: float = math.inf
    field_error: float = math.inf

    def meets(self, rtol: float) -> bool:
        # The field guards against two levels that agree by chance. A costly one is finished only when it is asked for.
        slack = 10 if self.problem.entries(self.level) > 4e6 else 1
        return self.error <= rtol and max(self.loss_error, self.field_error / slack) <= math.sqrt(rtol)


def most_like(factors: Factors, wanted: Complexes, tolerance: float) -> Eigenpair:
    """The eigenpair with the largest share in the field whose product with B is `wanted`, by shift-invert Arnoldi."""
    pencil = factors.pencil
    basis, products = np.empty((2, _KRYLOV_VECTORS, pencil.size), np.complex128)
    hessenberg = np.zeros((_KRYLOV_VECTORS + 1, _KRYLOV_VECTORS), np.complex128)
    new = factors.solve(wanted)
    length = np.linalg.norm(new)
    for count in range(1, _KRYLOV_VECTORS + 1):
        stop_if_given_up()
        basis[count - 1] = new / length
        products[count - 1] = pencil.times_b(basis[count - 1])
        new, known = factors.solve(products[count - 1]), basis[:count]
        for _ in range(2):
            parts = (known @ new.conj()).conj()
            new -= parts @ known
            hessenberg[:count, count - 1] += parts
        hessenberg[count, count - 1] = length = np.linalg.norm(new)
        if count > 4 and count % 2 and length:
            continue
        values, mixes = np.linalg.eig(hessenberg[:count, :count])
        norms = np.sqrt(((known @ products[:count].T @ mixes) * mixes).sum(axis=0))
        amplitudes = known @ wanted @ mixes / norms
        best = np.argmax(np.abs(amplitudes))
        converged = bool(length * abs(mixes[-1, best]) <= tolerance * abs(values[best]))
        if converged:
            break
    # The last product is one more step of inverse iteration, for nothing.
    vector = mixes[:, best] @ known + new * (mixes[-1, best] / values[best] if converged else 0)
    vector *= (1 if amplitudes[best].real >= 0 else -1) / norms[best]
    values, shares = factors.shift - 1 / values, amplitudes**2
    return Eigenpair(complex(values[best]), vector, complex(shares[best]), converged, values, shares)


def _product(pencil: Pencil, vector: Complexes) -> Complexes:
    """B x, for x scaled to xᵀBx = 1."""
    product = pencil.times_b(vector)
    return np.asarray(product / np.sqrt(vector @ product))


def _followed(
    problem: Problem, level: int, seed: Callable[[Floats], Complexes]
) -> tuple[Factors, Eigenpair, float] | None:
    """From the straight guide's f_ρ, f_φ and ψ, which `seed` gives within the guide. None if the mode is lost."""
    alone = [(degree, range(problem.order, problem.order + 1)) for degree, _ in problem.sizes(level)]
    straight = Pencil(problem.section, problem.rings, alone, problem.even, 0.0)
    inside = [element for element in straight.elements if element.ring.inside]
    fields = seed(np.concatenate([element.rho for element in inside]))
    parts = np.split(fields, np.cumsum([element.rho.size for element in inside[:-1]]), axis=1)
    wanted = straight.embedded([one.tested(*field)[:, None] for one, field in zip(inside, parts, strict=True)])
    pair = most_like(Factors(straight, problem.n_eff**2), wanted, 1e-5)
    whole = problem.pencil(level)
    first = vector = whole.embedded(straight.tables(pair.vector), problem.order)
    done, step, value, slope = 0.0, 1.0, pair.value, 0j
    for _ in range(_MOST_STEPS):
        share = min(done + step, 1.0)
        pencil = whole if share == 1 else problem.pencil(level, share)
        factors = Factors(pencil, value + slope * (share - done))
        pair = most_like(factors, _product(pencil, vector), 1e-4)
        if not pair.converged or abs(pair.share - 1) > (0.35 if share - done == 1 else 0.2):
            step = (share - done) / (2.5 if done else 4)
        elif share == 1:
            return factors, pair, float(np.abs(_product(whole, first) @ pair.vector)) ** 2
        else:
            step = (share - done) * (3 if abs(pair.share - 1) < 0.03 else 1.5)
            done, value, vector, slope = share, pair.value, pair.vector, (pair.value - value) / (share - done)
        if step < 1e-7 + 1e-4 * done:
            break
        del factors
    return None


def _root(value: complex, straight: complex) -> complex:
    root = cmath.sqrt(value)
    return root if abs(root - straight) <= abs(root + straight) else -root


def _shift(value: complex) -> complex:
    """A real one keeps the rounding out of a small flux."""
    return complex(value.real) if abs(value.imag) < 1e-9 else value


@one_blas_thread()
def solve_eigenmode(problem: Problem, seed: Callable[[Floats], Complexes], rtol: float) -> Eigenmode | None:
    """Each level has more degrees and orders than the last, and the error is the change between the two."""
    if (
        abs(problem.n_eff**2 - problem.section.indices[-1] ** 2)
        < (0.05 * airy_rate(problem.n_eff, problem.curvature)) ** 2
    ):
        # The straight mode is far wider than any field that the bend can hold.
        return None
    found: Eigenmode | None = None
    before: list[Loss] = []
    value, change, failures = 0j, 0.0, 0
    for level in range(_LEVELS):
        if not problem.fits(level) or failures == 3:
            break
        pair = factors = None
        if found is not None:
            factors = Factors(problem.pencil(level), _shift(value))
            coarse, kept = factors.pencil.embedded(found.tables), found.kept
            pair = most_like(factors, _product(factors.pencil, coarse), 1e-7)
        if factors is None or pair is None or abs(pair.share - 1) > 0.05:
            found = factors = None
            if (followed := _followed(problem, level, seed)) is None:
                failures += 1
                continue
            factors, pair, kept = followed
            del followed
        n_eff = _root(pair.value, problem.n_eff)
        now = losses(factors, pair.vector, n_eff, problem.curvature, problem.even, level)
        tables = factors.pencil.tables(pair.vector)
        if found is None:
            found, change = Eigenmode(problem, level, n_eff, tables, kept), 0.0
        else:
            errors = [abs(new.value - old.value) + new.model_error for new, old in zip(now, before, strict=False)]
            # By the mesh alone, two levels can agree on a loss that is only their own error.
            errors[0] += abs(n_eff.real - _root(value, problem.n_eff).real) if len(errors) > 1 else 0
            loss, loss_error = max(now[np.argmin(errors)].value, 0.0), min(errors)
            error = abs(n_eff - _root(value, problem.n_eff)) / abs(n_eff) + 1e-14
            relative = loss_error / max(loss, NEGLIGIBLE_LOSS)
            change, last_change = _change(factors.pencil, pair.vector, coarse), change
            # The change is the coarser field's error. This one's is the next change, with a margin of three.
            field_error = change * (min(3 * change / last_change, 1.0) if last_change else 1.0)
            found = Eigenmode(problem, level, complex(n_eff.real, loss), tables, kept, error, relative, field_error)
            if found.meets(rtol):
                break
        value, before = pair.value, now
    return found


def _change(pencil: Pencil, fine: Complexes, coarse: Complexes) -> float:
    """The root mean square of the change in the transverse H, over that of H, where the radius is real."""
    sums = np.zeros(2)
    for element, *tables in zip(pencil.elements, pencil.tables(fine - coarse), pencil.tables(fine), strict=True):
        if element.ring.is_real:
            samples = map(element.sample, tables)
            sums += [element.weights @ (np.abs(one.f_rho) ** 2 + np.abs(one.f_phi) ** 2).sum(axis=1) for one in samples]
    return math.sqrt(sums[0] / sums[1])


def index_nearby(mode: Eigenmode, straight: ModeSolution, design: int) -> complex:
    """n_eff at the wavelength of `straight`, on the same elements, so that differences are smooth."""
    problem, k, indices = mode.problem, float(straight.k[design]), straight.indices[:, design]
    old, scale = problem.section, k / problem.section.k
    indices = np.r_[old.indices[:-1], indices[-1]] if old.profile else indices
    section = CrossSection(k, scale * old.edges, indices, 2 * math.pi / k, old.profile)
    rings = [ring._replace(start=scale * ring.start, width=scale * ring.width) for ring in problem.rings]
    pencil = problem._replace(section=section, rings=rings, curvature=problem.curvature / scale).pencil(mode.level)
    pair = most_like(Factors(pencil, mode.n_eff**2), _product(pencil, pencil.embedded(mode.tables)), 1e-11)
    return _root(pair.value, mode.n_eff)


def lingering(mode: Eigenmode, length: float, known: Complexes) -> float:
    """The share that is left after `length` of what a change of curvature sheds into other modes than the `known`."""
    problem = mode.problem
    pencil, less = problem.pencil(mode.level), problem.pencil(mode.level, 0.9)
    vector, shift = pencil.embedded(mode.tables), mode.n_eff**2
    straighter = most_like(Factors(less, shift), _product(less, vector), 1e-7).vector
    shed = straighter - vector * (vector @ pencil.times_b(straighter))
    shift += 0.3j * airy_rate(mode.n_eff, problem.curvature) ** 2
    pair = most_like(Factors(pencil, shift), _product(pencil, shed), 0.0)
    n_eff = np.sqrt(pair.values)
    others = np.abs(n_eff[:, None] - known).min(axis=1) > 1e-7
    shares = np.abs(pair.shares[others])
    return min(
        float(shares @ np.exp(-np.abs(n_eff[others].imag) * length) / max(abs(pair.shares[others].sum()), 1e-9)), 1.0
    )


def extended(mode: Eigenmode, wider: Problem, rtol: float) -> Eigenmode:
    """The same mode on rings that differ outside the guide, refined until its field meets the tolerance."""
    tables, change = mode.tables[: sum(ring.inside for ring in wider.rings)], math.inf
    # A level gains about a digit, and the mode may have some to spare.
    spare = max(int(math.log10(math.sqrt(rtol) / (min(mode.field_error, 1) + 1e-16))), 0)
    first = max(mode.level - 1 - spare, min(mode.level - 1, 1), 0)
    for level in range(first, _LEVELS + 1):
        if not wider.fits(level):
            break
        factors = Factors(wider.pencil(level), mode.n_eff**2)
        coarse = factors.pencil.embedded(tables)
        product = factors.pencil.times_b(coarse)
        # One step of inverse iteration supplies the field outside.
        start = factors.solve(product)
        vector = most_like(factors, _product(factors.pencil, start), 1e-7).vector
        vector *= 1 if (vector @ product).real > 0 else -1
        change = _change(factors.pencil, vector, coarse) if level > first else math.inf
        tables, reached = factors.pencil.tables(vector), level
        del factors
        if change**2 <= rtol:
            break
    return mode._replace(problem=wider, level=reached, tables=tables, field_error=change)
