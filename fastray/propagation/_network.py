"""The S-matrix of a device between modes of its two ends. Each way is solved by itself, so its symmetry is a check."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, Shape, Values, owned
from fastray.network import Network, Plane
from fastray.propagation._designs import Case, spread, warn_of_misses
from fastray.propagation._method import Ends, Task, gathered
from fastray.propagation._pipes import pipe_modes, pipe_of
from fastray.propagation._solve import Solved, launched, solved
from fastray.propagation.device import CrossSection, Device, indices_of
from fastray.rod.basis import Port
from fastray.rod.modes import TEM, Label

# Of the phase along the whole device, in the differences that give the group delay.
_SLOPE_STEP = 1e-3


class Side(NamedTuple):
    """One end: its guide as the user knows it, the height of its plane, and the modes that are its ports."""

    guide: Any
    z: Values
    labels: tuple[Label, ...]


class DeviceOrigin:
    def __init__(
        self, cases: Sequence[Case], shape: Shape, wavelength: Values, sides: Sequence[Side], rtol: float
    ) -> None:
        self._cases, self._shape, self._wavelength, self._sides, self._rtol = cases, shape, wavelength, sides, rtol
        self._ways = [[self._solved(case, way) for way in (0, 1)] for case in cases]

    def _solved(self, case: Case, way: int) -> tuple[Solved | None, list[int]]:
        """For those ports of one side whose modes this design has, with their places."""
        device, (near, far) = case.device.mirrored() if way else case.device, self._sides[:: 1 - 2 * way]
        places = [at for at, label in enumerate(near.labels) if _carries(device, case.wavelength, label).any()]
        if not places:
            return None, places
        task = Task(device, tuple(near.labels[at] for at in places), (near.labels, far.labels), self._rtol)
        return solved(task, case.wavelength, case.index), places

    def _matrix(self, case: Case, ways: Sequence[tuple[Ends | None, list[int]]]) -> Complexes:
        counts = [len(side.labels) for side in self._sides]
        s = np.zeros((case.rows.size, sum(counts), sum(counts)), complex)
        for way, (ends, places) in enumerate(ways):
            if ends:
                rows = [end.of(side.labels) for end, side in zip(ends[:: 1 - 2 * way], self._sides, strict=True)]
                s[..., np.array(places) + way * counts[0]] = np.nan_to_num(np.concatenate(rows, axis=1))
        return s

    def _spread(self, values: Sequence[Any]) -> Any:
        return spread(self._cases, values, self._shape, np.shape(values[0])[1:])

    def network(self, warn: bool) -> Network:
        pairs = list(zip(self._cases, self._ways, strict=True))
        s = self._spread([self._matrix(case, [(one and one.ends, at) for one, at in ways]) for case, ways in pairs])
        worst = [_worse([one for one, _ in ways if one]) for ways in self._ways]
        if warn:
            warn_of_misses(self._cases, worst, self._shape, self._rtol)
        ports = tuple(
            Port(side.guide, side.z, str(label), facing=facing)
            for side, facing in zip(self._sides, ("+z", "-z"), strict=True)
            for label in side.labels
        )
        planes = tuple(self._plane(number, ports) for number, side in enumerate(self._sides) if side.labels)
        error = owned(self._spread([one.error for one in worst]))
        return Network(s, ports, self._wavelength, error, planes, self._rtol, self)

    def _plane(self, number: int, ports: tuple[Port, ...]) -> Plane:
        labels, start = self._sides[number].labels, number * len(self._sides[0].labels)
        own, arrays = tuple(range(start, start + len(labels))), []
        for case, ways in zip(self._cases, self._ways, strict=True):
            guide = case.device.last if number else case.device.first
            omitted = np.zeros((case.rows.size, len(ports), 2))
            for way, (one, places) in enumerate(ways):
                if one:
                    end = one.ends[number ^ way]
                    rest = end.values[:, np.array([label not in labels for label in end.labels], bool)]
                    # Radiation is no port, and its size is known only from the power that is missing.
                    kept = sum((np.abs(part.values) ** 2).sum(axis=1) for part in one.ends)
                    stray = 0 if _is_lossy(case) or pipe_of(guide, case.wavelength) else np.maximum(1 - kept, 0)
                    columns = np.array(places) + way * len(self._sides[0].labels)
                    omitted[:, columns, 0] = np.nan_to_num(np.sqrt((np.abs(rest) ** 2).sum(axis=1) + stray))
            omitted[..., 1] = _near_field(case, number)[:, None]
            arrays.append([*_described(guide, case.wavelength, labels), omitted, np.ones((case.rows.size, 2))])
        jones = np.array([ports[place]._jones for place in own])
        spread_out = [self._spread(one) for one in zip(*arrays, strict=True)]
        return Plane(own, ports[start].facing, tuple(map(str, labels)), jones, *spread_out)

    def refined(self, rtol: float) -> Network:
        return DeviceOrigin(self._cases, self._shape, self._wavelength, self._sides, max(rtol, 1e-6)).network(
            warn=False
        )

    def slope(self) -> Complexes:
        slopes = []
        for case, ways in zip(self._cases, self._ways, strict=True):
            k = 2 * math.pi / case.wavelength
            step = np.minimum(_SLOPE_STEP / (case.index * case.device.length + 1e-300), 1e-6 * k)
            ahead, behind = (
                self._matrix(case, [(one and _again(one, 2 * math.pi / (k + side * step)), at) for one, at in ways])
                for side in (1, -1)
            )
            slopes.append((ahead - behind) / (2 * step[:, None, None]))
        return np.asarray(self._spread(slopes))


def _carries(device: Device, wavelength: Floats, label: Label) -> Any:
    try:
        return ~np.isnan(launched(device, wavelength, str(label))[1])
    except ValueError:
        return np.zeros(wavelength.size, bool)


def _worse(ways: list[Solved]) -> Solved:
    error, radiating = np.array([one.error for one in ways]), np.array([one.radiating for one in ways])
    return ways[0]._replace(error=error.max(axis=0), radiating=np.asarray(radiating.any(axis=0)))


def _again(solution: Solved, wavelength: Floats) -> Ends:
    """By the same methods, at wavelengths close to their own."""
    methods = list({id(method): method for method in solution.methods}.values())
    rows = [np.flatnonzero([one is method for one in solution.methods]) for method in methods]
    ends = gathered([method.ends(wavelength[own]) for method, own in zip(methods, rows, strict=True)])
    first, last = (end._replace(values=end.values[np.argsort(np.concatenate(rows))]) for end in ends)
    return first, last


def _is_lossy(case: Case) -> bool:
    return bool(np.nan_to_num(indices_of(case.device.corners(), case.wavelength).imag).any())


def _near_field(case: Case, end: int) -> Floats:
    """In a pipe, a bound on the first evanescent mode, after its decay from the nearest change to the plane."""
    device = case.device.mirrored() if end else case.device
    pipe, clearance = pipe_of(device.first, case.wavelength), 0.0
    if pipe is None or len(device.samples()) == 1:
        return np.zeros(case.rows.size)
    for piece in device.pieces:
        if getattr(piece, "guide", None) != device.first:
            break
        clearance += piece.length
    shorter = min(case.wavelength.min(), (pipe.outer - pipe.inner) * pipe.index.real.min()) / 3
    cutoffs = pipe_modes(pipe._replace(index=pipe.index[:1]), np.array([shorter]), case.label).values()
    squares = (pipe.index[0].real ** 2 - np.concatenate(list(cutoffs) or [np.array([-1e9])])) / shorter**2
    decay = squares - (pipe.index.real / case.wavelength)[:, None] ** 2
    return np.exp(-2 * math.pi * clearance * np.sqrt(np.where(decay > 0, decay, 1e18).min(axis=1)))


def _described(guide: CrossSection, wavelength: Floats, labels: Sequence[Label]) -> tuple[Any, Any, Any]:
    """A `Plane`'s guide, impedance and travelling."""
    impedance = np.full((wavelength.size, len(labels)), np.nan, complex)
    travelling = np.ones(impedance.shape, bool)
    if pipe := pipe_of(guide, wavelength):
        modes = pipe_modes(pipe, wavelength, labels[0])
        for place, label in enumerate(labels):
            travelling[:, place] = modes.get(label, -wavelength) > 0
            if label.family == TEM and pipe.inner:
                impedance[:, place] = VACUUM_IMPEDANCE / (2 * math.pi * pipe.index) * math.log(pipe.outer / pipe.inner)
        return np.stack(np.broadcast_arrays(pipe.inner, pipe.outer, pipe.index), axis=1), impedance, travelling
    indices = np.nan_to_num(indices_of([guide], wavelength)[:, 0])
    if guide.profile:
        rho = guide.radii[0] * np.linspace(0.03, 0.97, 16)
        indices = np.hstack([[guide.index_at(rho, one) for one in wavelength.tolist()], indices[:, 1:]])
    return np.hstack([np.tile(guide.radii, (wavelength.size, 1)), indices]), impedance, travelling
