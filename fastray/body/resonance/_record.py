"""What `resonances` returns."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Floats, Record, ToleranceWarning, checks, owned, warn_where
from fastray._waves import Field
from fastray.body.geometry import Body
from fastray.body.mesh import FIRST_PART
from fastray.body.resonance._field import ModeField
from fastray.body.resonance._follow import followed
from fastray.body.resonance._pencil import Pencil
from fastray.body.resonance._resonator import Resonator
from fastray.body.resonance._settle import LOOSEST_RTOL, TIGHTEST_RTOL, Settled, refound


@dataclass(frozen=True, eq=False, repr=False)
class Resonance(Record):
    """A field that rings with no source, at a complex vacuum wavenumber k. It varies as exp(i `order` φ).

    Above the order 0 its mirror image is a second resonance, with the same wavelength and q.

    Attributes
    ----------
    body : Body
        What resonates.
    order : int
        The azimuthal order.
    wavelength : float
        2π/Re k, in the length unit.
    q : float
        The quality factor, Re k/(−2 Im k). It is infinite if nothing is lost.
    q_by_part : ndarray
        The q that the heat in each of the body's parts alone would give.
    q_radiation, q_ports : float
        Those of the radiation and of the ports. 1/q is the sum of all the inverses. Above 1e14, these two may be
        given as infinite.
    error : float
        Estimated relative error of k, and so of the wavelength.
    q_error : float
        Estimated relative error of q.
    """

    body: Body
    order: int
    wavelength: float
    q: float
    q_by_part: Floats
    q_radiation: float
    q_ports: float
    error: float
    q_error: float
    _field: ModeField = field(compare=False)

    _shown = ("order", "wavelength", "q", "error")

    @cached_property
    def mode_volume(self) -> float:
        """∫ ε|E|² dV over the peak of ε|E|², in the cubed length unit. For an open body the integral has no conjugate.

        The peak is taken outside metals, and a twentieth of a wavelength away from sharp corners. The volume is that
        of the travelling wave: a standing one has half of it, unless it peaks on the axis.
        """
        return self._field.volume

    def field(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Field:
        """The field anywhere, scaled to |E| = 1 V per length unit at the peak that `mode_volume` takes.

        Its error is about the root of `error`. Far from an open body it grows, since it left when it was stronger.

        Parameters
        ----------
        x, y, z : float or array_like
            Coordinates, in the length unit. They broadcast with each other.

        Returns
        -------
        Field
        """
        x, y, z = checks.finite("x", x), checks.finite("y", y), checks.finite("z", z)
        shape = checks.broadcast_shape(x=x, y=y, z=z)
        points, phi = (np.broadcast_to(value, shape).ravel() for value in (np.hypot(x, y) + 1j * z, np.arctan2(y, x)))
        distinct, inverse = np.unique(points, return_inverse=True)
        fields = self._field.cylindrical(distinct)[inverse] * np.exp(1j * self.order * phi)[:, None, None]
        radial, azimuthal, axial = np.moveaxis(fields, -1, 0)
        turn = np.exp(1j * phi)[:, None]
        across = radial * turn.real - azimuthal * turn.imag, radial * turn.imag + azimuthal * turn.real
        return Field(*np.moveaxis(np.stack([*across, axial], axis=-1), 1, 0).reshape(2, *shape, 3))

    def follow(self, body: Body | Iterable[Body], *, rtol: float | None = None) -> Any:
        """This resonance in a body of another shape or material, known by its field, also where it crosses others.

        Parameters
        ----------
        body : Body or sequence of Body
            Each of a sequence is reached from the one before. Any ports stay as they are.
        rtol : float, optional
            As in `resonances`. By default, that of this resonance.

        Returns
        -------
        Resonance, or a list of them

        Raises
        ------
        ValueError
            If no resonance resembles this one, as after too large a step.
        """
        rtol = checks.tolerance(self._field.settled.levels.rtol if rtol is None else rtol, TIGHTEST_RTOL, LOOSEST_RTOL)
        bodies, found = list(body) if isinstance(body, Iterable) else [body], [self]
        for one in bodies:
            checks.instance("body", one, Body)
            checks.require(bool(one.parts), "the number of parts", 0, "at least 1")
        for one in bodies:
            found.append(resonance_of(followed(found[-1]._field.mode, one, rtol)))
        warn_unsettled(found[1:], rtol)
        return found[1:] if isinstance(body, Iterable) else found[1]


def on_moved_mesh(settled: Settled, resonator: Resonator) -> Resonance:
    """The resonance of a body that differs by little, to which its `levels` have been moved."""
    space = settled.levels.space(settled.level)
    assert space is not None
    (mode,) = refound(Pencil(resonator, space), [settled.mode.place], settled.levels.aim)
    assert mode is not None
    losses = mode.losses.copy()
    losses[mode.pencil.regions :] *= settled.losses[mode.pencil.regions :] != 0
    return resonance_of(settled._replace(mode=mode, losses=losses))


def resonance_of(settled: Settled) -> Resonance:
    mode, losses = settled.mode, settled.losses
    resonator, owners = mode.pencil.resonator, mode.pencil.resonator.owners
    parts = np.bincount(owners, losses[FIRST_PART:][: len(owners)], len(resonator.body.parts))
    ports = losses[FIRST_PART + len(owners) : -1].sum()
    with np.errstate(divide="ignore"):
        q, radiation, by_ports = (1 / np.abs([losses.sum(), losses[-1], ports])).tolist()
        by_part = owned(1 / np.abs(parts))
    wavelength, errors = resonator.wavelength / mode.kappa.real, (settled.error, settled.q_error)
    return Resonance(
        resonator.body, resonator.order, wavelength, q, by_part, radiation, by_ports, *errors, ModeField(settled)
    )


def warn_unsettled(found: list[Resonance], rtol: float) -> None:
    missed = np.array([not (one.error <= rtol and one.q_error <= math.sqrt(rtol)) for one in found], bool)
    if missed.any():
        detail = f"error {max(one.error for one in found):.1e}, q_error {max(one.q_error for one in found):.1e}"
        bent = np.array([one._field.mode.material_error > one.error / 2 for one in found])
        reason = "a material is known only at real wavelengths, and bends too much to give so low a q to rtol"
        warn_where((missed & bent).any(), ToleranceWarning, reason, detail)
        reason = "a resonance did not settle to rtol on the finest mesh allowed"
        warn_where((missed & ~bent).any(), ToleranceWarning, reason, detail)
