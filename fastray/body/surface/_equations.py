"""The matrix of one azimuthal order: the method of moments for a body of revolution (Mautz and Harrington).

The currents on a medium's faces give its field inside it, and cancel the incident field outside it:

    E_inc + i T J − i K M − ½ N × M = 0,      h_inc + i ε T M + i K J + ½ N × J = 0

Here h is H times the outer impedance. Each unknown's test functions weigh these, in every medium that it borders.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, in_threads
from fastray.body.sources import Feed
from fastray.body.surface._boundaries import Boundaries
from fastray.body.surface._currents import Currents, Pair
from fastray.body.surface._dense import solve_dense
from fastray.body.surface._operators import operators
from fastray.body.surface._panels import Panels, curves_of
from fastray.body.surface._quadrature import Curves
from fastray.body.surface._rings import Wave, wave_of

_ROWS_A_STRIP = 128


class Aperture(NamedTuple):
    """A port's modes: their `amplitudes` in E from the coefficients of M on the faces, and their admittances."""

    amplitudes: Complexes
    admittance: Complexes


class Resistance(NamedTuple):
    """The imaginary parts of a lossy medium's T, ε T and K, which give the work of its currents.

    That is its heat. Unlike the flux through its faces, it has no large terms that cancel.
    """

    electric: Floats
    magnetic: Floats
    mixed: Floats

    def power(self, electric: Complexes, magnetic: Complexes) -> Floats:
        """For columns of coefficients."""
        j, m = (np.ascontiguousarray(one).view(np.float64) for one in (electric, magnetic))
        parts = np.sum(j * (self.electric @ j - 2 * (self.mixed @ m)) + m * (self.magnetic @ m), axis=0)
        return np.asarray(parts[::2] + parts[1::2])


