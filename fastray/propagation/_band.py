"""A method over many wavelengths, by Chebyshev interpolation in the wavenumber where that takes fewer solutions."""

import math
from collections.abc import Iterator

import numpy as np

from fastray._core import Complexes, Floats
from fastray.propagation._method import Ends, Estimate, Method, Outgoing, Task, gathered

# The share of the tolerance that interpolation may take. It is small, so that a narrow resonance shows by its skirts.
_SHARE = 0.1


class Band:
    """The span of some wavelengths, as t from −1 to 1."""

    def __init__(self, wavelength: Floats) -> None:
        k = 2 * math.pi / wavelength
        self.middle, self.half = (k.max() + k.min()) / 2, (k.max() - k.min()) / 2
        self._ends = wavelength.min(), wavelength.max()
        self.t = np.clip((k - self.middle) / max(self.half, 1e-300), -1, 1)

    @staticmethod
    def nodes(degree: int) -> Floats:
        return np.cos(math.pi * np.arange(degree + 1) / degree)

    def wavelength(self, t: Floats) -> Floats:
        return np.clip(2 * math.pi / (self.middle + self.half * t), *self._ends)

    def series(self, degree: int) -> tuple[Floats, Floats]:
        """The matrices from values at the nodes to Chebyshev's coefficients, and from those to the wavelengths."""
        weights = np.r_[0.5, np.ones(degree - 1), 0.5]
        cosines = np.cos(math.pi * np.outer(np.arange(degree + 1), np.arange(degree + 1)) / degree)
        return 2 / degree * weights[:, None] * cosines * weights, np.cos(
            np.outer(np.arccos(self.t), np.arange(degree + 1))
        )


def applied(matrix: Floats, values: Complexes) -> Complexes:
    """Along the first axis."""
    return (matrix @ values.reshape(len(values), -1)).reshape(len(matrix), *values.shape[1:])


def over_band(method: Method, wavelength: Floats, index: float) -> Estimate:
    """`index` is about the group index of the wave, which delays what leaves by 0 to twice the length times that."""
    band, task = Band(wavelength), method.task
    turn = band.half * index * task.device.length
    degree = 2 * math.ceil(0.6 * turn + 2 * turn ** (1 / 3) + 4)
    if not band.half or 2 * degree > wavelength.size:
        return method.over_band(wavelength) or method.estimate(wavelength)
    t, stride = band.nodes(degree), method.stride
    is_tested = (np.arange(t.size) % stride == 0) | (t == -1)
    tested = method.estimate(band.wavelength(t[is_tested]))
    # Each wavelength takes the errors of the worse of the tested nodes beside it.
    beside = np.searchsorted(-t[is_tested][1:-1], -band.t)[:, None] + [0, 1]
    worse = np.take_along_axis(beside, tested.error[beside].argmax(axis=1)[:, None], 1)[:, 0]
    t, more, parts = t[is_tested], t[~is_tested], [tested.ends]
    while 2 * degree <= wavelength.size:
        t, parts = np.append(t, more), parts + ([method.ends(band.wavelength(more))] if more.size else [])
        ends = [end._replace(values=end.values[np.argsort(-t)]) for end in gathered(parts)]
        for found, misfit in _interpolants(task, band, ends, turn):
            if misfit.max() <= _SHARE * max(task.rtol, tested.error.max()):
                errors = tested.errors[worse]
                errors[:, 0] += misfit
                return Estimate(found, errors, tested.radiating[worse])
        degree *= 2
        more = band.nodes(degree)[1::2]
    return method.estimate(wavelength)


def _interpolants(task: Task, band: Band, ends: list[Outgoing], turn: float) -> Iterator[tuple[Ends, Floats]]:
    """With their errors: of the amplitudes, and then of their ratios to the transmission.

    Those are entries of the transfer matrix, which has none of the poles that lie beside a grating's band.
    """
    degree = len(ends[0].values) - 1
    analysis, synthesis = band.series(degree)

    def interpolated(values: Complexes) -> tuple[Complexes, Floats]:
        terms = applied(analysis, values)
        return applied(synthesis, terms), np.abs(terms[-max(degree // 8, 3) :]).sum(axis=0)

    divisors = [(np.exp(1j * turn * band.nodes(degree))[:, None, None], np.exp(1j * turn * band.t)[:, None, None], 0.0)]
    through = ends[1].of(task.inputs).diagonal(0, 1, 2)[:, None]
    if np.abs(through).min() > 1e-6:
        inverse, tail = interpolated(1 / through)
        divisors.append((through, 1 / inverse, tail))  # type: ignore[arg-type]
    for at_nodes, wanted, doubt in divisors:
        ratios, tails = zip(*(interpolated(end.values / at_nodes) for end in ends), strict=True)
        first, last = (Outgoing(end.labels, ratio * wanted) for end, ratio in zip(ends, ratios, strict=True))
        errors = [
            np.abs(wanted) * (tail + doubt * np.abs(end.values)) for tail, end in zip(tails, (first, last), strict=True)
        ]
        yield (first, last), task.weighed((first, last), errors)
