"""Flat layers near a focus: the record that users give, and plane waves in them by Airy's recursion for a multilayer.

Layer 0 is the lens's own medium.

Each polarisation is one scalar u along φ̂: H times the impedance of vacuum for p, and E for s. With κ the axial
wavenumber over k₀, u and Y (forward − backward) are continuous, where Y is κ/ε for p and κ for s. Each wave is referred
to the plane from which it starts, so no exponential grows, however thick or opaque a layer is.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from fastray._core import Complexes, Floats, Record, Shape, Values, checks, joint_shape, owned
from fastray.materials import PEC, checked_index, index_at


def _entries(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) or np.ndim(value) else (value,)


@dataclass(frozen=True, eq=False, repr=False)
class Layers(Record):
    """Flat layers across a lens's axis, for `focal_field` and `focal_spot`.

    The light comes from the lens's own medium, and meets the layers with all their reflections. A point on a plane
    counts as beyond it.

    Parameters
    ----------
    z : sequence of float or array_like
        The planes in increasing order, in the length unit, from where the focus would be without them. Each entry may
        be an array, and they broadcast with the lens: `z=[-depths]` is one plane at many depths.
    index : sequence
        The refractive index beyond each plane: n + iκ or an array of them, a material or any function of the
        wavelength. The last fills the rest of space, and may be `PEC`.
    """

    z: Values
    index: Values

    def __post_init__(self) -> None:
        z, index = _entries(self.z), _entries(self.index)
        if len(z) != len(index):
            raise ValueError(
                f"z and index must have an entry for each plane, but have {len(z)} and {len(index)}. The index before "
                "the first plane is the lens's own, and one plane at many places is z=[array]"
            )
        if any(one is PEC for one in index[:-1]):
            raise ValueError("index may be PEC only for the last layer, since no light passes it")
        self._store(
            z=tuple(owned(checks.finite(f"z[{i}]", one)) for i, one in enumerate(z)),
            index=tuple(checked_index(f"index[{i}]", one, lossy=True, conductor=True) for i, one in enumerate(index)),
        )
        checks.broadcast_shape(**{f"{name}[{i}]": one for name in ("z", "index") for i, one in self._numbered(name)})
        for i, plane in self._numbered("z")[1:]:
            checks.require(plane >= self.z[i - 1], f"z[{i}]", plane, f"at least z[{i - 1}], in increasing order")

    def _numbered(self, name: str) -> list[tuple[int, Any]]:
        return list(enumerate(getattr(self, name)))

    @property
    def shape(self) -> Shape:
        """The shape to which the entries broadcast."""
        return joint_shape(*map(np.shape, self.z + self.index))


class LayerTables(NamedTuple):
    """A row for each design and a column for each plane. A perfect conductor's index is infinite."""

    planes: Floats
    indices: Complexes


def checked_layers(layers: Any, wavelength: Floats) -> tuple[list[Values], list[Values]]:
    """The planes, and the indices at this wavelength."""
    if layers is None:
        return [], []
    checks.instance("layers", layers, Layers)
    checks.broadcast_shape(wavelength=wavelength, layers=layers.shape)
    return list(layers.z), [
        np.inf if index is PEC else index_at(f"index[{i}]", index, wavelength, lossy=True)
        for i, index in enumerate(layers.index)
    ]


class Wave(NamedTuple):
    """A cone of waves for each zone of the pupil, which goes as exp(i axial (z − origin)) within one layer.

    `parts` has three rows: the field along ρ̂ that t_p gives, that along φ̂ from t_s, and that along z from t_p. For H
    times the impedance of vacuum, t_p and t_s change places. `path` is the phase at `origin` without any echo.
    """

    layer: int
    axial: Complexes
    origin: float
    parts: Complexes
    path: Floats


