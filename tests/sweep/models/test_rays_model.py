import numpy as np
import pytest

import fastray as fr
from fastray import PEC
from fastray.sweep.models.built_in import find_model
from tests.sweep.support import reasons_of

PROFILE = [[0, 1], [3, 0.6], [6, 0.5], [9, 0.5]]


@pytest.mark.parametrize(
    ("parameters", "guide", "options"),
    [
        ({"radius": 1, "length": 9, "tip_radius": 0.5, "outer_index": "PEC"}, fr.Cone(1, 9, 1.5, PEC, 0.5), {}),
        ({"profile": PROFILE}, fr.Taper(*np.transpose(PROFILE), 1.5), {"end_index": 1.0}),
        (
            {"profile": PROFILE, "curve": "Smooth", "index": "1.5+0.001i"},
            fr.Taper(*np.transpose(PROFILE), 1.5 + 0.001j, smooth=True),
            {"wavelength": 1.0},
        ),
        ({"acceptance_angle": 0.4, "tip_radius": 1}, fr.Taper.concentrator(1, 0.4, 1.5), {"reflectance": 0.9}),
    ],
)
def test_every_output_is_that_of_trace_beam(parameters, guide, options):
    outputs, source = (
        list(find_model("rays").results),
        {"count": 300, "angle": [0.1, 0.3], "polarization": "unpolarized"},
    )
    data = fr.sweep("rays", {"index": 1.5} | parameters | source | options, outputs=outputs)
    beam = fr.trace_beam(guide, bins=32, **source, **options)
    for name in outputs:
        expected = getattr(beam.error if name.endswith("_error") else beam, name.removesuffix("_error"))
        np.testing.assert_allclose(data[name], expected, atol=1e-12, err_msg=name)


@pytest.mark.parametrize(
    ("parameters", "reason"),
    [
        ({"profile": PROFILE, "tip_radius": 0.2}, "keep one"),
        ({"radius": 1, "length": 3, "curve": "smooth"}, "no profile"),
        ({"profile": [[0, 1], [[1, 0.8], [2, 0.7], [3, 0.5]]]}, "one list"),
        ({"acceptance_angle": 0.3}, "tip_radius"),
        ({"radius": 0.1, "tip_radius": 0.1, "length": 1e5, "angle": 0.1, "count": 5}, "max_bounces"),
    ],
)
def test_reasons(parameters, reason):
    assert reason in reasons_of(fr.sweep("rays", {"index": 1.5} | parameters)).item()


def test_the_usual_shares_sum_to_one_in_absorbing_glass():
    guide = {"radius": 1, "length": 10, "tip_radius": 1, "count": 10, "wavelength": 1e-3}
    data = fr.sweep("rays", {**guide, "index": 1.5 + 1e-5j})
    assert data.absorbed_power.item() == pytest.approx(1 - np.exp(-4 * np.pi * 1e-2 * 10))
    assert "absorbed_power" not in fr.sweep("rays", {**guide, "index": 1.5})


@pytest.mark.parametrize(
    "parameters",
    [
        {"radius": 1.0, "length": [3.0, -1.0, 9.0], "tip_radius": [0.0, 0.3], "angle": [0.1, 2.0], "count": [200, 300]},
        {"acceptance_angle": [0.3, 0.5, 2.0], "tip_radius": [0.5, -1.0], "source": "lambertian", "seed": [1, 2]},
        {"profile": [[0, 1], [2, 0.7], [4, 0.2]], "tip_radius": [0.0, 0.1], "reflectance": [0.9, 0.5, 1.5]},
    ],
)
def test_designs_together_are_as_each_alone(parameters):
    parameters = {"index": [1.5, 1.7], "count": 200, **parameters}
    together, alone = (fr.sweep("rays", parameters, chunk_size=size) for size in (None, 1))
    assert 0 < together.count_ok < together.status.size
    compared = ["tip_power", "wall_power", "bounces", "path_length", "status"]
    assert together[compared].equals(alone[compared])
    assert (reasons_of(together) == reasons_of(alone)).all()
