"""Meshes of curved triangles for a target accuracy. Start at `_triangulation.py`, which `_mesh.py` then finishes."""

from fastray.body.mesh._boundary import BULGES, bulges_of
from fastray.body.mesh._cavity import enclosed
from fastray.body.mesh._curving import SIDES
from fastray.body.mesh._mesh import OPEN, PORT, Mesh, build_mesh
from fastray.body.mesh._rounding import FAINTEST_HEAT, drawn
from fastray.body.mesh._scene import (
    FIRST_PART,
    METAL_INDEX,
    OUTER,
    ROD,
    Endless,
    Mark,
    Mouth,
    Resolution,
    Scene,
    fewest_unknowns,
    is_metal,
)
from fastray.body.mesh._sizes import envelope
from fastray.body.mesh._triangulation import Triangulation, triangulate

__all__ = [
    "BULGES",
    "FAINTEST_HEAT",
    "FIRST_PART",
    "METAL_INDEX",
    "OPEN",
    "OUTER",
    "PORT",
    "ROD",
    "SIDES",
    "Endless",
    "Mark",
    "Mesh",
    "Mouth",
    "Resolution",
    "Scene",
    "Triangulation",
    "build_mesh",
    "bulges_of",
    "drawn",
    "enclosed",
    "envelope",
    "fewest_unknowns",
    "is_metal",
    "triangulate",
]
