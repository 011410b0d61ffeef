import numpy as np
import pytest
from scipy.special import jv

from fastray.lens.sums._polar import SPARE_ROWS, bessel_rows
from fastray.lens.sums._splines import PIECES, SHARPENING, WIDEST_TURN, remainder, transform


@pytest.mark.parametrize("turn", np.linspace(0.07, WIDEST_TURN, 10))
def test_the_remainder_bounds_a_waves_error_closely(turn):
    offset = np.linspace(-0.5, 0.5, 201)
    halves = (np.polynomial.polynomial.polyval(sign * offset, PIECES.T)[::sign] for sign in (1, -1))
    found = np.exp(1j * turn * (np.arange(6) - 2.5)) @ np.vstack(list(halves))
    for sharpening in (1 / transform(turn), SHARPENING @ np.cos(turn * np.arange(-7, 8))):
        assert 0.2 < np.abs(found * sharpening - np.exp(1j * turn * offset)).max() / (remainder(turn) * turn**6) < 1


@pytest.mark.parametrize("top", [2, 3, 17, 102, 900])
@pytest.mark.parametrize(("nearest", "widest"), [(0, 1e-3), (0, 7), (0, 150), (120, 1000)])
def test_bessel_rows(top, nearest, widest):
    r, rows = np.linspace(nearest, widest, 64), np.full((top + SPARE_ROWS, 64), np.nan)
    bessel_rows(top, 1.0, r, float(widest), rows)
    assert np.abs(rows[: top + 1] - jv(np.arange(top + 1)[:, None], r)).max() < 1e-13
