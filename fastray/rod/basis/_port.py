"""A port, as users give it: one mode of a guide, in one plane."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fastray._core import Complexes, Geometry, Shape, Values, added_field, checks, owned
from fastray._waves import circular_amplitudes
from fastray.materials import PEC, index_at
from fastray.rod.basis._pipe import parse_pipe_mode
from fastray.rod.layered import GradedRod, LayeredRod
from fastray.rod.modes import Label, Rod, parse_name

ALL_MODES = "all"
GUIDES = (Rod, LayeredRod, GradedRod)
_POLARIZATIONS = ("x", "y", "left", "right")


def guide_signature(guide: Any, wavelength: float) -> Complexes:
    """The radii and then the indices of a single dielectric guide, by which the planes of two networks fit."""
    radii = guide.radii if isinstance(guide, LayeredRod) else [guide.radius]
    if isinstance(guide, GradedRod):
        indices: Any = guide.index(guide.radius * np.linspace(0.03, 0.97, 16), wavelength)
    else:
        indices = guide.indices if isinstance(guide, LayeredRod) else [guide.index]
    found = [index_at("index", one, wavelength, lossy=True) for one in (*indices, guide.outer_index)]
    return np.array([*radii, *found], np.complex128)


class SourceRecord(Geometry):
    """Its `_numbers` may be arrays, which broadcast with the wavelength."""

    _numbers: ClassVar[tuple[str, ...]]

    @property
    def shape(self) -> Shape:
        """The shape to which the source's numbers broadcast."""
        values = {name: getattr(self, name) for name in self._numbers}
        return checks.broadcast_shape(**{name: getattr(one, "shape", ()) for name, one in values.items()})

    def _checked(self, **values: Any) -> None:
        self._store(
            **{name: owned(value) if isinstance(value, np.ndarray) else value for name, value in values.items()}
        )
        _ = self.shape


@dataclass(frozen=True, eq=False, repr=False)
class Port(SourceRecord):
    """One mode of a waveguide, in the plane where that guide ends. It sends 1 W, and absorbs every mode that returns.

    A metal guide's port is a disc or an annulus on a flat metal floor, or on a ceiling. The guide is filled with
    whatever lies on the port.

    Parameters
    ----------
    radius : float or array_like, or Rod, LayeredRod or GradedRod
        Radius of a metal guide's outer wall, in the length unit. Or a dielectric guide, which goes on for ever behind
        the plane.
    z : float or array_like, default 0
        Height of the plane. It is the reference plane of the amplitudes.
    mode : str, default "TE11"
        A name such as "TE11", "TM01" or "TE1,10", or "TEM" for a coaxial line. For a dielectric guide the default is
        "HE11". In `s_matrix`, "all" stands for every mode that matters in this plane.
    inner_radius : float or array_like, default 0
        Radius of a coaxial line's inner conductor.
    facing : {"+z", "-z"}, default "+z"
        The way in which it sends: up from a floor, or down from a ceiling.
    polarization : {"x", "y", "left", "right"}, default "x"
        For "x", E_ρ varies as cos nφ, so that TE11 points along x, and for "y" as sin nφ. The hand is that of the wave
        that it sends, and of the wave that it receives. A mode of order 0 has only one polarisation.
    """

    radius: Any
    z: Values = 0.0
    mode: str = "TE11"
    inner_radius: Values = 0.0
    facing: str = added_field("+z")
    polarization: str = added_field("x")

    _numbers = ("radius", "z", "inner_radius")

    def __post_init__(self) -> None:
        checks.instance("mode", self.mode, str)
        checks.instance("facing", self.facing, str)
        facing = checks.choice("facing", self.facing.replace("−", "-"), ("+z", "-z"))
        checks.instance("polarization", self.polarization, str)
        self._store(facing=facing, polarization=checks.choice("polarization", self.polarization, _POLARIZATIONS))
        inner, z = checks.non_negative("inner_radius", self.inner_radius), checks.finite("z", self.z)
        is_metal = not self._is_guide or self.radius.outer_index is PEC
        mode = ALL_MODES if self.mode.strip().lower() == ALL_MODES else self.mode
        self._store(mode="HE11" if mode == "TE11" and not is_metal else mode)
        self._checked(z=z, mode=mode if mode == ALL_MODES else str(self._label), inner_radius=inner)
        if self._is_guide:
            checks.require(inner == 0, "inner_radius", inner, "0 for a dielectric guide")
            return
        self._checked(radius=(radius := checks.positive("radius", self.radius)))
        checks.require(inner < radius, "inner_radius", inner, "below radius")
        checks.require((inner > 0) | (self.mode != "TEM"), "inner_radius", inner, "positive for the mode TEM")

    @property
    def _shown(self) -> tuple[str, ...]:  # type: ignore[override]
        added = [name for name, usual in (("facing", "+z"), ("polarization", "x")) if getattr(self, name) != usual]
        return ("radius", "z", "mode", "inner_radius", *added)

    @property
    def _is_guide(self) -> bool:
        return isinstance(self.radius, GUIDES)

    @property
    def _label(self) -> Label:
        return parse_name(self.mode, metal=True) if self._is_guide else parse_pipe_mode(self.mode)

    @property
    def _sense(self) -> int:
        """+1 if it faces +z."""
        return 1 if self.facing == "+z" else -1

    @property
    def _jones(self) -> Complexes:
        """The amplitudes of cos nφ and sin nφ in the E_ρ that it sends."""
        left, right = circular_amplitudes(self.polarization if self._label.order else "x")
        jones = np.array([left + right, 1j * (left - right)]) / np.sqrt(2)
        return np.asarray(jones if self._sense > 0 else jones.conj()).round(15)

    @property
    def _called(self) -> str:
        """In ASCII, for legends and files."""
        turning = f" {self.polarization}" if self.polarization != "x" else ""
        return f"{self.mode}{turning}" + (f" at z = {self.z:.6g}" if np.ndim(self.z) == 0 else "")

    def _taken(self, shape: Shape, take: Callable[[Any], Any]) -> "Port":
        """For some of the designs in an array of that shape."""
        arrays = {name: getattr(self, name) for name in self._numbers if isinstance(getattr(self, name), np.ndarray)}
        changes = {name: take(np.broadcast_to(one, shape)) for name, one in arrays.items()}
        if self._is_guide and self.radius.shape:

            def taken(one: Any) -> Any:
                if type(one) is tuple:
                    return tuple(map(taken, one))
                return take(np.broadcast_to(one, shape)) if isinstance(one, np.ndarray) else one

            fields = {field.name: taken(getattr(self.radius, field.name)) for field in dataclasses.fields(self.radius)}
            changes["radius"] = type(self.radius)(**fields)
        return dataclasses.replace(self, **changes)
