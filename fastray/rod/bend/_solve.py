"""`solve_mode` for a `Bend`: each design starts from the straight guide's mode, and is solved by itself."""

import math
from functools import cache, partial

import numpy as np

from fastray._core import (
    Complexes,
    Floats,
    ToleranceWarning,
    ValidityWarning,
    checks,
    flat,
    in_threads,
    shaped,
    warn_where,
)
from fastray._core.running import one_blas_thread
from fastray.rod.bend._eigenmode import Eigenmode, Problem, solve_eigenmode
from fastray.rod.bend._geometry import Bend, CrossSection
from fastray.rod.bend._mesh import make_rings
from fastray.rod.bend._mode import BentGuide, BentMode
from fastray.rod.modes import TE, Mode, ModeSolution, transverse

BEND_RTOL = 1e-6
_LEAST_KEPT = 0.2
_TOO_LARGE = (
    "large enough for the mode to be solved. Here the field needs too many unknowns: leave out an outer layer that "
    "the light does not return from, by making it the outer_index"
)


def _seed(straight: ModeSolution, design: int, rho: Floats) -> Complexes:
    """f_ρ, f_φ and ψ of the straight mode, at radii in units of 1/k₀."""
    designs, radii = np.full(rho.size, design), rho / straight.k[design]
    parts = straight.unit_parts(designs, straight.layer_at(designs, radii), radii)
    return np.asarray(np.array([*transverse(parts)[1].T, -1j * parts[2]]) / straight.flat_index[design])


@one_blas_thread()
def solve_bent_mode(bend: Bend, straight: Mode, rtol: float) -> BentMode:
    solution, label = straight._solution, straight._label
    shape = checks.broadcast_shape(bend=bend.shape, wavelength=solution.guide.shape)
    designs = flat(np.arange(solution.k.size).reshape(solution.guide.shape), shape, np.int64).tolist()
    radii = flat(bend.radius * bend.stress_factor, shape).tolist()
    even = bend.polarization == "x" if label.order else label.family != TE
    section_of = cache(partial(CrossSection.of, solution, rtol=rtol))

    def problem_of(place: int) -> Problem | None:
        n_eff = complex(solution.flat_index[designs[place]])
        if n_eff != n_eff:
            return None
        section = section_of(designs[place])
        curvature = 1 / (section.k * radii[place])
        return Problem(section, make_rings(section, n_eff, label.order, curvature), curvature, n_eff, label.order, even)

    def solved(place: int) -> Eigenmode | None:
        problem = problems[place]
        return problem and solve_eigenmode(problem, partial(_seed, solution, designs[place]), rtol)

    problems = in_threads(problem_of, range(len(designs)), "bends' meshes")
    fits = np.reshape([problem is None or problem.fits(1) for problem in problems], shape)
    checks.require(fits, "the bend's radius", bend.radius, _TOO_LARGE)
    modes = in_threads(solved, range(len(designs)), "bends")
    lost = [problem is not None and mode is None for problem, mode in zip(problems, modes, strict=True)]
    reason = "the mode could not be followed into so tight a bend, and is NaN"
    warn_where(np.reshape(lost, shape), ToleranceWarning, reason)
    missed = np.reshape([mode is not None and not mode.meets(rtol) for mode in modes], shape)
    warn_where(missed, ToleranceWarning, "the bent mode missed its tolerance: see its error and loss_error")
    mixed = np.reshape([mode is not None and mode.kept < _LEAST_KEPT for mode in modes], shape)
    reason = "the bend has so mixed the mode that under a fifth of it is the straight mode of this name"
    warn_where(mixed, ValidityWarning, reason)
    n_eff = shaped(np.array([mode.n_eff if mode else complex(math.nan, math.nan) for mode in modes], complex), shape)
    u, w = (np.broadcast_to(one, shape)[()] for one in (straight.u, straight.w))
    return BentMode(BentGuide(bend, straight, shape, designs, modes, even, rtol), label, u, w, n_eff)
