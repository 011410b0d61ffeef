import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastray._core import climb, local_maxima


def test_local_maxima_come_highest_first_with_the_ends():
    values = np.array([[3.0, 1, 2, 1, 5, 4], [0, 1, 2, 3, 4, 5]])
    assert local_maxima(values, 3).tolist() == [[4, 0, 2], [5, 5, 5]]


@given(st.floats(-3, 3), st.floats(-3, 3), st.floats(-0.5, 0.5))
def test_a_tilted_hill_is_climbed_from_several_steps_away(x0, y0, tilt):
    def hill(x, y):
        x, y = x[..., None] - x0, y[..., None, :] - y0
        return np.exp(-(x * x + y * y + tilt * x * y) / 9)

    place, peak = climb(hill, [[0.0, 1.0], [0.0, -1.0]], 1.0, (-9, 9), 1e-6, 4)
    assert place == pytest.approx(np.array([[x0, x0], [y0, y0]]), abs=1e-5)
    assert peak == pytest.approx(1, abs=1e-10)


def test_a_bound_holds_and_a_level_line_does_not_drift():
    assert np.append(*climb(np.exp, [0.0], 1.0, (-1, 2.5), 1e-6)) == pytest.approx([2.5, np.exp(2.5)])
    assert climb(lambda x: np.cos(x) ** 2 + np.sin(x) ** 2, [0.3], 1.0, (-9, 9), 1e-6)[0] == 0.3
