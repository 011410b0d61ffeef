import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastray.special._scalar import _elementary


@given(st.floats(-_elementary.MAX_ANGLE, _elementary.MAX_ANGLE))
def test_sincos(x):
    assert _elementary.sincos(x) == pytest.approx((math.sin(x), math.cos(x)), abs=3e-16)


@given(st.floats(-700, 700))
def test_exp_and_log(x):
    assert _elementary.exp(x) == pytest.approx(math.exp(x), rel=4e-16, abs=0)
    assert _elementary.expm1(x) == pytest.approx(math.expm1(x), rel=1e-15, abs=0)
    assert _elementary.log(math.exp(x)) == pytest.approx(math.log(math.exp(x)), rel=5e-16, abs=0)


@given(st.floats(0, 100, allow_subnormal=False), st.floats(1e-9, 100))
def test_angle(y, x):
    assert _elementary.first_quadrant_angle(y, x) == pytest.approx(math.atan2(y, x), rel=6e-16, abs=1e-300)
