import numpy as np
import openpyxl
import pytest

import fastray as fr
from fastray.sweep.inputs import read_outline, write_outline

POINTS = [[0, 0], [1.5, 0], [1.25, 12.5]]


@pytest.mark.parametrize(
    "text",
    [
        "rho,z\n0,0\n1.5,0\n1.25,12.5\n",
        "Rod 7\n\nz (cm);Radius (mm)\n0;0\n0;1,5\n1,25;1,25\n",
        "# ρ [µm],z [mm]\n0,0\n1500,0\n1250,12.5\n",
        "diameter_mm\tZ_mm\n0\t0\n3\t0\n2.5\t12.5\n",
    ],
)
def test_tables_as_people_keep_them(tmp_path, text):
    (tmp_path / "rod.csv").write_text(text, encoding="utf-8")
    np.testing.assert_allclose(read_outline(tmp_path / "rod.csv", "mm"), POINTS)


def test_a_sheet_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for sheet, scale in ((book.active, 2), (book.create_sheet("W band"), 1)):
        for row in [["r", "z"], *(scale * np.array(POINTS)).tolist()]:
            sheet.append(row)
    book.save(tmp_path / "rods.xlsx")
    np.testing.assert_array_equal(read_outline(f"{tmp_path}/rods.xlsx#W band"), POINTS)


@pytest.mark.parametrize(("unit", "scale"), [("mm", 1), ("µm", 1e3), ("m", 1e-3)])
def test_what_is_written_is_read_back(tmp_path, unit, scale):
    lens = fr.Part.lens(5, 7, 1.5)
    write_outline(tmp_path / "lens.csv", scale * lens.points, unit)
    np.testing.assert_allclose(fr.Part(read_outline(tmp_path / "lens.csv", "mm"), 1.5).points, lens.points, atol=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rho\n1\n2\n", "needs a column z"),
        ("rho,diameter,z\n1,2,3\n", "one column rho"),
        ("rho (mm),z\n1,2\n", "only one of rho and z has a unit"),
        ("0,0\n1,0\n1,2\n", "no row is a header"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "rod.csv").write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        read_outline(tmp_path / "rod.csv")
