"""Where the ray method's pattern is poor. scripts/ray_error_chart.py measures how well these limits mark that."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import ValidityWarning, holding_warnings, warn_where
from fastray._waves import Pattern
from fastray.cone._designs import FedCone, checked_designs, cone_of
from fastray.cone._geometry import Cone
from fastray.cone.modal_rays._pattern import scattered_share
from fastray.cone.modal_rays._rod_scattering import rod_response

# For HE11 this is a V of about 5.5. For other modes it also keeps away from the cut-off.
_LEAST_W = 5.0
_LEAST_HALF_ANGLE = math.radians(4.5)
_LEAST_RADIATED_POWER = 0.7
# Past any of these limits a pattern is in doubt. The first two are relative to the peak's amplitude, as √gain.
_MOST_BACK_LOBE, _MOST_ROD_RESPONSE, _MOST_MISSING_POWER = 0.3, 1.0, 0.15
_SLENDER = math.radians(8)
# The full-wave method takes about a second for radius × (radius + length) of this many squared inner wavelengths.
_LARGEST_CHECKED = 600
# 3 dB, less what the check's own tolerance allows at half the peak's amplitude.
_CHECK_RTOL, _MOST_DECIBELS = 1e-2, 2.8
_THETA = np.linspace(0, math.pi, 721)


def warn_if_poor(
    pattern: Pattern, cone: Cone, wavelength: ArrayLike, mode: str, full_wave: Callable[..., Pattern]
) -> None:
    """Warn of the designs whose gain by rays may be more than about 3 dB off near its peak."""
    shape, designs = checked_designs(cone, wavelength, mode)
    thin = np.reshape([design.mode.w for design in designs], shape) < _LEAST_W
    poor = thin | (cone.half_angle < _LEAST_HALF_ANGLE) | (pattern.radiated_power < _LEAST_RADIATED_POWER)
    warn_where(
        poor,
        ValidityWarning,
        'rays may be off by more than 3 dB for this cone: use method="full-wave"',
        f"they need a mode with w of at least {_LEAST_W:g}, a half angle of at least "
        f"{math.degrees(_LEAST_HALF_ANGLE):g}°, and a radiated_power of at least {_LEAST_RADIATED_POWER:g} W",
    )
    off = [
        not marked and _is_off(design, Pattern("rays", (), (radiation,)), full_wave)
        for design, radiation, marked in zip(designs, pattern._radiations, np.ravel(poor), strict=True)
    ]
    warn_where(
        np.reshape(off, shape),
        ValidityWarning,
        'rays may be off by more than 3 dB near the peak of this pattern: use method="full-wave"',
        "the usual cause is a lobe that the rod leaks backwards, and another is a slender tip",
    )


def _is_off(design: FedCone, rays: Pattern, full_wave: Callable[..., Pattern]) -> bool:
    """Most patterns in doubt are right, and no figure of the rays tells which, so a small cone is solved to see."""
    directions = _THETA[:, None], np.array([0, 1, 2]) * (math.pi / 4 / max(design.mode.order, 1))
    gain, share = rays.gain(*directions), scattered_share(_THETA)
    peak = math.sqrt(gain.max())
    back_lobe = (share * np.sqrt(gain.max(axis=1))).max() > _MOST_BACK_LOBE * peak
    back_lobe |= rays.peak_angle > math.pi / 2 and rays.peak_gain > 2 * peak**2
    if design.radius * (design.radius + design.length) * (design.index / design.wavelength) ** 2 > _LARGEST_CHECKED:
        return bool(back_lobe)
    resonant = (share * rod_response(design, _THETA))[:-1].max() > _MOST_ROD_RESPONSE * peak
    unbalanced = abs(1 - rays.radiated_power - rays.reflected_power) > _MOST_MISSING_POWER
    if not (back_lobe or resonant or unbalanced or math.atan2(design.radius, design.length) < _SLENDER):
        return False
    try:
        with holding_warnings():
            solved = full_wave(cone_of(design), design.wavelength, design.mode.name, _CHECK_RTOL)
    except (ValueError, MemoryError):
        # The rays' pattern must not be lost because its check was refused.
        return True
    exact = solved.gain(*directions)
    strong = exact > exact.max() / 4
    ratios = np.append(gain[strong] / exact[strong], rays.peak_gain / solved.peak_gain)
    limit = 10 ** (_MOST_DECIBELS / 10)
    return bool(ratios.max() > limit or ratios.min() < 1 / limit)
