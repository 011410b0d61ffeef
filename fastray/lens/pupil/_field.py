"""The light that leaves a list of lenses: what all four methods start from."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Bools, Complexes, Floats, Values, even_gauss, read_only
from fastray._waves import circular_amplitudes
from fastray.lens.layers import LayerTables, Multilayer
from fastray.lens.pupil._faces import Face, Hyperboloid, Zones
from fastray.lens.pupil._geometry import fresnel_number
from fastray.lens.pupil._illumination import Profile, profile_at
from fastray.lens.pupil._screen import Screen

_PANEL_NODES = 64


class Harmonic(NamedTuple):
    """A pupil field amplitude × (radial ρ̂ + i azimuthal φ̂) exp(i order φ)."""

    order: int
    amplitude: complex
    radial: float
    azimuthal: float


def harmonics_of(polarization: Any, charge: int) -> tuple[Harmonic, ...]:
    return (_named_harmonics if isinstance(polarization, str) else _harmonics)(polarization, charge)


def _harmonics(polarization: Any, charge: int) -> tuple[Harmonic, ...]:
    cylindrical = {"radial": Harmonic(charge, 1, 1, 0), "azimuthal": Harmonic(charge, -1j, 0, 1)}
    if isinstance(polarization, str) and polarization.strip().lower() in cylindrical:
        return (cylindrical[polarization.strip().lower()],)
    amplitudes = zip((1, -1), circular_amplitudes(polarization, cylindrical), strict=True)
    return tuple(
        Harmonic(charge + spin, part / math.sqrt(2), 1, spin) for spin, part in amplitudes if abs(part) > 1e-15
    )


_named_harmonics = lru_cache(maxsize=64)(_harmonics)


class Glass(NamedTuple):
    """A lossy hyperboloid, as columns: the nepers that a length unit takes, and the thickness on the axis."""

    attenuation: Floats
    thickness: Floats


def _rows(tables: Any, chosen: Any) -> Any:
    return None if tables is None else type(tables)(*(table[chosen] for table in tables))


@lru_cache(maxsize=64)
def _gauss_nodes(nodes: int, shares: tuple[float, ...]) -> Floats:
    columns = []
    for stretch, share in enumerate(shares):
        if share:
            count = math.ceil(nodes * share + (2 * math.log2(nodes) - 2) * (1 - share))
            panels = math.ceil(count / _PANEL_NODES)
            fractions, weights = even_gauss(panels, math.ceil(count / panels))
            columns.append([np.full(weights.size, stretch), fractions, weights])
    return read_only(np.concatenate(columns, axis=1))


class PupilField(NamedTuple):
    """Each number is a column with a row for each design. `edges` bound the smooth stretches of the face's s."""

    face: Face
    k: Floats
    waist: Floats | None
    edges: Floats
    profile: Profile | None
    harmonics: tuple[Harmonic, ...]
    glass: Glass | None = None
    screen: Screen | None = None
    layers: LayerTables | None = None

    def rows(self, chosen: Any) -> "PupilField":
        face, glass, layers = _rows(self.face, chosen), _rows(self.glass, chosen), _rows(self.layers, chosen)
        waist, screen = None if self.waist is None else self.waist[chosen], self.screen and self.screen.rows(chosen)
        return PupilField(
            face, self.k[chosen], waist, self.edges[chosen], self.profile, self.harmonics, glass, screen, layers
        )

    @property
    def is_plain(self) -> bool:
        """Whether the light is round by construction and meets no layers, so that every method can take it."""
        return self.screen is None and self.layers is None

    @property
    def is_uniform(self) -> bool:
        """Whether `amplitude` is 1."""
        return self.profile is None and self.glass is None and self.waist is None

    @property
    def is_centred(self) -> bool:
        """Whether the light is uniformly polarised with no vortex, and so peaks on the axis if it is plain."""
        return all(harmonic.radial and harmonic.order == harmonic.azimuthal != 0 for harmonic in self.harmonics)

    @property
    def round_rows(self) -> Bools:
        """A column of whether each design's light is known to be round."""
        return np.ones(self.k.shape, bool) if self.screen is None else self.screen.round_rows

    @property
    def is_round(self) -> bool:
        return bool(self.round_rows.all())

    @property
    def multilayer(self) -> Multilayer:
        """What a single design's light meets."""
        planes, indices = (table[0] for table in self.layers or (np.empty((1, 0)),) * 2)
        medium = np.asarray(self.face.medium).item()
        return Multilayer(self.k.item() / medium, planes, np.array([medium, *indices[np.isfinite(indices)]], complex))

    def batches(self, size: int) -> Iterator[tuple[slice, "PupilField"]]:
        for start in range(0, len(self.k), size):
            yield slice(start, start + size), self.rows(slice(start, start + size))

    def amplitude(self, rho: Floats) -> Complexes:
        """That of the round parts of the light."""
        exponent = 0 * rho if self.waist is None else (rho / self.waist) ** 2
        if self.glass is not None and isinstance(self.face, Hyperboloid):
            exponent += self.glass.attenuation * (self.glass.thickness - self.face.depth(rho))
        gaussian = np.exp(-exponent)
        return gaussian + 0j if self.profile is None else gaussian * profile_at(self.profile, rho)

    def spread(self, fractions: Floats) -> Floats:
        """s at fractions of the way across the lit pupil."""
        return self.edges[:, :1] + (self.edges[:, -1:] - self.edges[:, :1]) * fractions

    def gauss_nodes(self, nodes: int) -> Floats:
        """About this many, shared out among the smooth stretches: rows of their stretch, fraction of it and weight."""
        if self.edges.shape[1] == 2:
            return _gauss_nodes(nodes, (1.0,))
        widths = np.diff(self.edges)
        return _gauss_nodes(nodes, tuple((widths / widths.sum(axis=1, keepdims=True)).max(axis=0).tolist()))

    def rule(self, nodes: int) -> tuple[Zones, Floats]:
        """The zones and weights of `gauss_nodes`."""
        stretches, fractions, weights = self.gauss_nodes(nodes)
        starts, widths = (table.take(stretches.astype(int), axis=1) for table in (self.edges, np.diff(self.edges)))
        return self.face.zones(starts + widths * fractions), widths * weights

    @property
    def fewest_nodes(self) -> int:
        """Fewer could step over a narrow ring in the user's profile."""
        return 8 if self.profile is None else 256

    @property
    def admittance(self) -> Values:
        return self.face.medium / VACUUM_IMPEDANCE

    def moments(self) -> tuple[Zones, Floats]:
        """Zones across the pupil, and the share of the incoming light in each."""
        zones, weights = self.rule(2 * self.fewest_nodes)
        light = (np.abs(self.amplitude(zones.rho)) ** 2 + 1e-200) * zones.rho * zones.arc * weights
        return zones, light / light.sum(axis=1, keepdims=True)

    def fresnel_number(self, radius: Floats) -> Floats:
        """That of the lit part of a pupil of this radius."""
        if not self.is_uniform:
            zones, shares = self.moments()
            # A Gaussian has the focal shift of an aperture of about two waists.
            radius = np.minimum(radius, np.sqrt(8 * np.vecdot(shares, zones.rho**2))[:, None])
        return np.asarray(fresnel_number(self.face, radius, 2 * math.pi * self.face.medium / self.k))

    @property
    def power(self) -> Floats:
        """The watts that the face transmits. Any `pupil` is left out."""
        zones, weights = self.rule(8 * self.fewest_nodes + 64)
        strength = sum(
            abs(part.amplitude) ** 2 * ((part.radial * zones.t_p) ** 2 + (part.azimuthal * zones.t_s) ** 2)
            for part in self.harmonics
        )
        flux = strength * np.abs(self.amplitude(zones.rho)) ** 2 * zones.rho * zones.tube
        return np.asarray(math.pi * self.admittance * (flux * weights).sum(axis=1, keepdims=True))

    def foci(self, fractions: Floats, aberrated: bool) -> Floats:
        """The z at which the zones at these fractions of the pupil focus, with the profile's tilt."""
        s = self.spread(fractions)
        zones = self.face.zones(s)
        z = zones.axis_crossing if aberrated else np.zeros(s.shape)
        if self.profile is not None:
            step = 1e-7 * self.edges[:, -1:]
            twist = np.angle(self.amplitude(self.face.zones(s + step).rho) * self.amplitude(zones.rho).conj())
            # A larger twist is a step in the phase, which tilts nothing.
            z += np.where(np.abs(twist) < 0.1, twist, 0.0) / (self.k * zones.sine * zones.turn * step)
        return z
