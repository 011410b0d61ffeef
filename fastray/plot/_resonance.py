"""The picture of a resonance."""

from typing import Any

import numpy as np

from fastray._core import checks
from fastray.body import Resonance
from fastray.plot._axes import axes_or_new
from fastray.plot._body import draw_outlines

_SURVEY, _SAMPLES = 60, 200
# The picture holds all of the body where |E| is above this share of its peak.
_FAINT = 0.02


def resonance(resonance: Resonance, ax: Any = None) -> Any:
    """Draw a resonance's |E| in a half-plane through the axis, around where it is strong, under the body's outline.

    Parameters
    ----------
    resonance : Resonance
        One of those that `resonances` returns.
    ax : matplotlib axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    The axes, with z to the right and ρ upwards.
    """
    checks.instance("resonance", resonance, Resonance)
    pencil = resonance._field.mode.pencil
    radius, low, high = pencil.mesh.base.box if not pencil.mesh.base.is_closed else resonance.body.bounds
    rho, z = np.linspace(pencil.resonator.core, radius, _SURVEY), np.linspace(low, high, _SURVEY)
    strong = np.linalg.norm(resonance.field(rho[:, None], 0.0, z).E, axis=-1) > _FAINT
    ends = []
    for values, seen in ((rho, strong.any(axis=1)), (z, strong.any(axis=0))):
        margin = 4 * (values[1] - values[0])
        ends.append(
            np.clip([values[seen.argmax()] - margin, values[::-1][seen[::-1].argmax()] + margin], *values[[0, -1]])
        )
    rho, z = (np.linspace(first, last, _SAMPLES) for first, last in ends)
    ax, size = axes_or_new(ax), np.linalg.norm(resonance.field(rho[:, None], 0.0, z).E, axis=-1)
    top = float(np.percentile(size, 99.9))
    image = ax.imshow(
        size, "magma", vmin=0, vmax=top, origin="lower", extent=(*ends[1], *ends[0]), interpolation="bilinear"
    )
    ax.figure.colorbar(image, ax.inset_axes((1.02, 0, 0.025, 1)), label="|E| (V per length unit)")
    ax.autoscale(False)
    draw_outlines(resonance.body, resonance.wavelength, ax, "white")
    ax.set(
        xlabel="z",
        ylabel="ρ",
        title=f"order {resonance.order}, wavelength {resonance.wavelength:.6g}, Q {resonance.q:.3g}",
    )
    return ax
