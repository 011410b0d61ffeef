"""What every way of solving a device is asked, and what it answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Bools, Complexes, Floats, stop_if_given_up
from fastray.propagation._blocks import Visit
from fastray.propagation.device import Device
from fastray.rod.modes import Label

# The error of a weaker amplitude than this counts in proportion to its size.
_STRONG = 0.1
_POINTS_AT_ONCE = 4096


class Outgoing(NamedTuple):
    """What leaves by one end, as (wavelength, mode, input). A mode that is not listed has none."""

    labels: tuple[Label, ...]
    values: Complexes

    def of(self, labels: Sequence[Label]) -> Complexes:
        if tuple(labels) == self.labels:
            return self.values
        places = {label: place for place, label in enumerate(self.labels)}
        padded = np.pad(self.values, ((0, 0), (0, 1), (0, 0)))
        return padded[:, [places.get(label, -1) for label in labels]]


# The reflected and the transmitted waves.
Ends: TypeAlias = tuple[Outgoing, Outgoing]


class Task(NamedTuple):
    """Unit waves in the `inputs` of the first guide. If there are `outputs`, only those modes of each end matter."""

    device: Device
    inputs: tuple[Label, ...]
    outputs: tuple[tuple[Label, ...], tuple[Label, ...]] | None
    rtol: float

    @property
    def order(self) -> int:
        return self.inputs[0].order

    def weighed(self, ends: Ends, errors: Sequence[Floats]) -> Floats:
        """The one error, for each wavelength, that these errors of the amplitudes amount to."""
        worst = np.zeros(len(ends[0].values))
        for side, (end, error) in enumerate(zip(ends, errors, strict=True)):
            if self.outputs:
                weights = np.array([label in self.outputs[side] for label in end.labels], float)[:, None]
            else:
                weights = np.minimum(np.abs(end.values) / _STRONG + error, 1.0)
                weights[:, np.array([label == self.inputs[0] for label in end.labels], bool)] = 1.0
            worst = np.maximum(worst, (weights * error).max(axis=(1, 2), initial=0.0))
        return np.nan_to_num(worst, nan=math.inf)

    def distance(self, ends: Ends, others: Ends) -> Floats:
        """The same for the difference between two solutions, and for half that of the power that they lose."""
        labels = [tuple(dict.fromkeys(one.labels + other.labels)) for one, other in zip(ends, others, strict=True)]
        first, second = ([end.of(own) for end, own in zip(pair, labels, strict=True)] for pair in (ends, others))
        whole = Outgoing(labels[0], first[0]), Outgoing(labels[1], first[1])
        found = self.weighed(whole, [np.abs(one - other) for one, other in zip(first, second, strict=True)])
        kept = sum(
            (np.abs(one) ** 2 - np.abs(other) ** 2).sum(axis=1) for one, other in zip(first, second, strict=True)
        )
        return found if self.outputs else np.fmax(found, np.abs(kept).max(axis=-1) / 2)


class Estimate(NamedTuple):
    """`errors[wavelength, source]` add up to the error in quadrature. Each method has its own sources."""

    ends: Ends
    errors: Floats
    radiating: Bools

    @property
    def error(self) -> Floats:
        return np.asarray(np.linalg.norm(self.errors, axis=1))


class Interior(Protocol):
    """The wave inside a device, at one wavelength."""

    def amplitudes(self, z: Floats) -> dict[Label, Complexes]:
        """Of the guided modes, as (towards +z or −z, height)."""

    def fields(self, rho: Floats, z: Floats) -> tuple[Complexes, Complexes]:
        """E and H as (point, ρ φ z), with the factors (cos, −sin, cos) and (sin, cos, sin) of nφ, or 1 for order 0."""


class Method(ABC):
    """One discretisation of a task, at any wavelength."""

    task: Task
    # Over a band, the error is estimated at every so many of the wavelengths that are solved.
    stride = 1

    @abstractmethod
    def ends(self, wavelength: Floats) -> Ends:
        """Without an estimate of the error."""

    @abstractmethod
    def estimate(self, wavelength: Floats) -> Estimate: ...

    @abstractmethod
    def refined(self, errors: Floats, aim: float) -> "Method | None":
        """A finer one, given this one's errors at one wavelength, unless none would help or be affordable."""

    @abstractmethod
    def interior(self, wavelength: float, reach: float) -> Interior:
        """For the first input. Its field holds out to the radius `reach`."""

    def over_band(self, wavelength: Floats) -> Estimate | None:
        """An `estimate` at many wavelengths by a shorter way, if there is one."""
        return None


def gathered(parts: Sequence[Ends]) -> Ends:
    """Those of several sets of wavelengths, one after another."""
    sides = []
    for ends in zip(*parts, strict=True):
        labels = tuple(dict.fromkeys(label for end in ends for label in end.labels))
        sides.append(Outgoing(labels, np.concatenate([end.of(labels) for end in ends])))
    return sides[0], sides[1]


def joined(parts: Sequence[Estimate]) -> Estimate:
    errors, radiating = (np.concatenate([part[field] for part in parts]) for field in (1, 2))
    return Estimate(gathered([part.ends for part in parts]), errors, radiating)


class ModalInterior(NamedTuple):
    """From the local modes at any heights."""

    visits: Callable[[Floats], Iterator[Visit]]
    order: int
    wavelength: float

    def amplitudes(self, z: Floats) -> dict[Label, Complexes]:
        found: dict[Label, Complexes] = {}
        for places, modes, ahead, back in self.visits(z):
            for mode, label in enumerate(modes.labels):
                if label:
                    if label not in found:
                        found[label] = np.zeros((2, z.size), complex)
                    found[label][:, places] = ahead[:, mode], back[:, mode]
        return found

    def fields(self, rho: Floats, z: Floats) -> tuple[Complexes, Complexes]:
        heights, height = np.unique(z, return_inverse=True)
        ranked = np.argsort(height, kind="stable")
        points_at, parts = np.split(ranked, np.cumsum(np.bincount(height))[:-1]), np.zeros((6, rho.size), complex)
        for places, modes, ahead, back in self.visits(heights):
            every = np.concatenate([points_at[place] for place in places])
            rows = np.repeat(np.arange(places.size), [points_at[place].size for place in places])
            by_radius = np.argsort(rho[every], kind="stable")
            for start in range(0, every.size, _POINTS_AT_ONCE):
                stop_if_given_up()
                some = by_radius[start : start + _POINTS_AT_ONCE]
                radii, radius = np.unique(rho[every[some]], return_inverse=True)
                # Going back, a mode keeps its transverse E and its H_z.
                for part, values in enumerate(modes.parts(radii)):
                    waves = ahead + back if part in (0, 1, 5) else ahead - back
                    parts[part, every[some]] = np.einsum("pm,mp->p", waves[rows[some]], values[:, radius])
        turn, side = (math.pi, 1j) if self.order else (2 * math.pi, -1j)
        parts *= 2 * math.pi / self.wavelength * math.sqrt(2 * VACUUM_IMPEDANCE / turn)
        return parts[:3].T * [1, -1j, 1], parts[3:].T * [side, 1, side] / VACUUM_IMPEDANCE
