"""A design's radiation, refined until it meets a tolerance."""

import math
from collections.abc import Sequence

import numpy as np

from fastray._types import Complexes, Floats, Shape
from fastray._warnings import ToleranceWarning, warn_where
from fastray.cone._designs import Design
from fastray.cone._full_wave._outgoing import Outgoing
from fastray.cone._full_wave._problem import Problem, scaled_problem
from fastray.cone._full_wave._refinement import check_solvable, solutions
from fastray.cone._radiation import Radiation, sample_beam
from fastray.rod import solve_modes


def radiations(shape: Shape, designs: Sequence[Design], rtol: float) -> tuple[Radiation, ...]:
    """Solve each design for its own mode, once all are known to be solvable."""
    problems = [scaled_problem(design) for design in designs]
    check_solvable(problems, shape, rtol)
    found = tuple(radiation(design, problem, rtol) for design, problem in zip(designs, problems, strict=True))
    errors = np.reshape([one.error for one in found], shape)
    warn_where(~(errors <= rtol), ToleranceWarning, "the full-wave pattern did not settle to rtol: see its error")
    return found


def radiation(design: Design, problem: Problem, rtol: float) -> Radiation:
    modes = solve_modes(design.rod, design.wavelength, order=problem.order)

    def reflections(outgoing: Outgoing) -> Complexes:
        return np.array([outgoing.reflection(mode) for mode in modes.values()])

    steps = map(Outgoing, solutions(problem, rtol))
    coarse = next(steps)
    coarse_reflections = reflections(coarse)
    for fine in steps:
        beam = sample_beam(problem.order, design.outer_index, fine, design.size, rtol / 10, _beam_breaks(problem))
        fine_reflections = reflections(fine)
        mode_power = np.abs(fine_reflections) ** 2
        change = np.linalg.norm(beam.samples[::2] - coarse(beam.theta[::2]), axis=1)
        # Two meshes can agree by chance, so the error is never put below what the finer one aims at.
        error = max(
            fine.accuracy,
            change.max() / np.linalg.norm(beam.samples, axis=1).max(),
            np.linalg.norm(fine_reflections - coarse_reflections),
            (abs(beam.power + mode_power.sum() - 1) + beam.power_error) / 2,
        )
        if error <= rtol:
            break
        coarse, coarse_reflections = fine, fine_reflections
    return Radiation(beam, mode_power.sum(), dict(zip(modes, mode_power.tolist(), strict=True)), float(error))


def _beam_breaks(problem: Problem) -> Floats:
    """Panel edges that close in on the axis, where a weakly guided mode leaves as a very narrow beam."""
    narrowest = min(1.0, *(problem.decay(mode) for mode, _ in problem.feed))
    return np.geomspace(narrowest, 1, math.ceil(-math.log(narrowest, 4)) + 1)[:-1]
