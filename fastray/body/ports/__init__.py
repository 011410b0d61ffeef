"""Ports on a body: where each lies, and its guide's modes on a mesh. Start at `_planes.py`."""

from fastray.body.ports._guide import BACKWARDS, GuideEnd, check_guiding
from fastray.body.ports._planes import seated
from fastray.body.ports._terminal import PortModes, Terminal

__all__ = ["BACKWARDS", "GuideEnd", "PortModes", "Terminal", "check_guiding", "seated"]
