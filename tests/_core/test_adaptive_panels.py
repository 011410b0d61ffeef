import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastray._core import Panel, PanelEstimate, composite_gauss, refine_panels


def estimator(function, cost):
    def integral(panel):
        nodes, weights = composite_gauss(panel[:2], panel.nodes)
        return function(nodes) @ weights

    return lambda panels: [
        PanelEstimate(one, integral(one.finer), abs(integral(one) - integral(one.finer)), cost) for one in panels
    ]


@given(st.floats(0, 1), st.floats(-5, -1), st.floats(-11, -5))
def test_a_narrow_line_meets_the_tolerance(centre, log_width, log_rtol):
    width, rtol = 10**log_width, 10**log_rtol
    done = refine_panels([Panel(0, 1, 12)], estimator(lambda x: width / ((x - centre) ** 2 + width**2), 0), rtol)
    exact = np.arctan((1 - centre) / width) + np.arctan(centre / width)
    assert sum(one.size for one in done) == pytest.approx(exact, rel=3 * rtol)
    assert len(done) < 100


def test_noise_stops_at_the_cost_allowed_and_keeps_its_error():
    random = np.random.default_rng(0)
    done = refine_panels([Panel(0, 1, 12)], estimator(lambda x: random.random(x.size), 0.01), 1e-9)
    assert 100 < len(done) <= 200
    assert sum(one.error for one in done) > 1e-2
