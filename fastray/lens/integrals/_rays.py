"""The geometrical-optics field: Σ E_T J^(−1/2) exp(ikS) over the rays through a point.

In a meridional plane, the ray of zone s is at the signed radius ρ − (z − z_s) tan θ. That has one turning point in s
at most, on the tangential caustic, so each side of it holds at most one ray through +r and one through −r.

Rays, and physical optics after them, find each harmonic's field in the plane φ = 0, which is then turned.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastray._core import Complexes, Concern, Floats, ValidityWarning
from fastray.lens.pupil import Harmonic, PupilField, Zones


def ray_vectors(harmonic: Harmonic, zones: Zones) -> tuple[Complexes, Complexes]:
    """E, and H times the medium's impedance, of the ray that leaves each zone at φ = 0, as (ρ, φ, z)."""
    p, s = harmonic.amplitude * harmonic.radial * zones.t_p, 1j * harmonic.amplitude * harmonic.azimuthal * zones.t_s
    return np.stack([p * zones.cosine, s, p * zones.sine], -1), np.stack([-s * zones.cosine, p, -s * zones.sine], -1)


def turned(harmonics: tuple[Harmonic, ...], fields: Complexes, x: Floats, y: Floats) -> Complexes:
    """The Cartesian field at (x, y), from each harmonic's at the same radius on the x axis."""
    phi = np.arctan2(y, x)
    turns = np.exp(1j * np.multiply.outer([harmonic.order for harmonic in harmonics], phi))
    radial, azimuthal, axial = np.einsum("h...,h...i->i...", turns, fields)
    cosine, sine = np.cos(phi), np.sin(phi)
    return np.stack([radial * cosine - azimuthal * sine, radial * sine + azimuthal * cosine, axial], axis=-1)


def behind_the_face(beam: PupilField, r: Floats, z: Floats) -> Concern:
    face = beam.face.zones(np.minimum(beam.face.parameter(r), beam.edges[:, -1:]))
    reason = "some points are not beyond the lens's face, and the field given there is not the one in the lens"
    return Concern(ValidityWarning, reason, np.asarray((z <= face.z).any(axis=1)))


def _root(function: Callable[..., Floats], beam: PupilField, low: Floats, high: Floats, *columns: Floats) -> Floats:
    """The s between `low` and `high` at which function(zones, *columns) is zero, and NaN where there is none."""
    from scipy.optimize.elementwise import find_root

    def misfit(s: Floats, *arguments: Any) -> Floats:
        return function(type(beam.face)(*arguments[len(columns) :]).zones(s), *arguments[: len(columns)])

    with np.errstate(invalid="ignore", divide="ignore"):
        found = find_root(misfit, (low, high), args=(*columns, *beam.face))
    return np.where(found.success & (low < high), found.x, np.nan)


def _past_caustic(zones: Zones, z: Floats) -> Floats:
    return (z - zones.z) * zones.turn - zones.tube * zones.cosine


def _beside_point(zones: Zones, r: Floats, z: Floats) -> Floats:
    return (zones.rho - r) * zones.cosine - (z - zones.z) * zones.sine


def ray_field(beam: PupilField, r: Floats, z: Floats, magnetic: bool) -> Complexes:
    """Each harmonic's E, or H times the impedance, at φ = 0 and tables of (r, z)."""
    low, high = (np.broadcast_to(beam.edges[:, [end]], r.shape) for end in (0, -1))
    # A point on the axis is taken just beside it, so that the axial ray is counted once.
    r = np.maximum(r, 1e-15 * beam.face.zones(high[:, :1]).rho)
    fold = _root(_past_caustic, beam, low, high * (1 - 1e-7), z)
    fold = np.where(np.isnan(fold), high, fold)
    fields = np.zeros((len(beam.harmonics), *r.shape, 3), np.complex128)
    for side, bracket in ((side, bracket) for side in (1, -1) for bracket in ((low, fold), (fold, high))):
        s = _root(_beside_point, beam, *bracket, side * r, z)
        zones = beam.face.zones(np.where(np.isnan(s), (low + high) / 2, s))
        distance = (z - zones.z) / zones.cosine
        # Each factor of the Jacobian that is negative has passed a caustic, and lags a quarter period.
        tangential, sagittal = 1 - distance * zones.turn / zones.tube, side * r / zones.rho
        lag = np.where(tangential < 0, -1j, 1) * (1 if side > 0 else -1j)
        path = beam.face.focal_path + zones.aberration + z * zones.cosine - side * r * zones.sine
        wave = (
            lag
            * beam.amplitude(zones.rho)
            * np.exp(1j * beam.k * path)
            / np.sqrt(np.abs(tangential * sagittal) + 1e-60)
        )
        wave = np.where(np.isnan(s), 0, wave)[..., None] * (side, side, 1)
        for harmonic, field in zip(beam.harmonics, fields, strict=True):
            field += side ** abs(harmonic.order) * wave * ray_vectors(harmonic, zones)[magnetic]
    return fields
