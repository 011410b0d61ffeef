"""The lenses, and the light that leaves them. Start at `_geometry.py` and `_illumination.py`, and then `_field.py`.

`_screen.py` expands light that is not round in azimuthal harmonics.
"""

from fastray.lens.pupil._arguments import checked_designs
from fastray.lens.pupil._faces import Sphere, Zones, hyperboloid_zones, sphere_zones
from fastray.lens.pupil._field import Harmonic, PupilField
from fastray.lens.pupil._geometry import AplanaticLens, Caustics, HyperbolicLens
from fastray.lens.pupil._illumination import Illumination, Profile, checked_illumination, profile_at, values_of
from fastray.lens.pupil._screen import Rings, Screen, resized, trimmed, widest_order
from fastray.lens.pupil._zernike import checked_term, zernike_terms

__all__ = [
    "AplanaticLens",
    "Caustics",
    "Harmonic",
    "HyperbolicLens",
    "Illumination",
    "Profile",
    "PupilField",
    "Rings",
    "Screen",
    "Sphere",
    "Zones",
    "checked_designs",
    "checked_illumination",
    "checked_term",
    "hyperboloid_zones",
    "profile_at",
    "resized",
    "sphere_zones",
    "trimmed",
    "values_of",
    "widest_order",
    "zernike_terms",
]
