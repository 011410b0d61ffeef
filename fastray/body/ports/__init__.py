"""Ports on a body: where each lies, and its guide's modes on a mesh. Start at `_seat.py`."""

from fastray.body.ports._terminal import PortModes, Terminal, seated

__all__ = ["PortModes", "Terminal", "seated"]
