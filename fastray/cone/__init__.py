"""Cones: rays through them, and the radiation of a rod's mode. The names are also in `fastray` itself."""

from fastray.cone._antenna import AntennaPattern, antenna
from fastray.cone._geometry import Cone
from fastray.cone._launchers import Rays, collimated_rays, lambertian_rays
from fastray.cone._paths import Hits, Paths
from fastray.cone._pattern import Pattern
from fastray.cone._radiate import radiate
from fastray.cone._ray_hits import Junction, ModalHits
from fastray.cone._ray_launcher import mode_rays
from fastray.cone._ray_modal import ConeRays
from fastray.cone._surface_field import SurfaceField, surface_field
from fastray.cone._trace import trace

__all__ = [
    "AntennaPattern",
    "Cone",
    "ConeRays",
    "Hits",
    "Junction",
    "ModalHits",
    "Paths",
    "Pattern",
    "Rays",
    "SurfaceField",
    "antenna",
    "collimated_rays",
    "lambertian_rays",
    "mode_rays",
    "radiate",
    "surface_field",
    "trace",
]
