"""Lenses and their focal fields. The names are also in `fastray` itself."""

from fastray.lens._focal_field import FocalField, focal_field
from fastray.lens._geometry import AplanaticLens, Caustics, HyperbolicLens
from fastray.lens._illumination import Illumination
from fastray.lens._spot import FocalSpot, focal_spot

__all__ = [
    "AplanaticLens",
    "Caustics",
    "FocalField",
    "FocalSpot",
    "HyperbolicLens",
    "Illumination",
    "focal_field",
    "focal_spot",
]
