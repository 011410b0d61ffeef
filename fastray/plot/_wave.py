"""The field and the modes' powers along a long device."""

from typing import Any

import numpy as np

from fastray._core import Floats, checks
from fastray.plot._axes import axes_or_new, require_single
from fastray.propagation import Wave

_HEIGHTS, _RADII, _MOST_MODES, _FAINTEST = 201, 121, 8, 1e-6
_DECIBELS = 40


def _heights(wave: Wave, z: Any) -> Floats:
    checks.instance("wave", wave, Wave)
    require_single("wave", wave.shape)
    if z is None:
        margin = 0.0 if wave.length else 5 * wave.wavelength
        return np.linspace(-margin, wave.length + margin, _HEIGHTS)
    heights = checks.finite("z", z)
    if heights.ndim != 1 or heights.size < 2:
        raise ValueError(f"z must list two or more heights, but has the shape {heights.shape}")
    return heights


def mode_powers(wave: Wave, z: Any = None, ax: Any = None) -> Any:
    """Draw the power in the strongest local modes against z, on a logarithmic scale. Backward waves are dashed.

    Parameters
    ----------
    wave : Wave
        Of one device at one wavelength.
    z : array_like, optional
        The heights, in the length unit. By default they span the device.
    ax : matplotlib axes, optional
        Where to draw. By default a new figure.
    """
    heights, ax = _heights(wave, z), axes_or_new(ax)
    lines = [
        (name + note, np.abs(waves[way]) ** 2, style)
        for name, waves in wave._both_ways(heights).items()
        for way, (note, style) in enumerate((("", "-"), (", backward", "--")))
    ]
    for label, powers, style in sorted(lines, key=lambda line: -line[1].max())[:_MOST_MODES]:
        if powers.max() > 10 * _FAINTEST:
            ax.semilogy(heights, np.where(powers > 0, powers, np.nan), style, label=label)
    ax.set(xlabel="z", ylabel="power (W)", xlim=(heights.min(), heights.max()))
    ax.set_ylim(bottom=max(ax.get_ylim()[0], _FAINTEST), top=2 * max(powers.max() for _, powers, _ in lines))
    ax.legend(fontsize="small", ncols=2, loc="lower right")
    ax.grid(alpha=0.3)
    return ax


def wave_field(wave: Wave, z: Any = None, radius: float | None = None, ax: Any = None) -> Any:
    """Draw |E|² in the plane y = 0, in decibels below its peak, with the guide's walls.

    Parameters
    ----------
    wave : Wave
        Of one device at one wavelength.
    z : array_like, optional
        The heights, in the length unit. By default they span the device.
    radius : float, optional
        How far from the axis to draw. By default a little beyond the widest wall.
    ax : matplotlib axes, optional
        Where to draw. By default a new figure.
    """
    heights = _heights(wave, z)
    walls = [wave._cases[0].device.guide_at(height).radii for height in heights.tolist()]
    depth = max(map(len, walls))
    radii = np.array([own + own[-1:] * (depth - len(own)) for own in walls])
    reach = max(1.15 * radii.max(), radii.max() + wave.wavelength)
    x = np.linspace(0, reach if radius is None else checks.single("radius", checks.positive("radius", radius)), _RADII)
    intensity = wave.field(x[:, None], 0.0, heights).intensity
    decibels, ax = 10 * np.log10(np.maximum(intensity / (intensity.max() or 1), 1e-30)), axes_or_new(ax)
    both = np.r_[-x[:0:-1], x], np.vstack([decibels[:0:-1], decibels])
    image = ax.pcolormesh(heights, *both, vmin=-_DECIBELS, vmax=0, cmap="inferno", shading="gouraud", rasterized=True)
    ax.plot(heights, np.hstack([radii, -radii]), color="w", linewidth=0.5)
    ax.set(xlabel="z", ylabel="x", ylim=(-x[-1], x[-1]))
    ax.figure.colorbar(image, ax=ax, label="|E|² (dB)")
    return ax
