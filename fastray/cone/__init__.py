"""Cones."""

from fastray.cone._geometry import Cone

__all__ = ["Cone"]
