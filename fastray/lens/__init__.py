"""Lenses: the light in their `pupil/`, the `integrals/` for its focus, their fast `sums/`, and the `spot/`.

Light that is not round, or that meets `layers.py`, goes through `spectrum/`, on which `microscope/` builds. Start at
`_focal_field.py`. The names are also in `fastray` itself.
"""

from fastray.lens._coupling import focal_coupling
from fastray.lens._focal_field import FocalField, focal_field
from fastray.lens.layers import Layers
from fastray.lens.microscope import psf, save_tiff, transfer_function
from fastray.lens.pupil import AplanaticLens, Caustics, HyperbolicLens, Illumination, zernike_terms
from fastray.lens.spot import FocalSpot, focal_spot

__all__ = [
    "AplanaticLens",
    "Caustics",
    "FocalField",
    "FocalSpot",
    "HyperbolicLens",
    "Illumination",
    "Layers",
    "focal_coupling",
    "focal_field",
    "focal_spot",
    "psf",
    "save_tiff",
    "transfer_function",
    "zernike_terms",
]
