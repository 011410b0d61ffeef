"""A section as an admittance between its two apertures, for a batch of wavelengths. Z₀ is 1.

With E = Σ V e and H × ẑ = Σ I e, each mode is a line: V′ = −Z I and I′ = −Y V. A wall's impedance couples the lines
(Schelkunoff's generalised telegraphist's equations). Galerkin's method solves those with each line's own two waves.
"""

from typing import NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints
from fastray.rod.pipes._chain import Pipes, Stretch
from fastray.rod.pipes._modes import Modes

# After so many nepers a mode no longer reaches the other end.
_DIED = 36.0

# The currents into a section are [[first, mutual], [mutualᵀ, last]] times the fields on its apertures.
Blocks = tuple[Complexes, Complexes, Complexes]


class Lines(NamedTuple):
    """Each mode's decay constant γ and wave admittance, as (wavelength, mode)."""

    decay: Complexes
    admittance: Complexes


class Spectrum(NamedTuple):
    """The modes of one section or of many, each with its section's length and its column of the `Pipes`."""

    cutoffs: Floats
    is_te: Bools
    length: Floats
    column: Ints

    @classmethod
    def of(cls, modes: Modes, stretch: Stretch) -> "Spectrum":
        size = modes.cutoffs.size
        return cls(
            modes.cutoffs,
            np.arange(size) >= modes.first_te,
            np.full(size, stretch.length),
            np.full(size, stretch.column),
        )


def _per_length(spectrum: Spectrum, pipes: Pipes, guard: float) -> tuple[Complexes, Complexes]:
    """Z and Y with perfect walls. A TM mode is kept `guard` away from its cut-off, where its admittance has a pole."""
    (cutoffs, is_te, length, column), k = spectrum, pipes.wavenumber[:, None]
    permittivity = pipes.index[:, column].astype(complex) ** 2
    squares = permittivity - (cutoffs / k) ** 2
    least = np.where(is_te | (guard == 0), 1e-18j, guard / np.maximum(1, k * length))
    squares = np.where(np.abs(squares) < np.abs(least), least, squares)
    return -1j * k * np.where(is_te, 1, squares / permittivity), -1j * k * np.where(is_te, squares, permittivity)


def _lines(series: Complexes, shunt: Complexes) -> Lines:
    decay = np.sqrt(series * shunt)
    decay = np.where(decay.imag > decay.real, -decay, decay)
    return Lines(decay, shunt / decay)


def endless(modes: Modes, pipes: Pipes, stretch: Stretch) -> Lines:
    return _lines(*_per_length(Spectrum.of(modes, stretch), pipes, 0.0))


def _unspent(phase: Complexes, guard: float) -> Complexes:
    """1 − exp(−γL). A section that resonates between closed ends is detuned by the `guard`."""
    found = -np.expm1(-phase)
    resonant = (np.minimum(np.abs(found), np.abs(2 - found)) < guard) & (np.abs(phase) > 1)
    found[resonant] = -np.expm1(3j * guard - phase[resonant])
    return found


def perfect_admittances(spectrum: Spectrum, pipes: Pipes, guard: float) -> tuple[Complexes, Complexes]:
    """Each mode's own admittance Y coth γL, and its mutual one −Y csch γL."""
    own, mutual = np.zeros((2, pipes.wavenumber.size, spectrum.cutoffs.size), complex)
    permittivity, k = pipes.index.astype(complex) ** 2, pipes.wavenumber[:, None]
    is_lossless = ~permittivity.imag.any(axis=0)[spectrum.column]
    # Most modes are far below cut-off with no loss, and need only real numbers.
    is_real = is_lossless & (spectrum.cutoffs**2 > 1.01 * np.max(k**2 * permittivity.real, axis=0)[spectrum.column])
    cutoffs, is_te, length, column = (one[is_real] for one in spectrum)
    filling = k * permittivity.real[:, column]
    decay = np.sqrt(cutoffs**2 - k * filling)
    phase, susceptance = np.minimum(decay * length, _DIED), np.where(is_te, decay / k, -filling / decay)
    own.imag[:, is_real] = susceptance / np.tanh(phase)
    mutual.imag[:, is_real] = -susceptance / np.sinh(phase) * (phase < _DIED)

    rest = Spectrum(*(one[~is_real] for one in spectrum))
    decay, admittance = _lines(*_per_length(rest, pipes, guard))
    minus = _unspent(decay * rest.length, guard)
    ratio = minus / (2 - minus)
    own[:, ~is_real] = admittance * (ratio + 1 / ratio) / 2
    mutual[:, ~is_real] = admittance * (ratio - 1 / ratio) / 2 * (decay.real * rest.length < _DIED)
    own.real[:, is_lossless] = mutual.real[:, is_lossless] = 0
    return own, mutual


