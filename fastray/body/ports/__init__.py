"""Ports on a body: where each lies, and its guide's modes on a mesh. Start at `_planes.py`."""

from fastray.body.ports._bore import Bore, bore_of
from fastray.body.ports._guide import BACKWARDS, GuideEnd, check_guiding
from fastray.body.ports._joint import has_steps
from fastray.body.ports._planes import seated
from fastray.body.ports._terminal import PortModes, Terminal

__all__ = ["BACKWARDS", "Bore", "GuideEnd", "PortModes", "Terminal", "bore_of", "check_guiding", "has_steps", "seated"]
