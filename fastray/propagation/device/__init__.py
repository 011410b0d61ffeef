"""What a long device is: the `_sections.py` that users give, and the pieces of one design in `_device.py`."""

from fastray.propagation.device._cross_section import CrossSection, indices_of, radii_of
from fastray.propagation.device._device import Design, Device, Piece, Repeated, Smooth, Straight, ends_of
from fastray.propagation.device._sections import Repeat, Section, checked_sections, shape_of

__all__ = [
    "CrossSection",
    "Design",
    "Device",
    "Piece",
    "Repeat",
    "Repeated",
    "Section",
    "Smooth",
    "Straight",
    "checked_sections",
    "ends_of",
    "indices_of",
    "radii_of",
    "shape_of",
]
