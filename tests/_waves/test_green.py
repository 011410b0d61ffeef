import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import jv

from fastray._core import composite_gauss
from fastray._waves import ring_currents, ring_field


def bessel_beam(order, angle, rho, z):
    """E and H of a TM cone of plane waves, where the wavenumber and the impedance are 1."""
    lower, same, upper = (jv(order + step, rho * np.sin(angle)) for step in (-1, 0, 1))
    slope, share, wave = (lower - upper) / 2, (lower + upper) / 2, np.exp(1j * z * np.cos(angle))[:, None]
    e = np.stack([1j * np.cos(angle) * slope, -np.cos(angle) * share, np.sin(angle) * same], -1)
    return e * wave, np.stack([share, 1j * slope, 0 * rho], -1) * wave


@settings(max_examples=10, deadline=None)
@given(st.integers(-3, 6), st.floats(0.3, 2.8), st.floats(3, 30))
def test_a_closed_surfaces_currents_give_the_field_inside_and_none_outside(order, angle, radius):
    theta, weights = composite_gauss(np.linspace(0, np.pi, 31), 19)
    rho, z = radius * np.sin(theta), radius * np.cos(theta)
    inward = -np.stack([np.sin(theta), 0 * theta, np.cos(theta)], -1)
    currents = ring_currents(order, rho, z, inward, radius * weights, *bessel_beam(order, angle, rho, z))
    points = radius * np.array([[0, 0.3, 0.85, 0.1, 1.2, 0, 40], [0.2, -0.5, 0.1, 0.9, 0.1, -1.5, 3]])
    inside = np.hypot(*points)[:, None] < radius
    for one, expected in zip((currents, currents.dual), bessel_beam(order, angle, *points), strict=True):
        assert ring_field(one, *points, 30) == pytest.approx(expected * inside, abs=1e-9)
