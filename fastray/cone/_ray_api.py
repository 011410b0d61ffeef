"""The public names of the ray theory."""

from fastray.cone._ray_hits import Junction, ModalHits
from fastray.cone._ray_launcher import mode_rays
from fastray.cone._ray_modal import ConeRays
from fastray.cone._surface_field import SurfaceField, surface_field
from fastray.rod._ray_picture import RodRays

__all__ = ["ConeRays", "Junction", "ModalHits", "RodRays", "SurfaceField", "mode_rays", "surface_field"]