class Media(Protocol):
    """What the light meets after the lens."""

    @property
    def planes(self) -> Floats: ...

    @property
    def critical_sine(self) -> float:
        """sin θ at the branch point of the waves' amplitudes, which may be above 1."""

    def waves(self, sine: Floats, cosine: Floats, layers: Collection[int], magnetic: bool) -> list[Wave]:
        """The waves in these layers, for unit waves that leave the lens at these angles θ."""


def critical_sine(first: float, last: complex) -> float:
    """It is 1 where the last medium absorbs so strongly that nothing happens there."""
    return 1.0 if last.imag > 0.1 * last.real else float(last.real / first)


def axial_indices(indices: Complexes, cosine: Floats) -> Complexes:
    """κ as (layer, zone), for waves at these angles in the first layer."""
    first = indices[0].real
    squared = (indices**2 - first**2)[:, None] + (first * cosine) ** 2
    # At κ = 0 the two waves of a layer are the same, and each is infinite.
    return np.asarray(np.sqrt(np.where(squared == 0, 1e-17, squared)))


def admittances(indices: Complexes, axial: Complexes) -> Complexes:
    """Y as (layer, p or s, zone)."""
    return np.stack([axial / indices[:, None] ** 2, axial], axis=1)


def wave_parts(u: Complexes, admittance: Complexes, index: complex, transverse: Floats, magnetic: bool) -> Complexes:
    """`Wave.parts`, from u and Y as (p or s, zone). Y changes its sign for a backward wave."""
    if magnetic:
        return np.array([admittance[1] * u[1], u[0], transverse * u[1]])
    return np.array([admittance[0] * u[0], u[1], transverse / index**2 * u[0]])


class Multilayer(NamedTuple):
    """`indices` starts with the lens's medium. If it is no longer than `planes`, the last plane is a perfect mirror."""

    vacuum_k: float
    planes: Floats
    indices: Complexes

    @property
    def _ends_in_mirror(self) -> bool:
        return self.indices.size == self.planes.size

    @property
    def critical_sine(self) -> float:
        # Only the last layer has one: the field is even in the κ of a layer that has both waves.
        return 1.0 if self._ends_in_mirror else critical_sine(self.indices[0].real, self.indices[-1])

    def waves(self, sine: Floats, cosine: Floats, layers: Collection[int], magnetic: bool) -> list[Wave]:
        count, first = self.indices.size, self.indices[0].real
        axial = axial_indices(self.indices, cosine)
        admittance, axial = admittances(self.indices, axial), self.vacuum_k * axial
        origins = np.concatenate([[0.0], self.planes])
        delays = axial[: self.planes.size] * (origins[1:] - origins[:-1])[:, None]
        crossings = np.exp(1j * delays)
        # The backward over the forward wave at each plane, and the share of the forward one that goes on.
        reflected, passed = {}, {}
        if self._ends_in_mirror:
            reflected[count - 1] = np.array([[1.0], [-1.0]])
        for layer in range(count - 2, -1, -1):
            echo = reflected[layer + 1] * crossings[layer + 1] ** 2 if layer + 1 in reflected else 0.0
            near, far = admittance[layer] * (1 + echo), admittance[layer + 1] * (1 - echo)
            reflected[layer], passed[layer] = (near - far) / (near + far), 2 * admittance[layer] / (near + far)
        waves, forward, path = [], np.array([[first], [1.0]]) + 0j * sine, 0 * sine
        for layer in range(min(count, max(layers) + 1)):
            medium = self.indices[layer], first * sine, magnetic
            if layer in layers:
                parts = wave_parts(forward, admittance[layer], *medium)
                waves.append(Wave(layer, axial[layer], origins[layer], parts, path))
            if layer in reflected:
                forward, path = forward * crossings[layer], path + delays[layer].real
                if layer in layers:
                    parts = wave_parts(forward * reflected[layer], -admittance[layer], *medium)
                    waves.append(Wave(layer, -axial[layer], origins[layer + 1], parts, path))
                forward = forward * passed.get(layer, 0.0)
        return waves
