import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastray as fr
from fastray.lens.integrals import _wave_table as table
from fastray.lens.pupil import checked_designs

LENSES = st.one_of(
    st.builds(fr.AplanaticLens, st.floats(1e-4, 1.32), st.just(500.0), st.just(1.33)),
    st.builds(fr.HyperbolicLens, st.floats(50, 900), st.just(400.0), st.floats(1.1, 3.5), st.floats(0.01, 3000)),
)


@given(LENSES, st.integers(8, 200))
def test_the_kernel_agrees_with_numpy(lens, nodes):
    light = fr.Illumination(steps=[lens.pupil_radius / 3])
    beam = checked_designs(lens, 1.0, "x", light, 0, None).beam
    found = table.WaveMaker.of(beam, True).table(beam.edges, beam.gauss_nodes(nodes))
    zones, weights = beam.rule(nodes)
    size = beam.k * weights * np.sqrt(zones.rho * zones.sine * zones.turn * zones.tube)
    assert found[table.RHO] == pytest.approx(zones.rho, rel=1e-13, abs=0)
    assert found[table.TRANSVERSE] == pytest.approx(beam.k * zones.sine, rel=1e-9, abs=0)
    assert found[table.H_PARTS] == pytest.approx(size * zones.t_s * zones.cosine, abs=1e-9 * size.max())
    phases = beam.k * (beam.face.focal_path + zones.aberration) - np.pi / 2
    assert np.exp(1j * found[table.PHASE]) == pytest.approx(np.exp(1j * phases), abs=1e-7)


def test_one_point_is_as_in_an_array():
    lens, x = fr.AplanaticLens(0.9, 3600.0), np.array(0.3)
    one, listed = (fr.focal_field(lens, 1.0, at, 0.2, -0.1) for at in (x, [0.3]))
    x[()] = 5.0
    assert (one.E.shape, np.shape(one.error)) == ((3,), ())
    np.testing.assert_array_equal([one.E, one.H], [listed.E[0], listed.H[0]])