def weighted(left: Floats, weights: Complexes, right: Floats) -> Complexes:
    """leftᵀ diag(weights) right for each row of weights, in real products."""
    found = np.zeros((len(weights), left.shape[1], right.shape[1]), complex)
    for part, factors in ((found.real, weights.real), (found.imag, weights.imag)):
        if (used := np.flatnonzero(factors.any(axis=0))).size:
            part[...] = left[used].T @ (factors[:, used, None] * right[used])
    return found


class Section:
    """Its waves are V = exp(−γz) ± exp(−γ(L − z)), the even one and the odd one."""

    def __init__(self, modes: Modes, pipes: Pipes, stretch: Stretch, guard: float) -> None:
        self.modes, self.length = modes, stretch.length
        self._given = Spectrum.of(modes, stretch), pipes, guard
        series, shunt = _per_length(*self._given)
        self.wall, *self.faces = (pipes.impedance[:, one, None] for one in (stretch.column, *stretch.faces))
        self.is_perfect = not (self.wall.any() or any(face.any() for face in self.faces))
        if not self.is_perfect:
            k, radii = pipes.wavenumber[:, None], np.array([stretch.inner, stretch.outer])
            on_walls = modes.at(radii) * np.sqrt(radii)[:, None]
            on_walls[2, :, : modes.first_te] = 0
            # From H_φ and from H_z on the walls. The lowest modes take their own part of it into their waves.
            self._series = self.wall[..., None] * (on_walls[0].T @ on_walls[0])
            self._shunt = (self.wall / k**2)[..., None] * (on_walls[2].T @ on_walls[2])
            low = np.flatnonzero(modes.cutoffs < 2 * np.max(k[:, 0] * np.abs(pipes.index[:, stretch.column])))
            for own, coupling in ((series, self._series), (shunt, self._shunt)):
                own[:, low] += coupling[:, low, low]
                coupling[:, low, low] = 0
        self.lines = _lines(series, shunt)
        self._minus = _unspent(self.lines.decay * self.length, guard)
        self._plus = 2 - self._minus

    def blocks(self) -> Blocks:
        first, last = self.modes.overlaps
        if not self.is_perfect:
            drive = self._drive()
            whole, size = drive.mT @ np.linalg.solve(self._reactions(), drive), first.shape[1]
            return whole[:, :size, :size], whole[:, :size, size:], whole[:, size:, size:]
        own, mutual = perfect_admittances(*self._given)
        return weighted(first, own, first), weighted(first, mutual, last), weighted(last, own, last)

    def waves(self, first: Complexes, last: Complexes) -> tuple[Complexes, Complexes]:
        """V of the waves that leave its start and its end, for the fields on its apertures at its one wavelength."""
        if self.is_perfect:
            start, end = self.modes.overlaps[0] @ first, self.modes.overlaps[1] @ last
            even, odd = (start + end) / (2 * self._plus[0]), (start - end) / (2 * self._minus[0])
        else:
            found = np.linalg.solve(self._reactions()[0], self._drive()[0] @ np.append(first, last))
            even, odd = found.reshape(2, -1) / np.sqrt(self.lines.admittance[0])
        return even + odd, even - odd

    def _currents(self) -> Complexes:
        """Into its start, for the even and then the odd waves, which are scaled to V I = 1."""
        return np.tile(np.sqrt(self.lines.admittance), 2) * np.concatenate([self._minus, self._plus], axis=1)

    def _drive(self) -> Complexes:
        first, last = self.modes.overlaps
        return np.asarray(self._currents()[..., None] * np.block([[first, last], [first, -last]]))

    def _reactions(self) -> Complexes:
        """Between all its waves: V I′ at the ends, and Z_s H · H′ over the walls and the faces."""
        (decay, admittance), count = self.lines, self.modes.cutoffs.size
        start, end = (self.faces[side][..., None] * self.modes.face(side) for side in (0, 1))
        currents = self._currents()
        matrix = (
            np.block([[start + end, start - end], [start - end, start + end]]) * currents[:, None] * currents[..., None]
        )

        left, across = decay[..., None], (1 - self._minus)[..., None]
        total, difference = left + left.mT, left.mT - left
        with np.errstate(divide="ignore", invalid="ignore"):
            same = (self._minus[..., None] + across * self._minus[:, None]) / total
            opposed = (across - across.mT) / difference
        close = np.abs(difference) * self.length < 1e-6
        opposed[close] = (self.length * (across + across.mT) / 2)[close]
        roots = np.sqrt(admittance)[..., None] * np.sqrt(admittance)[:, None]
        series, shunt = 2 * self._series * roots, 2 * self._shunt / roots
        same, opposed = same * (series - shunt), opposed * (series + shunt)
        matrix[:, :count, :count] += same - opposed
        matrix[:, count:, count:] += same + opposed
        diagonal = np.arange(2 * count)
        matrix[:, diagonal, diagonal] += np.tile(2 * self._minus * self._plus, 2)
        return np.asarray(matrix)
