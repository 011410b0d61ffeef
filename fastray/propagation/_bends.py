"""A device with bends: uniform sections whose guided modes of every order meet by their overlaps at each joint.

Reflections are counted as errors. So is the light that one joint sheds and a later one could catch again, as far as it
has not left the guide by then.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, holding_warnings, stop_if_given_up
from fastray.propagation._method import Ends, Estimate, Interior, Method, Outgoing, Task, joined
from fastray.propagation.device import CrossSection, Device, Repeated, Smooth, Straight
from fastray.rod import solve_mode, solve_modes
from fastray.rod.bend import BentMode
from fastray.rod.modes import TE, Label, Mode
from fastray.rod.overlap import joint_overlaps

_MOST_MODES, _MOST_SECTIONS = 12, 10_000


class Passage(NamedTuple):
    """The modes of each section at one wavelength, and their amplitudes at its start as (mode, input)."""

    starts: Floats
    modes: list[list[Mode]]
    waves: list[Complexes]

    def amplitudes(self, z: Floats) -> dict[Label, Complexes]:
        found: dict[Label, Complexes] = {}
        owner = np.searchsorted(self.starts[1:], z, "right")
        for number in np.unique(owner).tolist():
            own = owner == number
            for mode, wave in zip(self.modes[number], self.waves[number][:, 0], strict=True):
                ahead = found.setdefault(mode._label, np.zeros((2, z.size), complex))[0]
                ahead[own] = wave * np.exp(1j * mode.beta * (z[own] - self.starts[number]))
        return found

    def fields(self, rho: Floats, z: Floats) -> tuple[Complexes, Complexes]:
        raise ValueError("a device with a Bend has no field of the whole: use its amplitudes, and each mode's field")


def _uniform(device: Device) -> list[Straight]:
    found: list[Straight] = []
    for piece in device.pieces:
        if isinstance(piece, Smooth):
            raise ValueError("a device with a Bend can only have uniform sections: propagate its tapers by themselves")
        period, count = (_uniform(piece.period), piece.count) if isinstance(piece, Repeated) else ([piece], 1)
        if len(period) == 1:
            period, count = [Straight(period[0].guide, piece.length)], 1
        if len(found) + len(period) * count > _MOST_SECTIONS:
            raise ValueError(f"a device with a Bend can have at most {_MOST_SECTIONS:,} sections, with all its periods")
        for one in period * count:
            if found and found[-1].guide == one.guide:
                one = Straight(one.guide, found.pop().length + one.length)
            found.append(one)
    return found


class Bends(Method):
    def __init__(self, task: Task) -> None:
        self.task, pieces = task, _uniform(task.device)
        # An inner section of no length would only drop the light that its modes lack.
        self._pieces = _uniform(
            Device([one for at, one in enumerate(pieces) if one.length or at in (0, len(pieces) - 1)])
        )
        given = {piece.guide.bend[1] for piece in pieces if piece.guide.bend}
        if len(given) > 1:
            raise ValueError("the bends of one device lie in one plane, and must have the same polarization")
        single = ["y" if label.family == TE else "x" for label in task.inputs if not label.order]
        self._polarization = (single or list(given))[0]

    def ends(self, wavelength: Floats) -> Ends:
        return self.estimate(wavelength).ends

    def estimate(self, wavelength: Floats) -> Estimate:
        return joined([self._solved(one)[1] for one in wavelength.tolist()])

    def over_band(self, wavelength: Floats) -> Estimate:
        return self.estimate(wavelength)

    def refined(self, errors: Floats, aim: float) -> None:
        return None

    def interior(self, wavelength: float, reach: float) -> Interior:
        return self._solved(wavelength)[0]

    def _modes(self, section: CrossSection, wavelength: float) -> tuple[list[Mode], bool]:
        """Those of the device's parity, and whether they are all that the straight guide has."""
        guide = section._replace(bend=None).guide()
        modes = solve_modes(guide, wavelength, limit=_MOST_MODES + 1)
        is_all = 0 < len(modes) <= _MOST_MODES
        kept = {mode._label: mode for mode in list(modes.values())[:_MOST_MODES]}
        for label in self.task.inputs:
            if label not in kept and not is_all:
                kept[label] = solve_mode(guide, wavelength, str(label))
        odd = self._polarization == "y"
        found = [one for label, one in kept.items() if one.guided and (label.order or (label.family == TE) == odd)]
        if section.bend and found:
            # An error of n_eff grows with the phase along all the bends.
            phase = abs(found[0].beta) * sum(piece.length for piece in self._pieces if piece.guide.bend)
            rtol = min(max(self.task.rtol * min(0.25 * self.task.rtol, 0.5 / (phase + 1)), 1e-12), 1e-6)
            bend = section._replace(bend=(section.bend[0], self._polarization)).guide()
            found = [solve_mode(bend, wavelength, mode.name, rtol=rtol) for mode in found]
        # A mode that is lost, or that two names lead to, is left to the light that strays.
        distinct = {round(complex(mode.n_eff).real, 11): mode for mode in reversed(found) if mode.guided}
        return (found if not section.bend else list(distinct.values())[::-1]), is_all

    def _solved(self, wavelength: float) -> tuple[Passage, Estimate]:
        pieces, inputs = self._pieces, self.task.inputs
        modes_of = cache(lambda section: self._modes(section, wavelength))

        joints: dict[tuple[CrossSection, CrossSection], tuple[Complexes, Floats]] = {}

        def joint(left: CrossSection, right: CrossSection) -> tuple[Complexes, Floats]:
            if (left, right) not in joints:
                t, error = joint_overlaps(
                    modes_of(right)[0], modes_of(left)[0], self._polarization, 0.5 * self.task.rtol
                )
                joints[left, right], joints[right, left] = (t, error), (t.T, error.T)
            return joints[left, right]

        lingering = cache(lambda piece: _lingering(*modes_of(piece.guide), piece))
        with holding_warnings():
            modes = [modes_of(piece.guide)[0] for piece in pieces]
            wave = np.array([[mode._label == one for one in inputs] for mode in modes[0]], complex).reshape(
                -1, len(inputs)
            )
            waves, doubt, stray, echo = [], np.zeros(wave.shape), np.zeros(len(inputs)), np.zeros(len(inputs))
            for own, piece, after in zip(modes, pieces, [*pieces[1:], None], strict=True):
                stop_if_given_up()
                waves.append(wave)
                turns = piece.length * np.array([mode.beta for mode in own], complex)[:, None]
                drift = np.abs(turns) * np.array([mode.error for mode in own])[:, None]
                wave = wave * np.exp(1j * turns)
                doubt = doubt * np.exp(-turns.imag) + np.abs(wave) * drift
                if after is not None:
                    stray = stray * (lingering(piece) if stray.any() else 0.0)
                    t, error = joint(piece.guide, after.guide)
                    caught = np.sqrt(np.abs(1 - (t * t).sum(axis=1)))
                    doubt = np.abs(t) @ doubt + error @ np.abs(wave) + caught[:, None] * stray
                    echo = echo + (error @ np.abs(wave)).max(axis=0, initial=0.0)
                    stray = stray + np.sqrt(np.abs((wave.conj() * (wave - t.T @ t @ wave)).sum(axis=0)))
                    wave = t @ wave
        first, last = (tuple(mode._label for mode in one) for one in (modes[0], modes[-1]))
        ends = Outgoing(first, np.zeros((1, len(first), len(inputs)), complex)), Outgoing(last, wave[None])
        errors = self.task.weighed(ends, [np.broadcast_to(echo, ends[0].values.shape), doubt[None]])
        starts = np.cumsum([0.0] + [piece.length for piece in pieces[:-1]])
        return Passage(starts, modes, waves), Estimate(ends, errors[:, None], np.ones(1, bool))


def _lingering(modes: list[Any], is_all: bool, piece: Straight) -> float:
    """The share of a stray amplitude that is still near the guide at the end of a section."""
    if modes and isinstance(modes[0], BentMode):
        return modes[0]._lingering(piece.length, np.array([mode.n_eff for mode in modes]))
    if not is_all or not modes or len(piece.guide.radii) > 1:
        # A trench or a cladding may hold it.
        return 1.0
    # It spreads as a beam does that is as wide as the widest mode.
    width = piece.guide.radii[-1] * (1 + 2 / min(abs(mode.w) for mode in modes))
    return 1 / math.hypot(1, piece.length / (abs(modes[0].beta) * width**2))
