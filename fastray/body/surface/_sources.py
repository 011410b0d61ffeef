"""Each source as the surface method takes it: the modes of a port, or a known field in one medium."""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, gauss_legendre
from fastray.body.mesh import OUTER
from fastray.body.ports import Terminal
from fastray.body.sources import HALF, Channel, DipoleFeed, Feed, RingFeed, network_units
from fastray.body.surface._currents import functions_at
from fastray.body.surface._equations import Aperture, Equations
from fastray.body.surface._fields import fields_of
from fastray.body.surface._panels import curves_of
from fastray.body.surface._quadrature import TERMS
from fastray.rod.modes import Label

# In radians: the width that stands for none, and the most that a slot may have.
_NO_WIDTH, _WIDEST_SLOT = 1e-6, 20.0
_SLOT_DEGREE = 24


def obstacle(feed: Feed) -> str:
    """Why the surface method cannot take a source, or nothing if it can."""
    if feed.guides:
        return "an endless rod has no finite surface"
    if isinstance(feed, DipoleFeed) and feed.point.real:
        return "they take no dipole off the axis"
    if isinstance(feed, RingFeed):
        slack = 100 * feed.problem.scene.tolerance
        over = feed.problem.region_at(feed.middle + np.linspace(-1, 1, 65) * (feed.width / 2 + slack) + 0.1j * slack)
        if np.ptp(over) or feed.problem.wavenumber * feed.width > _WIDEST_SLOT:
            return "the slot is over three wavelengths wide, or touches an edge"
    return ""


class Modes(NamedTuple):
    """Those of one terminal and order. `plane` takes M on the faces to their amplitudes in the port's plane.

    They are launched at the guide's `end`, where a wave is `lead` times what it is in that plane.
    """

    terminal: Terminal
    names: tuple[Label, ...]
    travelling: np.ndarray
    signs: np.ndarray
    plane: Complexes
    end: Aperture
    lead: Complexes

    def units(self, is_network: bool) -> np.ndarray:
        """√W for each unit of an amplitude."""
        admittance = self.end.admittance
        return (
            network_units(self.terminal, admittance, self.signs) if is_network else self.terminal.unit(admittance) + 0j
        )

    def launched(self, label: Label, is_network: bool) -> Complexes:
        """The load on the faces' M."""
        own = self.names.index(label)
        amplitude = self.lead[own] / self.units(is_network)[own]
        return np.asarray(-2 * self.end.admittance[own] * amplitude * self.end.amplitudes[own].conj())


def modes_of(equations: Equations, terminal: Terminal, number: int, order: int) -> Modes:
    boundaries, currents, wavenumber = equations.boundaries, equations.currents, terminal.problem.wavenumber
    basis, signs = terminal.truncated(order, math.ceil(equations.digits) + 2, wavenumber * abs(terminal.index))

    def overlaps(faces: np.ndarray) -> Complexes:
        found = np.zeros((signs.size, currents.starts[-1]), np.complex128)
        for face in np.flatnonzero(faces).tolist():
            panel, degree = currents.panel[face : face + 1], currents.degree[face]
            phase = basis.cutoffs[-1] / wavenumber * equations.panels.curves.speed[panel[0]]
            t, weights = gauss_legendre(8 * math.ceil((degree + 6 + phase / 2) / 8))
            (rho,), (slope,) = (one.real for one in equations.panels.at(panel, t[None]))
            shapes = basis.shapes(rho / wavenumber) * (terminal.seat.sense * signs / wavenumber)[:, None, None]
            u, v = functions_at(degree, t)
            # A mode has E = (e_ρ, i e_φ), and M = −N × E.
            radial = -1j * (shapes[..., 1] * slope * weights) @ u
            found[:, slice(*currents.starts[face : face + 2])] = radial - 1j * (shapes[..., 0] * rho * weights) @ v
        return found

    end = overlaps(boundaries.port[currents.edge] == number)
    in_plane = (boundaries.plane[currents.edge] == number) & (currents.medium != terminal.pit)
    travelling = basis.n_eff.real > np.abs(basis.n_eff.imag)
    plane = overlaps(in_plane) if terminal.depth else end
    lead = np.exp(np.minimum(basis.beta.imag * terminal.depth, 200) - 1j * basis.beta.real * terminal.depth)
    return Modes(terminal, basis.labels, travelling, signs, plane, Aperture(end, basis.admittance), lead)


class Emitter:
    """A source whose own `field` is known in the `medium` that it lies in. A port has none."""

    def __init__(self, equations: Equations, feed: Feed) -> None:
        self.equations, self.feed, boundaries = equations, feed, equations.boundaries
        self.medium: int | None = None if feed.is_guided else OUTER
        if isinstance(feed, DipoleFeed | RingFeed):
            point = feed.point if isinstance(feed, DipoleFeed) else feed.middle
            self.medium = int(boundaries.medium_at(np.array([point + 4j * boundaries.drawing.tolerance]))[0])

    def field(self, channel: Channel, points: Complexes) -> Complexes:
        """E and h as (ρ, φ, z), at points in radians."""
        if not isinstance(self.feed, RingFeed):
            return self.feed.known(channel, points.real, points.imag)
        assert self.medium is not None
        (start, width), shape = self._slot, np.zeros((1, TERMS), np.complex128)
        shape[0, :2] = start, width
        coefficients = np.zeros((2, 2 * _SLOT_DEGREE + 1), np.complex128)
        coefficients[1, _SLOT_DEGREE + 1] = -1j
        curves = curves_of(shape, np.ones(1, np.int64), np.full(1, _SLOT_DEGREE), np.array([width]))
        return fields_of(curves, self.equations.wave(self.medium, channel.order), coefficients, points)

    def rings(self, order: int) -> tuple[Complexes, Complexes]:
        """A dipole's or a slot's points, and its currents times ρ ds, with the axes (point, J or M, ρ φ or z)."""
        if isinstance(self.feed, DipoleFeed):
            moment = np.array([HALF, 1j * HALF, 0] if order else [0, 0, 1])
            moment = moment * math.sqrt(12 * math.pi * self.feed.problem.impedance / self.feed.index) / math.tau
            return np.array([self.feed.problem.wavenumber * self.feed.point]), np.array([[moment, 0 * moment]])
        if not isinstance(self.feed, RingFeed):
            return np.zeros(0, np.complex128), np.zeros((0, 2, 3), np.complex128)
        (start, width), (t, weights) = self._slot, gauss_legendre(2 * _SLOT_DEGREE)
        currents = np.zeros((t.size, 2, 3), np.complex128)
        currents[:, 1, 1] = weights * (start.real + width * t)
        return np.asarray(start + width * t, np.complex128), currents

    def power(self, channel: Channel, scattered: Complexes) -> float:
        """The watts that a dipole or a slot gives, with this field of the body at its `rings`."""
        points, currents = self.rings(channel.order)
        is_slot = isinstance(self.feed, RingFeed)
        field = scattered + (self.field(channel, points + 1e-7j * self._slot[1]) if is_slot else 0)
        work = -math.pi / self.feed.problem.impedance * np.vdot(currents, field).real
        # A slot's image gives the other half.
        return float(work / 2 if is_slot else 1 + work)

    @property
    def _slot(self) -> tuple[complex, float]:
        assert isinstance(self.feed, RingFeed)
        width = max(self.feed.problem.wavenumber * self.feed.width, _NO_WIDTH)
        return self.feed.problem.wavenumber * self.feed.middle - width / 2, width
