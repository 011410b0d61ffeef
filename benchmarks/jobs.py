"""The benchmark jobs: each a public call, its NumPy and SciPy baseline, and how closely the two must agree."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.special

import fastray as fr
from fastray import reference


class Job(NamedTuple):
    run: Callable
    baseline: Callable
    # From both results to the difference that must stay below `tolerance`.
    difference: Callable
    tolerance: float


def _relative(found, expected):
    return np.abs(found / expected - 1).max()


def _of_peak(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()


def sweeper(model, parameters, folder):
    """A call that sweeps into memory, or into a new store each time."""
    numbers = itertools.count()
    return lambda: fr.sweep(model, parameters, folder and folder / f"{next(numbers)}.zarr")


def roots(scale=1.0):
    random = np.random.default_rng(0)
    count = int(500_000 * scale)
    v, index = random.uniform(1.2, 12, count), random.uniform(1.4, 3.5, count)
    radius = v / (2 * np.pi * np.sqrt(index**2 - 1))
    return Job(
        lambda: fr.solve_mode(fr.Rod(radius, index), 1.0).n_eff,
        lambda: reference.he1m_index(radius, index, 1.0),
        _relative,
        1e-12,
    )


def debye(scale=1.0):
    x = np.random.default_rng(0).uniform(100, 300, int(1_000_000 * scale))
    return Job(lambda: fr.special.debye_hankel1(50, x, terms=6), lambda: scipy.special.hankel1(50, x), _relative, 1e-9)


def _focal(x, y, z):
    return Job(
        lambda: fr.focal_field(fr.AplanaticLens(0.9, 3600.0), 1.0, x, y, z, rtol=1e-8).E,
        lambda: reference.aplanatic_field(0.9, 3600.0, 1.0, 1.0, x, y, z, rtol=1e-8),
        _of_peak,
        2e-8,
    )


def focal_points(scale=1.0):
    return _focal(*np.random.default_rng(0).uniform(-3, 3, (3, int(200_000 * scale))))


def focal_grid(scale=1.0):
    x = np.linspace(-3, 3, 129)
    return _focal(np.linspace(-3, 3, round(129 * scale))[:, None, None], x[:, None], np.linspace(-3, 3, 65))


def focal_quadrant(scale=1.0):
    x = np.linspace(0, 3, 129)
    return _focal(np.linspace(0, 3, round(129 * scale))[:, None, None], x[:, None], np.linspace(-3, 3, 65))


def rays(scale=1.0):
    beam = fr.lambertian_rays(fr.Cone(1.0, 20.0, 1.6), int(100_000 * scale), max_angle=0.5)
    return Job(
        lambda: fr.trace(fr.Cone(1.0, 20.0, 1.6), *beam),
        lambda: reference.trace(1.0, 20.0, 1.6, *beam),
        lambda ours, theirs: max(
            np.abs(getattr(ours, name) - values).max() for name, values in theirs._asdict().items()
        ),
        1e-7,
    )


def launch_map(scale=1.0):
    size, ratio = np.linspace(0.5, 12, round(300 * scale)), np.linspace(1, 3, 300)
    radius = size[:, None] / (2 * np.pi)
    return Job(
        lambda: fr.launch(fr.Rod(radius, 1.6), 1.0, radius * ratio, rtol=1e-8).efficiency,
        lambda: reference.launch_efficiency(size, 1.6, ratio, rtol=1e-8),
        _of_peak,
        2e-8,
    )


JOBS = {job.__name__: job for job in (roots, debye, focal_points, focal_grid, focal_quadrant, rays, launch_map)}
