"""A modal ray at the cone's wall: its reflections as Jones matrices, and the junction at which it starts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastray._core import Bools, Complexes, Floats, Record, Values, flat, joint_shape
from fastray._jit import jit
from fastray._waves import Field, fresnel
from fastray.rod.rays import extended, stacked


@dataclass(frozen=True, eq=False, repr=False)
class ModalHits(Record):
    """The places where one modal ray meets the wall, from `ConeRays.hits`.

    The first axis counts the hits, and the designs' axes follow. Hit 0 is on the rim at φ = 0. Vectors are Cartesian.

    Attributes
    ----------
    inside : ndarray of bool
        False once the ray has gone back through the base. The other attributes are NaN there.
    position : ndarray, shape (hits, ..., 3)
        In the length unit.
    incidence_angle : ndarray
        Angle between the ray and the wall's normal, in radians.
    path_length : ndarray
        Distance along the ray from hit 0, in the length unit.
    incident_direction : ndarray, shape (hits, ..., 3)
        Unit vector of the arriving ray.
    incident_field : ndarray of complex, shape (hits, ..., 3)
        E of the arriving ray, with Fresnel's factors only, as `trace` carries it. Its length is 1 at hit 0.
    wall_field : Field
        Tangential E and H of the arriving and the reflected ray together, for the exp(inφ) mode carrying 1 W. This is
        the leading order, which grows without bound towards the spherical caustic; `surface_field` does not.
    """

    inside: Bools
    position: Floats
    incidence_angle: Floats
    path_length: Floats
    incident_direction: Floats
    incident_field: Complexes
    wall_field: Field


@dataclass(frozen=True, eq=False, repr=False)
class Junction(Record):
    """The rod's rays beside the cone's, on the rim at φ = 0, from `ConeRays.junction`. Vectors are Cartesian.

    Attributes
    ----------
    rod_direction, cone_direction : ndarray, shape (..., 3)
        Unit vector of the ray that arrives at the rim.
    rod_caustic, cone_caustic : float or ndarray
        The caustic's distance from the axis, on the sphere about the apex through the rim, in the length unit.
    rod_reflection, cone_reflection : ndarray of complex, shape (..., 2)
        Fresnel's r_s and r_p for that ray at its own wall.
    rod_field, cone_field : Field
        The parts of E and H along the cone's wall, for the exact exp(inφ) mode carrying 1 W and for the cone's rays.
        The rays' two amplitudes are chosen to make E the same.
    """

    rod_direction: Floats
    cone_direction: Floats
    rod_caustic: Values
    cone_caustic: Values
    rod_reflection: Complexes
    cone_reflection: Complexes
    rod_field: Field
    cone_field: Field
    _shown = ("direction_mismatch", "magnetic_mismatch")

    @cached_property
    def direction_mismatch(self) -> Values:
        """The angle between the two rays, in radians. It is at most the cone's half angle."""
        return 2 * np.arcsin(np.linalg.norm(self.cone_direction - self.rod_direction, axis=-1) / 2)

    @cached_property
    def magnetic_mismatch(self) -> Values:
        """The length of the difference in tangential H, over the length of the rod's."""
        return np.linalg.norm(self.cone_field.H - self.rod_field.H, axis=-1) / np.linalg.norm(self.rod_field.H, axis=-1)


@jit
def _reflections(cosines: Floats, ratios: Floats) -> Floats:
    parts = np.empty((cosines.size, 4))
    for i in range(cosines.size):
        parts[i, 0], parts[i, 1], parts[i, 2], parts[i, 3] = fresnel.reflection(cosines[i], ratios[i])
    return parts


def fresnel_coefficients(cos_incidence: Values, index_ratio: Values) -> Complexes:
    """r_s and r_p along a new last axis."""
    shape = joint_shape(np.shape(cos_incidence), np.shape(index_ratio))
    return _reflections(flat(cos_incidence, shape), flat(index_ratio, shape)).view(np.complex128).reshape(*shape, 2)


def applied(matrix: Any, vector: Any) -> Any:
    return (matrix @ vector[..., None])[..., 0]


class Bounce:
    """Rays that arrive at a wall along `direction`. Its outward normal is `normal`."""

    def __init__(self, direction: Floats, normal: Floats, index_ratio: Values) -> None:
        cosine = np.vecdot(direction, normal)
        self.direction, self.normal = direction, normal
        self.mirrored = direction - 2 * cosine[..., None] * normal
        across = np.cross(direction, normal)
        # At normal incidence any direction along the wall will do.
        across = np.where(np.linalg.norm(across, axis=-1, keepdims=True) > 1e-8, across, np.cross([0, 0, 1], normal))
        across /= np.linalg.norm(across, axis=-1, keepdims=True)
        # The columns are the unit vectors s and p.
        self.incident_basis = stacked(across, np.cross(across, direction))
        self.coefficients = fresnel_coefficients(cosine, index_ratio)
        self.reflected_basis = stacked(across, np.cross(across, self.mirrored)) * self.coefficients[..., None, :]

    @property
    def jones_matrix(self) -> Complexes:
        """Takes the incident E to the reflected E, both Cartesian."""
        return self.reflected_basis @ self.incident_basis.mT

    def tangential(self, vector: Complexes) -> Complexes:
        return vector - np.vecdot(self.normal, vector)[..., None] * self.normal

    def wall_field(self, incident: Complexes, admittance: Values) -> Field:
        reflected = applied(self.jones_matrix, incident)
        magnetic = np.cross(self.direction, incident) + np.cross(self.mirrored, reflected)
        return Field(self.tangential(incident + reflected), self.tangential(magnetic) * extended(admittance))

    def incident_for(self, electric: Complexes) -> Complexes:
        """The incident E that makes the tangential E on the wall `electric`."""
        totals = [self.tangential(total) for total in np.moveaxis(self.incident_basis + self.reflected_basis, -1, 0)]
        return applied(
            self.incident_basis, stacked(*(np.vecdot(one, electric) / np.vecdot(one, one) for one in totals))
        )
