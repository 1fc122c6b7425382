"""A site's table of access points."""

import csv
import io
import math

import pytest

from vpswipt.formats.devices import MAX_ACCESS_POINTS, read_access_points

HALL = [
    ["name", "x_m", "y_m", "z_m", "columns", "rows", "spacing", "azimuth_deg", "tilt_deg"],
    ["Door", 0.5, -2, 2.75, 4, 2, 0.625, 30, 12.5],
    ["", 0.5, -2, 2.75, "", "", "", -150, ""],
]
ARRAY = {"columns": 4, "rows": 2, "spacing": 0.625, "azimuth_deg": 30, "tilt_deg": 12.5}
ROWS = (
    {"name": "Door", "position_m": (0.5, -2, 2.75), **ARRAY},
    {"position_m": (0.5, -2, 2.75), "azimuth_deg": -150},
)


def as_text(rows, delimiter=","):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return file.getvalue()


@pytest.fixture
def one(write):
    """Read one access point that has one more column."""
    return lambda heading, cell: read_access_points(
        write(as_text([["x_m", "y_m", "z_m", heading], [1, 2, 3, cell]]))
    )


def test_rows_have_the_keys_of_filled_cells_and_may_share_a_position(write):
    table = read_access_points(write("Hall 2\n\n" + as_text(HALL)))
    assert table.rows == ROWS
    assert [type(table.rows[0][key]) for key in ARRAY] == [int, int, float, float, float]
    assert table.places == ("file, line 4", "file, line 5")
    assert table.description.startswith("file: 2 access points, with name (1 blank), x in m")
    assert table.remarks == ()


def test_a_spreadsheet_with_a_row_of_units(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["AP name", "X", "Y", "Height", "Cols", "Rows", "Spacing", "Az", "Downtilt"])
    for row in [["", "m", "m", "m", "-", "", "λ", "°", "[°]"], *HALL[1:]]:
        book.active.append(row)
    book.save(tmp_path / "hall.xlsx")
    table = read_access_points(tmp_path / "hall.xlsx")
    assert (table.rows, table.remarks) == (ROWS, ())


def test_decimal_commas_and_a_degree_sign_from_windows(write):
    content = as_text(HALL, ";").replace(".", ",").replace("_deg", " (°)")
    assert read_access_points(write(content, "cp1252")).rows == ROWS


@pytest.mark.parametrize(
    ("heading", "cell", "key", "value"),
    [
        ("Azimuth (º)", "30°", "azimuth_deg", 30),
        ("azimuth_rad", -math.pi / 2, "azimuth_deg", -90),
        ("tilt [deg]", "10 deg", "tilt_deg", 10),
        ("Down-tilt angle in degrees", 10, "tilt_deg", 10),
        ("Antenna gain (dBi)", "6 dBi", "gain_dbi", 6),
        ("gain_dbi", "Isotropic", "gain_dbi", None),
        ("spacing_wavelengths", "0.7λ", "spacing", 0.7),
        ("No. of rows", "2.0", "rows", 2),
        ("n_cols", 4, "columns", 4),
        *(("name", x, "name", x) for x in ("007", "1e3", "=A1", "<b>", "1,5", "2x2", "a #4")),
    ],
)
def test_what_people_type(one, heading, cell, key, value):
    table = one(heading, cell)
    assert (table.rows[0].get(key), table.remarks) == (value, ())


@pytest.mark.parametrize(
    ("heading", "cell", "line", "cause"),
    [
        ("azimuth", 1.5, 1, "no known unit"),
        ("downtilt", 10, 1, "no known unit"),
        ("Gain (dBd)", 4, 1, "no known unit"),
        *((f"spacing{x}", 6, 1, "divide a length") for x in (" (mm)", "_cm", " in mm", ' (")')),
        ("spacing", "16 cm", 2, "divide a length"),
        ("Elevation (°)", -10, 1, "elevation of -10° is a tilt of 10°"),
        ("bearing_deg", 90, 1, "compass"),
        ("facing", "north", 1, "azimuth_deg"),
        ("azimut_deg", 90, 1, "azimuth_deg"),
        ("antennas", 8, 1, "headed columns and rows"),
        ("layout", "2x4", 1, "headed columns and rows"),
        ("columns", "2x2", 2, "headed columns and rows"),
        ("rows", 2.5, 2, "not a whole number"),
        ("gain_dbi", "omni", 2, "'isotropic'"),
        ("tilt_deg", "0.2 rad", 2, "give one in °"),
        ("tilt_deg", "nan", 2, "not a finite number"),
    ],
)
def test_what_would_need_a_guess_is_refused(one, refusal, heading, cell, line, cause):
    message = refusal(one, heading, cell)
    assert f"line {line}:" in message
    assert cause in message


@pytest.mark.parametrize(
    ("headings", "cells"),
    [("cost", "90"), ("label", "A"), ("elevation", ""), ("columns,rows,antennas", "4,2,8")],
)
def test_a_column_that_replaces_nothing_gets_a_remark(write, headings, cells):
    (remark,) = read_access_points(write(f"x_m,y_m,z_m,{headings}\n1,2,3,{cells}\n")).remarks
    assert f"{headings.split(',')[-1]!r} is not understood" in remark


@pytest.mark.parametrize(
    ("content", "remark"),
    [("x_m,y_m\n1,2\n", "no column z_m"), ("x_m,y_m,z_m\n1,2,\n1,2,0\n", "blank on line 2,")],
)
def test_a_height_that_is_not_given_is_0_with_a_remark(write, content, remark):
    table = read_access_points(write(content))
    assert table.rows[0] == {"position_m": (1, 2, 0)}
    assert [remark in x for x in table.remarks] == [True]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,x_m\na,1\n", "line 1 names no column y_m"),
        ("x_m,y_m\n1,\n", "line 2: 'y_m' is blank; give every access point a position"),
        ("name,x_m,y_m\na,1,2\na,3,4\n", "lines 2 and 3 both name an access point 'a'"),
        ("x_m,y_m\n", "add an access point"),
        ("name,x_m,y_m\na,b,1,2\n", "put quotes around a name that holds one"),
        ("x_m,y_m,columns,antennas\n1,2,4,8\n", "may stand for rows"),
    ],
)
def test_a_faulty_table_is_refused_in_terms_of_access_points(write, refusal, content, cause):
    assert cause in refusal(read_access_points, write(content))


def test_the_most_rows(write, refusal):
    full = "x_m,y_m\n" + "1,2\n" * MAX_ACCESS_POINTS
    assert len(read_access_points(write(full)).rows) == 128
    assert "line 130 is access point 129" in refusal(read_access_points, write(full + "1,2\n"))
