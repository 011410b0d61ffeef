"""What every picture starts with."""

from typing import Any

import numpy as np

from fastray._core import SPEED_OF_LIGHT, Floats, Ints, Shape, checks
from fastray.materials import micrometres


def axes_or_new(ax: Any, projection: str | None = None) -> Any:
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.figure(layout="constrained").add_subplot(projection=projection)
    if projection and getattr(ax, "name", None) != projection:
        raise ValueError(f"ax must be made with projection={projection!r}")
    return ax


def frequency_axis(ax: Any, wavelength: Any, length_unit: str | None) -> tuple[Ints, Floats]:
    """Label it. It returns the order of rising frequency, and the frequencies in that."""
    order = np.argsort(wavelength)[::-1]
    frequency = 1 / np.asarray(wavelength)[order]
    if length_unit is not None:
        checks.instance("length_unit", length_unit, str)
        frequency *= SPEED_OF_LIGHT * 1e-3 / micrometres(length_unit.strip())
    ax.set_xlabel("frequency (GHz)" if length_unit else "1 / wavelength")
    ax.grid(alpha=0.3)
    return order, frequency


def require_single(name: str, shape: Shape) -> None:
    if shape:
        raise ValueError(f"{name} must be of a single design, but holds an array of shape {shape}")
