"""Tables as other programs write them: units in prose and in formats, blanks between columns, formulas, hidden rows."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from fastray.sweep.models import load_job
from tests.sweep.inputs.test_tables import ROWS, TWO, read

POINTS = [[1, 0], [0.5, 2]]


def outline(folder, text):
    (folder / "rod.txt").write_text(text, encoding="utf-8")
    return fr.read_outline(folder / "rod.txt", "mm").tolist()


@pytest.mark.parametrize(
    "place", ["{}\nz,r\n0,1\n2,0.5", "# {}\nz,r\n0,1\n2,0.5", "z,r\n0,1\n2,0.5\n\n{}", "{}\nz r\n0 1\n2 .5"]
)
@pytest.mark.parametrize(
    "title",
    [
        *(
            "All dimensions in inches",
            "Profile (microns)",
            "Horn [mil]",
            "in thou",
            "Millimetres throughout",
            "Nose (in)",
        ),
        *("Lengths in m", "Maße in Zoll", "Dimensions in in.", "Scale: µm", "Sizes in wavelengths", "horn_inches"),
    ],
)
def test_a_unit_in_prose_is_not_dropped_unsaid(tmp_path, place, title):
    with pytest.warns(fr.FastrayWarning, match="left out. A unit such as .* counts only in a column's title"):
        assert outline(tmp_path, place.format(title)) == POINTS


@pytest.mark.parametrize("comment", ["# unit = m", "# Units: in"])
def test_a_comment_on_units_is_not_skipped_unsaid(tmp_path, comment):
    with pytest.warns(fr.FastrayWarning, match="line 1 starts like a comment"):
        outline(tmp_path, f"{comment}\nz r\n0 1")


@pytest.mark.parametrize(
    "title", ["Made in Milan", "# Drawn in March by M", "Milled at 20 °C", "Parameters of the radome"]
)
def test_other_prose_is_no_unit(tmp_path, title):
    assert outline(tmp_path, f"{title}\nz,r\n0,1\n2,0.5") == POINTS


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        (" (inches)", 25.4),
        (" in inches", 25.4),
        (" (in inches)", 25.4),
        (" [in.]", 25.4),
        (" (″)", 25.4),
        (" microns", 1e-3),
        ("_mil", 0.0254),
    ],
)
def test_a_unit_spelled_out_in_a_columns_title(tmp_path, unit, size):
    np.testing.assert_allclose(outline(tmp_path, f"z{unit},r{unit}\n0,1\n2,0.5"), np.multiply(POINTS, size))


@pytest.mark.parametrize(
    "text",
    [
        "z r\n0 1\n2 0.5\n",
        "# z r\n0.0e+00\t1.0e+00\n2.0e+00\t5.0e-01\n",
        "# z,r\n0 1\n2 0.5\n",
        "% Exported profile\n%   z     r\n  0.0   1.0\n  2.0   0.5\n\nThe end\n",
        "z (cm) r [mm]\n0 1\n0,2 0,5\n",
        "z / cm r in mm\n0 1\n0.2 0.5\n",
        "z / m r / mm\n0 1\n0.002 0.5\n",
        "z r\ncm mm\n0 1\n0.2 0.5\n",
        "z r\n(cm) (mm)\n0 1\n0.2 0.5\n",
        "z r\n0 mm 1 mm\n0.2 cm 500 um\n",
        "z (mm)   Core diameter (mm)   note\n0 2 base\n2        1        the tip\n",
        '"z (mm)" "r (mm)" name\n0 1 "the base"\n2 0.5 tip\n',
    ],
)
def test_blanks_between_columns(tmp_path, text):
    assert outline(tmp_path, text) == POINTS


@pytest.mark.parametrize("row", ["2", "2 1 550"])
def test_between_blanks_a_missing_or_split_cell_is_refused(tmp_path, row):
    with pytest.raises(ValueError, match=r"line 3 has \d cells under 2 titles"):
        outline(tmp_path, f"z r\n0 1\n{row}\n3 1")


@settings(max_examples=25, deadline=None)
@given(st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 2), min_size=1, max_size=4), st.sampled_from([" ", "   ", " \t"]))
def test_what_numpy_saves_is_read_back(tmp_path_factory, rows, delimiter):
    np.savetxt(text := io.StringIO(), rows, delimiter=delimiter, header="rho z")
    np.testing.assert_array_equal(outline(tmp_path_factory.mktemp("numpy"), text.getvalue()), rows)


def test_designs_as_pandas_prints_them(tmp_path):
    table = pd.DataFrame({"radius (um)": [1, 2], "index": [1.45, 1.5]}).to_string(index=False)
    assert read(tmp_path, f"wavelength = 1.55 um\n{table}") == TWO


@pytest.mark.parametrize(
    "mark", ["N.A.", "n/a", "NA", "a.u.", "no unit", "∅", "x", "?", "*", "...", "k. A.", "ohne", "(none)", "1"]
)
def test_any_mark_for_no_unit(tmp_path, mark):
    assert read(tmp_path, f"radius,index,wavelength\num,{mark},um\n{ROWS}") == TWO


@pytest.mark.parametrize("mark", ["%", "x 1e-3", "ppm", "mm"])
def test_a_mark_that_scales_a_pure_number_is_refused(tmp_path, mark):
    with pytest.raises(ValueError, match="line 2: index takes no unit"):
        read(tmp_path, f"radius,index,wavelength\num,{mark},um\n{ROWS}")


def save(path, rows, number_format="General", prepare=lambda book, sheet: None):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Rod")
        for line, row in enumerate(rows):
            sheet.write_row(line, 0, row, book.add_format({"num_format": number_format}))
        prepare(book, sheet)
    return path


SHEET = [("r", "z"), *POINTS]


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize("rows", [[*SHEET, (0, "=B3+5")], [("z", "=1+2"), ("r",), (1,)]])
def test_a_formula_that_was_never_computed_is_refused(tmp_path, rows, mode):
    path = save(tmp_path / "rod.xlsx", rows, prepare=lambda book, _: book.set_calc_mode(mode))
    with pytest.raises(ValueError, match=r"formula in Rod!B\d has no saved value"):
        fr.read_outline(path)


def test_formulas_that_have_values_or_are_not_used(tmp_path):
    def prepare(book, sheet):
        sheet.write_formula("B3", "=B2+2", None, 2)
        book.add_worksheet("Notes").write("A1", "=1+1")

    assert fr.read_outline(save(tmp_path / "rod.xlsx", SHEET, prepare=prepare)).tolist() == POINTS
    with pytest.warns(fr.FastrayWarning, match="Rod!A4 is read as 0, but was not computed"):
        fr.read_outline(save(tmp_path / "rod.xlsx", [*SHEET, ("=A3", 3)], prepare=prepare))
    with pytest.warns(fr.FastrayWarning, match="looks like a summary"):
        assert fr.read_outline(save(tmp_path / "rod.xlsx", [*SHEET, ("Total", "=SUM(B2:B3)")])).tolist() == POINTS


def test_a_zero_that_a_spreadsheet_computed_is_a_zero(tmp_path):
    written = save(tmp_path / "written.xlsx", [("r", "z"), (1, "=A2-1"), (0.5, 2)])
    with zipfile.ZipFile(written) as old, zipfile.ZipFile(tmp_path / "rod.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert fr.read_outline(tmp_path / "rod.xlsx").tolist() == POINTS


@pytest.mark.parametrize(
    ("number_format", "size"),
    [
        *[(one, 25.4) for one in ('0.00" in"', '0.000\\"', '# ?/?" inches"', 'General" in";[Red]-General" in";"-"')],
        *[(one, 1e-3) for one in ("0.0\\ \\µ\\m", '#,##0.0 "microns"', "0.0 [$µm-409]", '0.000,"mm"', '"R "0.0" um"')],
        *[(one, 1) for one in ("#,##0.00_);(#,##0.00)", "0.00E+00", "0%", '0.0" approx"', "0.0,")],
    ],
)
def test_a_unit_that_a_format_shows(tmp_path, number_format, size):
    path = save(tmp_path / "rod.xlsx", SHEET, number_format)
    np.testing.assert_allclose(fr.read_outline(path, "mm"), np.multiply(POINTS, size))


@pytest.mark.parametrize(
    ("titles", "number_format", "message"),
    [
        (("r (mm)", "z (mm)"), '0.0" in"', "line 2, rho: its format shows it in in, but its title has mm"),
        (("r", "z"), '[<1000]0" nm";0.0," µm"', "shows it in nm or µm"),
        (("r", "z"), '0" GHz"', "not a unit of length"),
    ],
)
def test_a_format_that_contradicts(tmp_path, titles, number_format, message):
    with pytest.raises(ValueError, match=message):
        fr.read_outline(save(tmp_path / "rod.xlsx", [titles, *POINTS], number_format))


def test_a_setting_and_a_jobs_outline_take_a_format_too(tmp_path):
    save(tmp_path / "rods.xlsx", [("wavelength", 1.55), ("radius", "index"), (1, 1.45), (2, 1.5)], '0.00" µm"')
    assert read(tmp_path, None, "rods.xlsx") == TWO
    assert {one.name: one.unit for one in load_job(tmp_path / "job.toml").space.columns}["wavelength"] == "µm"
    save(tmp_path / "rod.xlsx", [("z", "radius"), (0, 1), (2, 0.5)], '0.0" cm"')
    (tmp_path / "job.toml").write_text('model = "rays"\nindex = 1.5\nprofile = "rod.xlsx#Rod"')
    columns = {one.name: one.values for one in load_job(tmp_path / "job.toml").space.columns}
    assert columns["profile"] == "[[0.0, 1.0], [2.0, 0.5]] cm"


def test_hidden_rows_and_columns_are_read_and_named(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Rod"], *SHEET]:
        book.active.append(row)
    for line in (1, 4, 9):
        book.active.row_dimensions[line].hidden = True
    book.active.column_dimensions.group("B", "D", hidden=True)
    book.save(tmp_path / "rod.xlsx")
    with pytest.warns(fr.FastrayWarning) as caught:
        assert fr.read_outline(tmp_path / "rod.xlsx").tolist() == POINTS
    assert [str(one.message).split(": ")[1] for one in caught] == [
        "hidden rows are read too (4)",
        "hidden columns are read too (z)",
    ]
