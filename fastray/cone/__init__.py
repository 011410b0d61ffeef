"""Cones: rays through them, and the radiation of a rod's mode. The names are also in `fastray` itself."""

from fastray.cone._geometry import Cone
from fastray.cone._launchers import Rays, collimated_rays, lambertian_rays
from fastray.cone._paths import Hits, Paths
from fastray.cone._trace import trace

__all__ = ["Cone", "Hits", "Paths", "Rays", "collimated_rays", "lambertian_rays", "trace"]
