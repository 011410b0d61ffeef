"""An array of rod-fed cones taken one at a time, for the ray method and the field on the wall."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Shape, checks
from fastray.cone._geometry import Cone
from fastray.materials import index_at
from fastray.rod import Mode, Rod, solve_mode
from fastray.rod.modes import plain_mode


@dataclass(frozen=True)
class FedCone:
    """One cone at one wavelength, in the user's length unit, with the mode that feeds it."""

    radius: float
    length: float
    index: float
    outer_index: float
    tip_radius: float
    wavelength: float
    mode: Mode

    @property
    def rod(self) -> Rod:
        return Rod(self.radius, self.index, self.outer_index)

    @property
    def outer_wavenumber(self) -> float:
        return 2 * math.pi * self.outer_index / self.wavelength

    @property
    def lobe(self) -> float:
        """About the width of the forward lobe that the mode's tail radiates, in radians."""
        return float(self.mode.w / (self.outer_wavenumber * self.radius))

    @property
    def size(self) -> float:
        """The outer wavenumber times the diameter of a sphere around the cone."""
        diameter = math.hypot(self.length, 2 * max(self.radius, self.tip_radius))
        return self.outer_wavenumber * diameter

    def slip(self, versine: Any) -> Any:
        """β − k cos θ from 1 − cos θ, without its cancellation for a weakly guided mode."""
        outer = self.outer_wavenumber
        return (self.mode.w / self.radius) ** 2 / (self.mode.beta + outer) + outer * versine


def checked_designs(cone: Cone, wavelength: ArrayLike, mode: str) -> tuple[Shape, list[FedCone]]:
    """The shape to which `cone` and `wavelength` broadcast, and its designs in C order. Each must guide `mode`."""
    checks.instance("cone", cone, Cone)
    wavelength = checks.positive("wavelength", wavelength)
    index = index_at("index", cone.index, wavelength[()])
    outer_index = index_at("outer_index", cone.outer_index, wavelength[()])
    fields = {
        "radius": cone.radius,
        "length": cone.length,
        "index": index,
        "outer_index": outer_index,
        "tip_radius": cone.tip_radius,
        "wavelength": wavelength,
    }
    shape = checks.broadcast_shape(**fields)
    feed = plain_mode(Rod(cone.radius, index, outer_index), wavelength, mode)
    checks.require(feed.guided, "radius", cone.radius, f"large enough to guide the mode {feed.name}")
    rows = zip(*(np.broadcast_to(value, shape).ravel().tolist() for value in fields.values()), strict=True)
    return shape, [
        FedCone(radius, length, inner, outer, tip, wave, solve_mode(Rod(radius, inner, outer), wave, mode))
        for radius, length, inner, outer, tip, wave in rows
    ]


def cone_of(design: FedCone) -> Cone:
    return Cone(design.radius, design.length, design.index, design.outer_index, design.tip_radius)
