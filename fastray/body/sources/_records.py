"""The sources, as users give them. Their numbers may be arrays, which broadcast with the wavelength."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastray._core import Values, added_field, checks
from fastray._waves import circular_amplitudes
from fastray.materials import Index, checked_index
from fastray.rod.basis import SourceRecord

HIGHEST_RING_ORDER = 20
_DIRECTIONS = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


@dataclass(frozen=True, eq=False, repr=False)
class PlaneWave(SourceRecord):
    """A plane wave of 1 V per length unit, with phase zero at the origin.

    Parameters
    ----------
    theta : float or array_like, default 0
        It travels along (sin θ, 0, cos θ). In radians, from 0 to π.
    polarization : {"x", "y", "left", "right"} or Jones vector, default "x"
        "x" is E along (cos θ, 0, −sin θ), in the plane of the axis, and "y" is E along y.
    """

    theta: Values = 0.0
    polarization: Any = "x"

    _numbers = ("theta",)
    _unlabelled = ("polarization",)

    def __post_init__(self) -> None:
        circular_amplitudes(self.polarization)
        theta, named = checks.finite("theta", self.theta), isinstance(self.polarization, str)
        checks.require((theta >= 0) & (theta <= math.pi + 1e-6), "theta", theta, "from 0 to π (in radians)")
        self._checked(
            theta=theta, polarization=self.polarization if named else tuple(np.ravel(self.polarization).tolist())
        )


@dataclass(frozen=True, eq=False, repr=False)
class Dipole(SourceRecord):
    """A short electric current at (`rho`, 0, `z`), so strong that it gives off 1 W. It must lie in a lossless medium.

    Parameters
    ----------
    z : float or array_like, default 0
        Its height, in the length unit.
    direction : {"x", "y", "z"} or vector, default "z"
        The current's direction. A complex vector (x, y, z) is a dipole that rotates.
    rho : float or array_like, default 0
        Its distance from the axis, along x. So "x" points away from the axis, and "y" around it.
    """

    z: Values = 0.0
    direction: Any = "z"
    rho: Values = added_field(0.0)

    _numbers = ("z", "rho")
    _unlabelled = ("direction",)

    def __post_init__(self) -> None:
        if isinstance(self.direction, str):
            direction: Any = checks.choice("direction", self.direction, _DIRECTIONS)
        else:
            vector = checks.finite_complex("direction", self.direction)
            if vector.shape != (3,) or not vector.any():
                raise ValueError(f'direction must be "x", "y", "z" or a non-zero vector, but is {self.direction!r}')
            direction = tuple(np.ravel(self.direction).tolist())
        self._checked(z=checks.finite("z", self.z), direction=direction, rho=checks.non_negative("rho", self.rho))

    @property
    def _unit(self) -> np.ndarray:
        vector = np.array(_DIRECTIONS.get(self.direction, self.direction), dtype=np.complex128)
        vector /= np.abs(vector).max()
        return vector / np.linalg.norm(vector)


@dataclass(frozen=True, eq=False, repr=False)
class RodMode(SourceRecord):
    """1 W in a guided mode of a dielectric rod that comes from z = −∞. Its E_z varies as cos nφ.

    The source brings its rod along, and the body's parts cover that. The rod has no loss, since the watt would then
    depend on where it is counted.

    Parameters
    ----------
    radius : float or array_like
        Radius of the rod, in the length unit.
    index : float, complex, array_like or callable
        Its refractive index, of which the real part is taken.
    mode : str, default "HE11"
        The mode, which the rod must guide.
    z : float or array_like, default 0
        Where the rod ends. It is the reference plane of `Solution.s11`.
    """

    radius: Values
    index: Index
    mode: str = "HE11"
    z: Values = 0.0

    _numbers = ("radius", "index", "z")

    def __post_init__(self) -> None:
        checks.instance("mode", self.mode, str)
        index = checked_index("index", self.index, lossy=True)
        self._checked(radius=checks.positive("radius", self.radius), index=index, z=checks.finite("z", self.z))


@dataclass(frozen=True, eq=False, repr=False)
class RingSlot(SourceRecord):
    """A ring-shaped slot in an endless, perfectly conducting ground plane, which gives off 1 W towards +z.

    The source brings the plane along, and no part may reach below that.

    Parameters
    ----------
    radius : float or array_like
        Radius of the slot's middle, in the length unit.
    z : float or array_like, default 0
        Height of the plane.
    order : int, default 1
        The slot's voltage varies as cos nφ, with this n from 0 to 20.
    width : float or array_like, default 0
        Width of the slot. A slot of no width would lose infinite power in a lossy part that touches it, so there 0
        stands for a thousandth of the wavelength.
    """

    radius: Values
    z: Values = 0.0
    order: int = 1
    width: Values = 0.0

    _numbers = ("radius", "z", "width")

    def __post_init__(self) -> None:
        order = checks.single("order", checks.integer("order", self.order, 0, HIGHEST_RING_ORDER))
        radius, width = checks.positive("radius", self.radius), checks.non_negative("width", self.width)
        self._checked(radius=radius, z=checks.finite("z", self.z), order=order, width=width)
        checks.require(width < 2 * radius, "width", width, "below twice the radius")
