"""A dielectric guide at one wavelength, as the layers that a mesh must follow."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, DesignError, Floats, naming
from fastray.body.operator import Problem
from fastray.materials import PEC, index_at
from fastray.rod import GradedRod, LayeredRod, Rod
from fastray.rod.layered import is_metal

# Outer indices that differ by less than this share are the same.
_SAME = 1e-9
_CELLS, _MOST_KINKS = 8192, 12
# A smooth piece is halved, so many times at most, until a polynomial of this degree fits to this share of the contrast.
_HALVINGS, _DEGREE, _MISFIT = 3, 5, 0.01
_MOST_STEPS = 4000


@dataclass(frozen=True)
class _Profile:
    """That of a graded guide at one wavelength."""

    rod: GradedRod
    wavelength: float
    lossy: bool

    def __call__(self, rho: Floats) -> Any:
        index = self.rod.index(rho, self.wavelength)
        return index if self.lossy else np.real(index)


class Layers(NamedTuple):
    """`rod` has plain numbers for its indices. A layer that is `graded` has its densest one among the `indices`.

    Those are over the `outer` one. `dropped` is the largest Im n / |n| that was left out.
    """

    rod: Any
    outer: float
    radii: Floats
    indices: Complexes
    graded: tuple[bool, ...]
    dropped: float

    def permittivity(self, rho: Floats) -> Any:
        """That of a graded guide, over the outer one."""
        return (self.rod.profile(rho) / self.outer) ** 2

    def staircase(self, wavenumber: float, accuracy: float) -> tuple[Floats, Complexes]:
        """Radii and permittivities of uniform layers. Steps of h radians leave an error of about h² ε′/8."""
        edges, values = [], []
        for (low, high), index, is_graded in zip(pairwise([0, *self.radii]), self.indices, self.graded, strict=True):
            count = 1
            if is_graded:
                width = wavenumber * (high - low)
                slope = np.abs(np.diff(self.permittivity(_within(low, high, 64)))).max() * 64 / width
                count = math.ceil(width * max(abs(index), math.sqrt(slope / (4 * accuracy))))
                count = min(count, _MOST_STEPS)
            edges.append(np.linspace(low, high, count + 1)[1:])
            values.append(self.permittivity(_within(low, high, count)) if is_graded else [index**2])
        return np.concatenate(edges), np.concatenate(values).astype(np.complex128)


def _within(low: float, high: float, count: int) -> Floats:
    return np.asarray(low + (high - low) * (np.arange(count) + 0.5) / count)


def layers_of(guide: Any, problem: Problem, lossy: bool) -> Layers:
    wavelength, outer = problem.wavelength, problem.outer_index

    def at(index: Any) -> complex:
        if index is PEC:
            raise DesignError("a port's guide must be a dielectric, but has PEC", ": give a metal pipe by its radius")
        with naming("the port's guide"):
            return complex(index_at("index", index, wavelength, lossy=True))

    if abs((around := at(guide.outer_index)) - outer) > _SAME * outer:
        raise DesignError(
            "the port's guide must have the body's outer_index",
            f", {outer:.9g}, but has {around if around.imag else around.real:.9g}. A cladding that ends is a layer of "
            "a LayeredRod",
        )
    if isinstance(guide, GradedRod):
        profile = _Profile(guide, wavelength, lossy)
        rod: Any = GradedRod(guide.radius, profile, outer)
        radii = _pieces(profile, float(guide.radius))
        samples = np.array([guide.index(_within(*ends, 64), wavelength) for ends in pairwise([0, *radii])], complex)
    else:
        given = ([guide.radius], [guide.index]) if isinstance(guide, Rod) else (guide.radii, guide.indices)
        radii, samples = np.array(given[0], float), np.array([[at(one)] for one in given[1]])
        thick = np.diff(radii, prepend=0) > 0
        radii, samples = radii[thick], samples[thick]
        numbers = samples[:, 0] if lossy and samples.imag.any() else samples[:, 0].real
        is_plain = isinstance(guide, Rod)
        rod = Rod(radii[0], numbers[0], outer) if is_plain else LayeredRod(list(radii), list(numbers), outer)
    if is_metal(samples).any():
        raise DesignError("a port's guide must be a dielectric, but has a metal", ": give a metal pipe by its radius")
    dropped = 0.0 if lossy else float(np.max(samples.imag / np.abs(samples)))
    samples = (samples if lossy else samples.real + 0j) / outer
    indices = samples[np.arange(radii.size), np.abs(samples).argmax(axis=1)]
    return Layers(rod, outer, radii, indices, tuple((samples != indices[:, None]).any(axis=1).tolist()), dropped)


def _pieces(profile: _Profile, radius: float) -> Floats:
    """The outer radii of pieces on which a profile is smooth. Steps and kinks stand out in its second differences."""
    rho = _within(0, radius, _CELLS)
    values = profile(rho)
    bends = np.pad(np.abs(np.diff(values, 2)), 4)
    middle, beside = bends[3:-3], np.minimum(bends[:-6], bends[6:])
    sharp = (middle > 20 * beside + 1e-13) & (middle >= bends[2:-4]) & (middle > bends[4:-2])
    sharp[:5] = sharp[-5:] = False
    steps, kinks = list[float](), list[float]()
    for place in sorted(np.flatnonzero(sharp), key=lambda place: -middle[place]):
        point, reach = rho[place], 2 * radius / _CELLS
        for _ in range(4):
            near = np.linspace(point - reach, point + reach, 65)
            bend = np.abs(np.diff(profile(near), 2))
            point, reach = near[1 + bend.argmax()], reach / 16
        (steps if bend.max() > 0.1 * middle[place] else kinks).append(round(point, 7 - math.ceil(math.log10(radius))))
        if len(kinks) > _MOST_KINKS and middle[place] < 1e-5:
            break
    edges = np.unique([0.0, *steps, *kinks[:_MOST_KINKS], radius])
    contrast, x = np.abs(values - values[-1]).max(), _within(-1, 1, 64)
    basis = np.linalg.qr(np.vander(x, _DEGREE + 1))[0]
    for _ in range(_HALVINGS):
        samples = profile(np.array([_within(*ends, 64) for ends in pairwise(edges)]))
        rough = np.abs(samples - samples @ basis @ basis.T).max(axis=1) > _MISFIT * contrast + 1e-12
        edges = np.union1d(edges, (edges[:-1] + edges[1:])[rough] / 2)
    return np.asarray(edges[1:])
