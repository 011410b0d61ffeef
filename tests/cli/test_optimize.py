from pathlib import Path

import matplotlib.image
import numpy as np
import pandas as pd
import pytest

import fastray as fr
from fastray.sweep.models import load_job
from fastray.sweep.runs import OptimizationJob

HORN = """
model = "horn"
[parameters]
frequency = "94 GHz"
diameter = "2.4 mm"
length = "4 mm"
rtol = 0.03
aperture_diameter = { start = "0.3 cm", min = "2.5 mm", max = "6 mm" }
[goal]
maximize = "gain_dbi"
"""


def optimized(fastray, text, *words):
    Path("job.toml").write_text(text, encoding="utf-8")
    return fastray("optimize", "job.toml", *words)


def test_the_outline_is_the_best_design_and_keeps_to_its_limit(fastray):
    finished = optimized(fastray, HORN + 'beamwidth = { min = "40 deg" }', "-o", "out")
    assert finished.status == 0
    diameter = pd.read_csv("out/job-best.csv")["aperture_diameter (cm)"].item()
    outline = fr.read_outline("out/job-horn.csv", "mm")
    np.testing.assert_allclose(outline[:-1], fr.Part.horn(1.2, 5 * diameter, 4).points, atol=1e-5)
    pattern = fr.solve(fr.Body([fr.Part(outline, fr.PEC)]), 299.792458 / 94, fr.Port(1.2), 1e-2).pattern
    assert np.degrees(pattern.beamwidth()) == pytest.approx(40, abs=0.2)
    assert matplotlib.image.imread("out/job-best.png").std() > 0.05

    again = HORN[: HORN.index("aperture_diameter")].replace(
        "[parameters]", 'designs = "out/job-best.csv"\n[parameters]'
    )
    Path("again.toml").write_text(again, encoding="utf-8")
    assert fastray("run", "again.toml", "-o", "again.csv").status == 0
    assert pd.read_csv("again.csv")["beamwidth (rad)"].item() == pytest.approx(np.radians(40), abs=0.01)


def test_ctrl_c_writes_the_best_so_far(fastray, monkeypatch):
    def build(search, parameters, build=OptimizationJob.build):
        if abs(parameters[0] - 0.3) > 1e-3:
            raise KeyboardInterrupt
        return build(search, parameters)

    monkeypatch.setattr(OptimizationJob, "build", build)
    assert optimized(fastray, HORN).status == 130
    assert pd.read_csv("job-best.csv").values.item() == 0.3


@pytest.mark.filterwarnings("default::fastray.ToleranceWarning")
def test_a_limit_out_of_reach_is_an_error(fastray):
    finished = optimized(fastray, HORN + "max_steps = 2\ngain = { min = 1000 }")
    assert finished.status == 1
    assert "no design kept to the limits" in finished.err
    assert Path("job-horn.csv").exists()


def test_a_run_takes_the_start_and_says_so(tmp_path):
    (tmp_path / "job.toml").write_text(HORN, encoding="utf-8")
    with pytest.warns(fr.FastrayWarning, match="stay at their start"):
        assert load_job(tmp_path / "job.toml").description["parameters"]["aperture_diameter"]["value"] == 0.3


FREE = "{ min = 0.9, max = 1.3 }"
ROD = f"radius = 0.33\nindex = {{ min = 1.4, max = 1.6 }}\nlength = {FREE}"


@pytest.mark.parametrize(
    ("model", "parameters", "result"),
    [
        ("polyrod", f"{ROD}\ngrip_length = {FREE}", "s11_db"),
        ("cone", ROD, "gain_dbi"),
        ("antenna", f"{ROD}\nring_radius = 0.2\nrod_length = {FREE}", "gain_dbi"),
        ("lens-antenna", f"radius = 0.38\nindex = 1.5\nlens_radius = 0.8\nfocal_length = {FREE}", "gaussicity"),
        ("horn", f"radius = 0.4\naperture_radius = 0.6\nslots = 3\nslot_depth = 0.27\nlength = {FREE}", "gain"),
        (
            "body",
            f'incidence = "0 deg"\nparts = [{{ index = 1.5, outline = [[0, 0], [0.4, 0], [0, {FREE}]] }}]',
            "radar_cross_section",
        ),
    ],
)
def test_each_model_is_optimised_as_it_is_swept(tmp_path, model, parameters, result):
    text = f'model = "{model}"\nwavelength = 1\nrtol = 0.01\n{parameters}\n[goal]\nminimize = "{result}"'
    (tmp_path / "job.toml").write_text(text, encoding="utf-8")
    search = OptimizationJob(tmp_path / "job.toml")
    value, gradient = fr.objective(search.build, search.measure, 1.0, search.source, 0.01)(search.start)
    with pytest.warns(fr.FastrayWarning):
        job = load_job(tmp_path / "job.toml")
    start = {column.name: column.values for column in job.space.columns}
    last = list(search.free)[-1]
    swept = fr.sweep(model, start | {last: start[last] + np.array([-0.01, 0, 0.01]), "rtol": 1e-3}, outputs=result)
    below, here, above = -swept[result].values
    assert value == pytest.approx(here, rel=0.01)
    assert gradient[-1] == pytest.approx((above - below) / 0.02, rel=0.05)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"horn"', '"modes"', "unknown parameter"),
        ('[goal]\nmaximize = "gain_dbi"', "", "needs a table [goal]"),
        ("maximize", "maximze", "'maximize'?"),
        ('"gain_dbi"', '"gain_db"', "'gain_dbi'"),
        ('"gain_dbi"', '"s11"', "no real result"),
        ('"gain_dbi"', '"gain"\ns11_db = -20', "A limit is written like"),
        ('"gain_dbi"', '"gain"\nbeamwidth = { max = 20 }', "degrees or radians"),
        ('"gain_dbi"', '"gain"\ngain = { min = "20 dB" }', "it is a plain number"),
        ('"0.3 cm"', '"3 cm"', "start between them"),
        (', max = "6 mm"', "", "needs both min and max"),
        ('{ start = "0.3 cm", min = "2.5 mm", max = "6 mm" }', '"3 mm"', "no parameter is free"),
        (
            '"2.4 mm"',
            '{ min = "2.2 mm", max = "2.6 mm" }',
            "diameter: it cannot be free, since it belongs to the source",
        ),
        ('"4 mm"', '["4 mm", "5 mm"]', "length has several values"),
        ('"94 GHz"', '{ min = "90 GHz", max = "99 GHz" }', "can be free"),
    ],
)
def test_refusals(fastray, old, new, message):
    finished = optimized(fastray, HORN.replace(old, new))
    assert (finished.status, sorted(map(str, Path().iterdir()))) == (1, ["job.toml"])
    assert message in finished.err
