"""One design over its wavelengths: the choice of a method, and its refinement until the tolerance is met."""

from typing import NamedTuple

import numpy as np

from fastray._core import Bools, Floats, holding_warnings
from fastray._core.running import one_blas_thread
from fastray.propagation._band import over_band
from fastray.propagation._bends import Bends
from fastray.propagation._method import Ends, Estimate, Method, Outgoing, Task, gathered
from fastray.propagation._pipes import MetalPipes, pipe_modes, pipe_of
from fastray.propagation.complete import Complete
from fastray.propagation.device import Device, indices_of
from fastray.propagation.guided import Guided
from fastray.rod import solve_mode
from fastray.rod.layered import is_hollow, is_metal
from fastray.rod.modes import EH, HE, TE, TM, Label, parse_name

_MOST_ROUNDS = 4


class Solved(NamedTuple):
    """With the method that served each wavelength."""

    ends: Ends
    error: Floats
    radiating: Bools
    methods: list[Method]


def launched(device: Device, wavelength: Floats, name: str) -> tuple[Label, Floats]:
    """The mode of the first guide that a name means, and its Re n_eff, which is NaN where it is not guided."""
    label = parse_name(name, metal=True)
    if pipe := pipe_of(device.first, wavelength):
        label = label._replace(family={HE: TE, EH: TM}.get(label.family, label.family))
        if _are_pipes(device, wavelength):
            square = pipe_modes(pipe, wavelength, label).get(label, -wavelength)
            return label, np.sqrt(np.where(square > 0, square, np.nan))
    with holding_warnings():
        mode = solve_mode(device.first.guide(), wavelength, name)
    return mode._label, np.where(np.abs(mode.w) < 1e-6, np.nan, np.real(mode.n_eff))


def _are_pipes(device: Device, wavelength: Floats) -> bool:
    return all(pipe_of(guide, wavelength) for guide in device.corners()) and all(
        pipe_of(guide, wavelength) for guide in device.samples()
    )


def _is_open(device: Device, wavelength: Floats) -> bool:
    """Whether guided modes can be the basis: no guide has a wall, and the first is no hollow core."""
    guides, first = device.samples(), device.first
    if is_metal(indices_of(guides, wavelength[[wavelength.argmin(), wavelength.argmax()]])).any():
        return False
    return bool(first.profile) or not is_hollow(first.guide(), float(wavelength.min()))


def _climbed(method: Method, wavelength: Floats, aim: float, rival: float = np.inf) -> tuple[Method, Estimate]:
    """The best on the way to the tolerance, at one wavelength. It stops if it cannot hope to beat `rival`."""
    best = method, (found := method.estimate(wavelength))
    idle = 0
    while found.error[0] > aim and idle < 3 and (finer := method.refined(found.errors[0], aim)):
        before, method, found = found.error[0], finer, finer.estimate(wavelength)
        idle = idle + 1 if min(0.7 * before, 10 * rival) < found.error[0] < 0.1 else 0
        # Rounding has taken over.
        idle += 3 * (found.error[0] > 30 * best[1].error[0])
        if found.error[0] <= 1.2 * best[1].error[0]:
            best = method, found
    return best


def _settled(method: Method, wavelength: Floats, aim: float) -> tuple[Method, Estimate]:
    method, found = _climbed(method, wavelength, aim)
    if isinstance(method, Guided) and found.error[0] > method.task.rtol:
        complete = Complete(method.task, float(wavelength[0]))
        if complete.is_affordable():
            other = _climbed(complete, wavelength, aim, found.error[0])
            return other if other[1].error[0] < found.error[0] else (method, found)
    return method, found


def _first_method(task: Task, wavelength: Floats) -> Method:
    if any(guide.bend for guide in task.device.corners()):
        return Bends(task)
    if _are_pipes(task.device, wavelength):
        return MetalPipes(task)
    if _is_open(task.device, wavelength):
        return Guided(task)
    method = Complete(task, float(wavelength.min()))
    if not method.is_affordable():
        raise ValueError(
            "the device is too wide or changes too much for mode matching with radiation, which a metal or a hollow "
            "core needs"
        )
    return method


@one_blas_thread()
def solved(task: Task, wavelength: Floats, index: float) -> Solved:
    """`index` is the launched mode's n_eff."""
    method, count = _first_method(task, wavelength), wavelength.size
    rows, probe = np.arange(count), int(np.argsort(wavelength)[count // 2])
    error, radiating, methods = np.full(count, np.inf), np.zeros(count, bool), [method] * count
    parts, source = list[Ends](), np.zeros(count, np.int64)
    for turn in range(_MOST_ROUNDS):
        # The other wavelengths may be a little worse.
        aim = task.rtol * (0.85 ** (turn + 1) if rows.size > 1 else 1.0)
        before, (method, found) = method, _settled(method, wavelength[[probe]], aim)
        if parts and method is before:
            method = method.refined(found.errors[0], 0.7 * found.error[0]) or method
            if method is before:
                break
        is_hopeless = found.error[0] > task.rtol
        if rows.size > 1:
            is_plain = isinstance(method, MetalPipes)
            found = method.estimate(wavelength[rows]) if is_plain else over_band(method, wavelength[rows], index)
        better = found.error < error[rows]
        source[rows[better]] = sum(len(part[0].values) for part in parts) + np.flatnonzero(better)
        error[rows[better]], radiating[rows[better]] = found.error[better], found.radiating[better]
        parts.append(found.ends)
        for row in rows[better].tolist():
            methods[row] = method
        rows = np.flatnonzero(error > task.rtol)
        if is_hopeless or not rows.size:
            break
        probe = int(error.argmax())
    first, last = (Outgoing(end.labels, end.values[source]) for end in gathered(parts))
    return Solved((first, last), error, radiating, methods)
