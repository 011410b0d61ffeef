"""The field that a rod's mode puts on the cone's wall, by rays, and the range in which that holds."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, Shape, ToleranceWarning, checks, read_only, warn_where
from fastray.body.sources import check_guiding
from fastray.cone._designs import FedCone
from fastray.cone._geometry import Cone
from fastray.cone.modal_rays._bounces import FADE_END, FADE_START, Angles, Wall, outer_quotients, sum_bounces, superpose
from fastray.cone.modal_rays._family import require_pointed
from fastray.cone.modal_rays._spectrum import Apex, RayFamilies, fade, ray_spectrum

TIGHTEST_RTOL = 1e-5
_MOST_SAMPLES = 4e9
_LONGEST = 5_000
_MOST_DOUBLINGS = 9


class RayWall(NamedTuple):
    """The field on the wall, as waves exp(−ikr cos ψ) that run along it."""

    design: FedCone
    apex: Apex
    cosines: Floats
    waves: Complexes

    @property
    def least_depth(self) -> float:
        """The wall's radius, over the rim's, below which no ray can meet it: k ρ is less than the order there."""
        return min(max(self.design.mode.order, 1) / (self.apex.wavenumber * self.design.radius), 1.0)

    def field(self, z: Floats) -> tuple[Complexes, Complexes]:
        """Tangential E and H of the exp(i n φ) mode at φ = 0, with components (ρ, φ, z)."""
        design, half_angle, wavenumber = self.design, self.apex.half_angle, self.apex.wavenumber
        depth = 1 - z / design.length
        reached = np.maximum(depth, self.least_depth)
        distance = wavenumber * self.apex.slant * reached
        parts = np.empty((z.size, 4), np.complex128)
        superpose(self.cosines, self.waves, read_only(distance), parts)
        parts *= (wavenumber / np.sqrt(2 * math.pi * distance))[:, None]
        # Beyond the rays' reach the field is that of a regular wave which passes the tip on the outside.
        order = design.mode.order
        parts *= (depth / reached)[:, None] ** np.tile([max(order - 1, 0), abs(order - 1)], 2)
        parts *= np.exp(1j * design.outer_wavenumber * design.length * (reached - depth))[:, None]
        tangents = np.array([[-math.sin(half_angle), 0, math.cos(half_angle)], [0, 1, 0]])
        return parts[:, :2] @ tangents, parts[:, 2:] @ tangents * (design.index / VACUUM_IMPEDANCE)


def check_ray_designs(cone: Cone, shape: Shape, designs: Sequence[FedCone]) -> None:
    """Refuse the designs that rays cannot do."""
    require_pointed(cone)
    check_guiding(np.reshape([design.mode.w for design in designs], shape))
    apexes = [Apex.of(design) for design in designs]
    slant = np.reshape([apex.wavenumber * apex.slant / (2 * math.pi) for apex in apexes], shape)
    checks.require(slant <= _LONGEST, "length", cone.length, f"at most {_LONGEST:,} wavelengths in the cone, for rays")
    samples = np.reshape([_samples(design, apex, 2) for design, apex in zip(designs, apexes, strict=True)], shape)
    checks.require(samples <= _MOST_SAMPLES, "length", cone.length, "shorter, or the rays bounce too often to sum")


def warn_unsettled(shape: Shape, errors: Sequence[float], rtol: float) -> None:
    reason = "the sum over the rays did not settle to rtol"
    warn_where(np.reshape(errors, shape) > rtol, ToleranceWarning, reason, f"error {max(errors, default=0):.1e}")


def settled_wall(design: FedCone, rtol: float, observe: Callable[[RayWall], Complexes]) -> tuple[RayWall, float]:
    """Double the sampling of ψ until `observe` changes by under `rtol` of its peak. Returns that change too."""
    apex = Apex.of(design)
    spectrum = ray_spectrum(design, apex)
    seen = observe(_ray_wall(design, apex, spectrum, 1))
    for doubling in range(1, _MOST_DOUBLINGS + 1):
        wall = _ray_wall(design, apex, spectrum, 2**doubling)
        coarse, seen = seen, observe(wall)
        error = float(np.abs(seen - coarse).max() / max(np.abs(seen).max(), math.ulp(0)))
        if error <= rtol or _samples(design, apex, 2 ** (doubling + 1)) > _MOST_SAMPLES:
            break
    return wall, error


def _angles(design: FedCone, apex: Apex, fineness: int) -> Angles:
    family_step = math.acos(design.outer_index / design.index) / 64 / fineness
    step = min(family_step, 2 * math.pi / (apex.wavenumber * apex.slant + 2 * apex.last_degree) / fineness)
    return Angles(-FADE_END, step, math.ceil((math.pi + 2 * FADE_END) / step), family_step, 8 * fineness)


def _samples(design: FedCone, apex: Apex, fineness: int) -> float:
    """The work of `_ray_wall`, in interpolated points. A reflection costs about eight of them."""
    angles = _angles(design, apex, fineness)
    reflections = angles.size * angles.step / min(angles.family_step, 2 * apex.half_angle / angles.per_bounce)
    return apex.last_degree * (angles.size + 8 * reflections)


def _ray_wall(design: FedCone, apex: Apex, spectrum: RayFamilies, fineness: int) -> RayWall:
    order, angles = design.mode.order, _angles(design, apex, fineness)
    contrast = (design.outer_index / design.index) ** 2
    waves = sum_bounces(
        Wall(float(order), math.sin(apex.half_angle), contrast, outer_quotients(order)), spectrum, angles
    )
    psi = angles.start + angles.step * np.arange(angles.size)
    weight = angles.step * fade(psi, math.pi + FADE_START, math.pi + FADE_END)
    return RayWall(design, apex, np.cos(psi), waves * weight[:, None])
