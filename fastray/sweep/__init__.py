"""Sweeps over grids and lists of designs."""

from fastray.sweep._api import export, sweep

__all__ = ["export", "sweep"]
