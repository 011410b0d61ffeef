"""Scattering matrices: their record, their cascade, and their files. Nothing here knows how one was solved.

Start at `_network.py`.
"""

from fastray.network._cascade import cascade, star_product
from fastray.network._network import Network, Origin, Plane
from fastray.network._touchstone import write_touchstone

__all__ = ["Network", "Origin", "Plane", "cascade", "star_product", "write_touchstone"]
