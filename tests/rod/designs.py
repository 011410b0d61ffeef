"""Rods by their V, and a strategy that draws guided modes."""

import numpy as np
from hypothesis import strategies as st

import fastray as fr


def rod_of(v, index=1.6, outer=1.0):
    """A rod with this V at wavelength 1."""
    return fr.Rod(np.asarray(v) / (2 * np.pi * np.sqrt(index**2 - outer**2)), index, outer)


@st.composite
def guided_modes(draw, highest_v=40.0):
    outer = draw(st.sampled_from([1.0, 1.45]))
    rod = rod_of(draw(st.floats(1.0, highest_v)), outer * draw(st.floats(1.001, 12.2)), outer)
    modes = [mode for mode in fr.solve_modes(rod, 1.0).values() if mode.w > 1e-100]
    return draw(st.sampled_from(modes)) if modes else fr.solve_mode(rod_of(1.0), 1.0)
