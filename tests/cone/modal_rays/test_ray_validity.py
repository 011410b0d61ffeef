import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import fastray as fr
from fastray._core import holding_warnings
from tests.rod.designs import rod_of


def cone_of(v, degrees, index):
    radius = rod_of(v, index).radius
    return fr.Cone(radius, radius / np.tan(np.radians(degrees)), index)


def test_thin_slender_and_reflecting_cones_are_marked():
    cones = cone_of([12, 3, 12, 16], [14, 14, 3, 45], np.array([1.45, 1.45, 1.45, 2.0]))
    with pytest.warns(fr.ValidityWarning, match=r"full-wave.*3 of 4 cases"):
        fr.radiate(cones, 1.0, method="rays", rtol=1e-2)


def worst_decibels(rays, exact):
    directions = np.linspace(0, np.pi, 361)[:, None], [0, np.pi / 4]
    gain, exact = rays.gain(*directions), exact.gain(*directions)
    strong = exact > exact.max() / 4
    return np.abs(10 * np.log10(gain[strong] / exact[strong])).max()


@pytest.mark.parametrize(
    ("v", "degrees", "index", "mode"),
    [(8.5, 33, 2, "TM01"), (11.68, 32.6, 2.23, "TM01"), (11.35, 29.1, 3.34, "TM01"), (7.7, 53.9, 1.71, "HE21")],
)
def test_the_lobe_that_the_rod_leaks_backwards_is_found(v, degrees, index, mode):
    """Without the rod's scattering, each of these is over 10 dB off."""
    cone = cone_of(v, degrees, index)
    assert worst_decibels(fr.radiate(cone, 1.0, mode, "rays", 1e-2), fr.radiate(cone, 1.0, mode, rtol=1e-2)) < 2


def test_only_the_back_lobes_that_are_off_are_marked():
    # At V = 11.6 the lobe is a needle, because a mode of order 2 is just below its cut-off.
    cones = cone_of([11.6, 7.7, 10], [34.29, 53.9, 12], np.array([1.39, 1.71, 1.45]))
    with holding_warnings() as concerns:
        fr.radiate(cones, 1.0, "HE21", "rays", 1e-2)
    (concern,) = concerns
    assert "near the peak" in concern.reason
    assert concern.where.tolist() == [True, False, False]


def test_a_cone_too_large_to_check_is_marked_by_its_back_lobe(monkeypatch):
    monkeypatch.setattr("fastray.cone.modal_rays._validity._LARGEST_CHECKED", 0)
    with pytest.warns(fr.ValidityWarning, match=r"1 of 2 cases.*leaks backwards"):
        fr.radiate(cone_of([6.9, 16], [40.2, 14], np.array([2.13, 1.45])), 1.0, method="rays", rtol=1e-2)


def test_a_check_that_is_refused_leaves_the_pattern_and_a_warning(monkeypatch):
    def refuse(*_):
        raise MemoryError

    monkeypatch.setattr("fastray.cone._radiate._radiate_by_full_wave", refuse)
    with pytest.warns(fr.ValidityWarning, match="leaks backwards"):
        assert fr.radiate(cone_of(8.5, 33, 2), 1.0, "TM01", "rays", 1e-2).radiated_power > 0.7


@settings(max_examples=15)
@example(8.5, 33, 2, "TM01")
@example(6, 6, 3.186, "TE01")
@given(st.floats(4, 12), st.floats(6, 60), st.floats(1.2, 3.4), st.sampled_from(["HE11", "TE01", "TM01", "HE21"]))
def test_without_a_warning_rays_are_within_3_db_near_the_peak(v, degrees, index, mode):
    cone = cone_of(v, degrees, index)
    with holding_warnings() as concerns:
        rays = fr.radiate(cone, 1.0, mode, "rays", 1e-2)
    if not concerns:
        assert worst_decibels(rays, fr.radiate(cone, 1.0, mode, rtol=1e-2)) < 3