class Equations:
    """A body's panels and unknowns for some digits of accuracy. They serve every order."""

    def __init__(self, boundaries: Boundaries, digits: float, like: "Equations | None" = None) -> None:
        self.boundaries, self.digits = boundaries, digits
        self.panels: Panels = Panels(boundaries, digits, like.panels if like else None)
        # The real metals' departures from their impedances, once a reading has asked for them.
        self.departures: list[Floats] = []
        self.currents = Currents(boundaries, self.panels)
        self.media: list[int] = np.unique(self.currents.medium).tolist()

    def moved(self, feed: Feed, accuracy: float) -> "Equations":
        """Those of a design that differs a little, with the same cuts and degrees."""
        return Equations(Boundaries(feed, accuracy), self.digits, self)

    @property
    def bytes(self) -> float:
        """Of the matrix, the operators of the largest medium, and the resistances."""
        squares = np.array([float(one.stop - one.start) ** 2 for _, one, _ in map(self.currents.of, self.media)])
        squares *= 1 if self.boundaries.ground is None else 2
        lossy = (self.boundaries.index[self.media] ** 2).imag > 0
        return float(
            16.0
            * (self.currents.count**2 + max(2 * squares.max(), self.currents.count**2 / 2) + 1.5 * squares[lossy].sum())
        )

    def wave(self, medium: int, order: int) -> Wave:
        return wave_of(self.boundaries.index[medium], order, 6.0 + 1.8 * self.digits)

    def curves(self, medium: int) -> Curves:
        """Those of a medium's faces, and then of their images in any ground plane."""
        own = self.currents.panel[self.currents.of(medium)[0]]
        curves, shape = self.panels.curves, self.panels.curves.shape[own]
        if (ground := self.boundaries.ground) is not None:
            shape = np.vstack([shape, shape.conj()])
            shape[own.size :, 0] += 2j * ground
            own = np.tile(own, 2)
        return curves_of(shape, curves.power[own], curves.degree[own], curves.speed[own])

    @cached_property
    def elements(self) -> Any:
        """From coefficients on the faces to X ρ ds at their nodes, with rows (node, ρ φ or z)."""
        from scipy import sparse

        currents, (point, slope, weight) = self.currents, self.currents.geometry
        parts = (slope.real, currents.u), (1j * point.real, currents.v), (slope.imag, currents.u)
        rows = sparse.vstack([sparse.diags_array(weight * factor) @ values for factor, values in parts], format="csr")
        return rows[np.arange(3 * point.size).reshape(3, -1).T.ravel()]

    @cached_property
    def crossed(self) -> Any:
        """∫ W · (N × X) ρ ds, between the faces' functions."""
        from scipy import sparse

        currents = self.currents
        half = currents.u.T @ sparse.diags_array(currents.geometry[2] * currents.sense[currents.face]) @ currents.v
        return -1j * (half + half.T)

    @cached_property
    def squares(self) -> tuple[Floats, Floats]:
        """The weights of |u|² and |v|² at the faces' nodes in ∫ |X|² ρ ds."""
        point, slope, weight = self.currents.geometry
        return weight * np.abs(slope) / point.real, weight * point.real / np.abs(slope)

    @cached_property
    def both_sides(self) -> Any:
        """From values at the faces' nodes to their sums on each film."""
        from scipy import sparse

        currents = self.currents
        where = currents.node, np.arange(currents.node.size)
        return sparse.csr_array((1.0 * currents.film[currents.face], where))

    @cached_property
    def _local(self) -> Any:
        """The terms that need no integral operator: the halves, and each film's E = Z J."""
        from scipy import sparse

        currents, (test, trial) = self.currents, (self.currents.test, self.currents.trial)
        local = (test.magnetic.T @ self.crossed @ trial.electric - test.electric.T @ self.crossed @ trial.magnetic) / 2
        if currents.film.any():
            across, impedance = self.both_sides.T @ self.both_sides, self.boundaries.impedance[currents.edge]
            left = -1j * currents.geometry[2] * (currents.sense == 1)[currents.face]
            for own, other, square in zip(
                (currents.u, currents.v), (currents.v, currents.u), self.squares, strict=True
            ):
                field = sparse.diags_array(left) @ other @ trial.magnetic
                field -= sparse.diags_array(square * impedance[currents.face]) @ own @ trial.electric
                local += (own @ test.electric).T @ across @ field
        return local.tocoo()

    def solve(
        self, order: int, apertures: Sequence[Aperture], loads: Complexes
    ) -> tuple[Complexes, dict[int, Resistance]]:
        """The unknowns for each column of loads, and the lossy media's resistances."""
        from scipy import sparse

        currents = self.currents
        matrix = np.zeros((currents.count, currents.count), np.complex128)
        resistances = {medium: one for medium in self.media if (one := self._add_medium(medium, order, matrix))}
        np.add.at(matrix, self._local.coords, self._local.data)
        for number, (amplitudes, admittance) in enumerate(apertures):
            # On a port, h is that of the modes.
            own = sparse.diags_array(
                np.repeat(1.0 * (self.boundaries.port[currents.edge] == number), np.diff(currents.starts))
            )
            jump = (currents.test.magnetic.T @ own @ self.crossed @ currents.trial.electric).tocoo()
            np.add.at(matrix, jump.coords, -jump.data)
            modes = amplitudes @ currents.trial.magnetic
            used = np.flatnonzero(modes.any(axis=0))
            matrix[np.ix_(used, used)] -= modes[:, used].conj().T @ (admittance[:, None] * modes[:, used])
        return solve_dense(matrix, loads), resistances

    def _add_medium(self, medium: int, order: int, matrix: Complexes) -> Resistance | None:
        from scipy import sparse

        faces, functions, _ = self.currents.of(medium)
        both = operators(self.curves(medium), self.wave(medium, order), faces.stop - faces.start)
        test, trial = (Pair(*(one[functions] for one in pair)) for pair in (self.currents.test, self.currents.trial))
        rows, columns = (np.union1d(*(one.indices for one in pair)) for pair in (test, trial))
        if self.boundaries.ground is not None:
            trial = Pair(sparse.vstack([trial[0], -trial[0]], "csr"), sparse.vstack([trial[1], trial[1]], "csr"))
        test, trial = Pair(*(1j * one.T.tocsr() for one in test)), Pair(*(one[:, columns].T.tocsr() for one in trial))
        permittivity = complex(self.boundaries.index[medium]) ** 2
        add = partial(_add_strip, both, permittivity, test, trial, columns, matrix)
        in_threads(add, np.array_split(rows, 1 + rows.size // _ROWS_A_STRIP), "surface matrix", rows.size > 1000)
        if not permittivity.imag:
            return None
        (t, k), size = both, len(both[0])
        electric, magnetic, mixed = (
            t.imag.copy(),
            permittivity.real * t.imag + permittivity.imag * t.real,
            k.imag.copy(),
        )
        if self.boundaries.ground is not None:
            electric = electric[:, :size] - electric[:, size:]
            magnetic, mixed = (one[:, :size] + one[:, size:] for one in (magnetic, mixed))
        return Resistance(electric, magnetic, mixed)

    def loads(self, medium: int, fields: Complexes) -> Complexes:
        """From an incident field at a medium's nodes, with the axes (node, E or h, component, column)."""
        nodes, test = self.currents.of(medium)[2], self.currents.test
        weights = self.elements[3 * nodes.start : 3 * nodes.stop].conj().T
        electric, magnetic = (weights @ fields[:, part].reshape(-1, fields.shape[-1]) for part in range(2))
        return np.asarray(-(test.electric.T @ electric + test.magnetic.T @ magnetic))


def _add_strip(
    both: tuple[Complexes, Complexes],
    permittivity: complex,
    test: Pair,
    trial: Pair,
    columns: np.ndarray,
    matrix: Complexes,
    rows: np.ndarray,
) -> None:
    (t, k), electric, magnetic = both, test.electric[rows], test.magnetic[rows]
    strip = trial.electric @ (electric @ t + magnetic @ k).T
    if trial.magnetic.nnz:
        strip += trial.magnetic @ ((permittivity * magnetic) @ t - electric @ k).T
    ends = np.append(np.flatnonzero(np.diff(columns, prepend=-2) > 1), columns.size).tolist()
    for start, end in pairwise(ends):
        matrix[rows, columns[start] : columns[start] + end - start] += strip[start:end].T
