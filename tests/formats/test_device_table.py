"""A site's table of devices."""

import csv
import io
import math

import numpy as np
import pytest

from vpswipt.formats.devices import MAX_DEVICES, read_access_points, read_devices

close, same = np.testing.assert_allclose, np.testing.assert_array_equal
SHOP = [
    ["name", "x_m", "y_m", "z_m", "data", "need_uw", "storage_j", "gain_db", "harvester"],
    ["Dairy", 2.5, -1.25, 0.5, "no", 10, 0.004, 0, ""],
    ["Till", 1.5, 0.75, "", "yes", 0, "", -3.5, "logistic:a=150,b=0.014"],
    ["", 4, 2.5, -0.5, "No", "", 0.5, "", "linear"],
    ["Scanner", 6, 0, 1, "YES", 1000, 2, 1.5, ""],
]
NAMES = [
    *("007", "7", "1e3", "NaN", "=A1", "#3 aisle", "<b>", "1,234", "(1,2)", "1 + 2i", "x_m"),
    *('12" shelf', '"Big" end', 'a, "b"; c', "aisle #4", "two  spaces", "冷蔵庫", "Тисе", "end;"),
]


def as_text(rows, delimiter=","):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return file.getvalue()


@pytest.fixture
def workbook(tmp_path):
    def run(**sheets):
        book = pytest.importorskip("openpyxl").Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
            for cell in (cell for row in sheet.rows for cell in row if cell.data_type == "f"):
                cell.data_type = "s"  # A name that starts with = was typed as text.
        book.save(tmp_path / "shop.xlsx")
        return tmp_path / "shop.xlsx"

    return run


def check_is_the_shop(table):
    assert (table.names, table.users) == (("Till", "Scanner", "Dairy", ""), 2)
    close(table.positions, [[1.5, 0.75, 0], [6, 0, 1], [2.5, -1.25, 0.5], [4, 2.5, -0.5]])
    close(table.need_dbm, [-math.inf, 0, -20, math.nan], atol=1e-12)
    close(table.storage_j, [math.nan, 2, 0.004, 0.5])
    close(table.gain_db, [-3.5, 1.5, 0, math.nan])
    assert table.harvesters == ("logistic:a=150,b=0.014", "", "", "linear")


def test_users_come_first_and_each_row_keeps_its_line(write):
    table = read_devices(
        write("Shop 12, ground floor\n\n" + as_text(SHOP).replace("\nTi", "\n\nTi"))
    )
    check_is_the_shop(table)
    assert table.places == tuple(f"file, line {line}" for line in (6, 8, 4, 7))
    assert table.description.startswith("file: 2 users and 2 tags, with name (1 blank), x in m")
    assert "need in µW (1 blank)" in table.description
    assert table.remarks == ()


def test_only_positions_are_needed(write):
    table = read_devices(write("y_m,x_m\n1,2\n"))
    same(table.positions, [[2, 1, 0]])
    absent = table.names, table.users, table.need_dbm, table.storage_j, table.gain_db
    assert (*absent, table.harvesters) == (None,) * 6


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (as_text(SHOP).replace("\n", "\r\n"), "utf-8-sig"),
        (as_text(SHOP, "\t"), "utf-16"),
        (as_text(SHOP, "|").replace("need_uw", "Need [µW]"), "cp1252"),
        ("sep=;\n" + as_text(SHOP, ";").replace(".", ",").replace("0,014", "0.014"), "utf-8"),
        (as_text([row[::-1] for row in SHOP]), "utf-8"),
        (as_text([[*row, ""] for row in SHOP]) + ",,,,\n", "utf-8"),
        ("# columns: name, x, y\n" + as_text(SHOP) + "# the end, so far\n", "utf-8"),
        (as_text([*SHOP[:3], SHOP[0], *SHOP[3:]]).replace("-1.25", "−1.25 m"), "utf-8"),
        (as_text([SHOP[0], ["", "m", "m", "m", "", "-", "J", "", ""], *SHOP[1:]]), "utf-8"),
    ],
)
def test_however_it_was_saved(write, text, encoding):
    check_is_the_shop(read_devices(write(text, encoding)))


@pytest.mark.parametrize(
    "text",
    [
        "# x_m y_m\n1.5 2\n#9 9\n3 4  # by the door\n",
        "| x (m) | y (m) |\n|---|---|\n| 1.5 | 2 |\n| 3 | 4 |\n",
        "x,y\ncm,mm\n150,2000\n300,4000 # by the door, left\n",
        "#,x_m,y_m\n1,1.5,2\n2,3,4\n",
    ],
)
def test_other_layouts(write, text):
    close(read_devices(write(text)).positions, [[1.5, 2, 0], [3, 4, 0]])


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        *((heading, 1) for heading in ("X (m)", " x_M ", "x in metres", "posX[m]", "x_m (m)")),
        *(("x_cm", 0.01), ("x [mm]", 0.001), ("X position (ft)", 0.3048), ("x_in", 0.0254)),
    ],
)
def test_a_stated_length_is_converted(write, heading, metres):
    close(read_devices(write(f"{heading},y_m\n200,1\n")).positions, [[200 * metres, 1, 0]])


@pytest.mark.parametrize(
    ("heading", "cell", "dbm"),
    [
        *(("Need (dBm)", "-27", -27), ("needMW", "0.1", -10), ("need_w", "1e-6", -30)),
        *(("energy_need_dbm", "0", 0), ("need_uw", "10 µW", -20), ("need_uw", "0", -math.inf)),
        *(("need_dbm", "-inf", -math.inf), ("need_dbm", "None", -math.inf)),
    ],
)
def test_needs(write, heading, cell, dbm):
    close(read_devices(write(f"x_m,y_m,{heading}\n1,1,{cell}\n")).need_dbm, [dbm])


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("order", [1, -1])
def test_a_name_stays_text(write, delimiter, order):
    rows = [["name", "x_m", "y_m"], *([name, k + 0.5, 1] for k, name in enumerate(NAMES))]
    table = read_devices(write(as_text([row[::order] for row in rows], delimiter)))
    assert (table.names, table.remarks) == (tuple(NAMES), ())


def test_a_spreadsheet(workbook):
    table = read_devices(workbook(Notes=[["floor", 2]], Shop=[["Plan"], [], *SHOP]))
    check_is_the_shop(table)
    assert table.places[0] == "shop.xlsx, line 5"
    assert table.description.startswith("shop.xlsx, sheet 'Shop': ")
    rows = [[name, k, 1, k == 0] for k, name in enumerate([12, *NAMES])]
    table = read_devices(workbook(Shop=[["name", "x_m", "y_m", "data"], *rows]))
    assert (table.names, table.users) == (("12", *NAMES), 1)


def test_a_spreadsheets_faults(workbook, refusal):
    assert "positions: 'A', 'B'" in refusal(read_devices, workbook(A=SHOP, B=SHOP))
    path = workbook(A=[*SHOP[:2], ["Till", "near", 1]])
    assert "shop.xlsx: line 3: 'x_m' is 'near'" in refusal(read_devices, path)


@pytest.mark.parametrize(
    ("heading", "ending"),
    [
        ("aisle", "'aisle' is not understood, and is ignored"),
        ("x", "'x' is not understood, and is ignored"),
        ("", "column 3 has no heading, and is ignored"),
        ("nedd_uw", "did you mean 'need_uw'?"),
        ("neeed (dBm)", "did you mean 'need_dbm'?"),
        ("storge_j", "did you mean 'storage_j'?"),
        ("harvestor", "did you mean 'harvester'?"),
        ("Label", "did you mean 'name'?"),
        ("height", "did you mean 'z_m'?"),
    ],
)
def test_a_column_that_is_not_understood_is_named(write, heading, ending):
    table = read_devices(write(f"x_m,y_m,{heading}\n1,2,3\n"))
    (remark,) = table.remarks + table.doubts
    assert bool(table.doubts) == ("did you mean" in ending and heading != "Label")
    assert remark.startswith("file: ") and remark.endswith(ending)
    same(table.positions, [[1, 2, 0]])


@pytest.mark.parametrize(
    ("names", "of_devices", "of_mounts"),
    [
        (("Devices", "Mounts"), "Notes", "Devices served"),
        (("Sheet1", "Access points"), "Notes", "Tags"),
        (("Hall", "Roof"), "Need (µW)", "Tilt (°)"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_one_workbook_may_hold_both_tables(workbook, names, of_devices, of_mounts, order):
    devices = [["x_m", "y_m", of_devices], [1, 2, 5]]
    mounts = [["x_m", "y_m", of_mounts], [3, 4, 5]]
    path = workbook(**dict(list(zip(names, (devices, mounts), strict=True))[::order]))
    assert f"sheet {names[0]!r}" in read_devices(path).description
    same(read_devices(path).positions, [[1, 2, 0]])
    if names[0] != "Sheet1":
        assert [row["position_m"] for row in read_access_points(path).rows] == [(3, 4, 0)]


def test_a_sheet_that_may_hold_more_devices_is_not_passed_over(workbook, refusal):
    rows = [["x_m", "y_m"], [1, 2]]
    message = refusal(read_devices, workbook(Devices=rows, Upstairs=rows, Mounts=rows))
    assert "positions: 'Devices', 'Upstairs';" in message and "named Mounts" in message
    assert "'Mounts', 'APs';" in refusal(read_devices, workbook(Mounts=rows, APs=rows))


@pytest.mark.parametrize(
    ("text", "names", "heights"),
    [
        ("Device,x_m,y_m,Height (cm)\na,1,2,50\nb,1,2,180", ("a", "b"), [0.5, 1.8]),
        ("Sensor ID,x,y,Height\n,m,m,m\n07,1,2,3\n08,1,2,4", ("07", "08"), [3, 4]),
        ("Device,Name,x_m,y_m,height_mm,z_m\nc,a,1,2,30,1\nd,b,1,2,30,2", ("a", "b"), [1, 2]),
        ("Device,x_m,y_m\nlabel,1,2\nlabel,3,4", None, [0, 0]),
        ("Device,ID,x_m,y_m\nlabel,a,1,2\nlabel,b,3,4", ("a", "b"), [0, 0]),
        ("Device type,x_m,y_m\nlabel,1,2\nprobe,3,4", None, [0, 0]),
    ],
)
def test_everyday_headings_stand_in_for_names_and_heights(write, text, names, heights):
    table = read_devices(write(text))
    assert table.names == names
    close(table.positions[:, 2], heights)


def test_a_column_mount_names_the_access_points(write):
    table = read_access_points(write("Mount,x_m,y_m,z_m\nWest,0,4,3\nEast,12,4,3\nTotal,12,8,6"))
    assert [row["name"] for row in table.rows] == ["West", "East"]


@pytest.mark.parametrize(
    "last", ["Total,4,6", "TOTALS:,4,6", "Sum,4,6\nAverage,2,3", "Total,,\n\nMax,,"]
)
def test_sums_that_were_drawn_across_the_positions_are_no_devices(write, last):
    table = read_devices(write(f"name,x_m,y_m\na,1,2\nb,3,4\n{last}\n"))
    assert table.names == ("a", "b")
    assert len(table.remarks) == len(last.split()) and "line 4" in table.remarks[0]


def test_a_device_called_total_says_whether_it_gets_data(write):
    assert read_devices(write("name,x_m,y_m,data\na,1,2,1\nTotal,1,2,1")).names == ("a",)
    assert read_devices(write("name,x_m,y_m,data\na,1,2,1\nTotal,3,4,no")).names == ("a", "Total")


def test_a_doubtful_row_is_remarked_on(write):
    table = read_devices(write("name,x_m,y_m\n# old till,1,2\nMax,3,4\n"))
    assert table.names == ("# old till", "Max")
    assert ["is read as a device" in remark for remark in table.remarks] == [True, True]
    table = read_devices(write(as_text([*SHOP, ["Total", 14, 2, 1, "", 1010, 2.5, -2, ""]])))
    check_is_the_shop(table)
    assert table.remarks == ("file: line 6, 'Total', sums up the others, and is left out",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x_m\na,1", "line 1 names no column y_m"),
        ("x_m,yy_m\n1,1", "names no column y_m; is 'yy_m' meant?"),
        ("1,2\n3,4", "line 1 names no column x_m"),
        ("x,y\n1,2", "line 1: the column 'x' has no known unit"),
        ("x_px,y_m\n1,2", "'x_px' has no known unit"),
        ("x_m (cm),y_m\n1,2", "'x_m (cm)' has no known unit"),
        ("x_c (m),y_m\n1,2", "'x_c (m)' has no known unit"),
        ("x_m,y_m\ncm,cm\n1,2", "'x_m cm' has no known unit"),
        ("x_m,y_m,need\n1,2,-20", "'need' has no known unit"),
        ("x_m,y_m,need (µW/cm²)\n1,2,3", "has no known unit"),
        ("x_m,y_m,storage_uF\n1,2,3", "'storage_uF' has no known unit"),
        ("x_m,y_m,need_dbm,need_uw\n1,2,3,", "'need_dbm' and 'need_uw', both give need"),
        ("x_m,y_m,X (m)\n1,2,3", "columns 1 and 3"),
        ("x_m,y_m\n1,2\n3,far", "line 3: 'y_m' is 'far'"),
        ("x_m,y_m\n1,20 cm", "line 2: 'y_m' is '20 cm'"),
        ("x_m,y_m\n1,inf", "line 2: 'y_m' is 'inf'"),
        ("x_m,y_m\n1,2j", "line 2: 'y_m' is '2j'"),
        ("x_m,y_m\n,2", "line 2: 'x_m' is blank"),
        ("name,x_m,y_m\n#3 aisle,a,b", "line 2: 'x_m' is 'a'"),
        ("x_m,y_m,need_dbm\n1,2,NaN", "line 2: 'need_dbm' is 'NaN'"),
        ("x_m;y_m\n1,5;2\n1.5;3", "either decimal points or decimal commas"),
        ("x_m,y_m,data\n1,2,maybe", "line 2: 'data' is 'maybe'; give yes"),
        ("x_m,y_m,data\n1,2,", "line 2: 'data' is blank"),
        ("x_m,y_m,storage_j\n1,2,-1", "line 2: 'storage_j' is '-1'; give 0 or more"),
        ("x_m,y_m,need_uw\n1,2,-27", "head the column need_dbm"),
        ("x_m,y_m\n1,0\n2,0\n1.0,-0", "lines 2 and 4 both put a device at (1, 0, 0) m"),
        ("name,x_m,y_m\né,1,0\ne\u0301,2,0", "lines 2 and 3 both name a device 'é'"),
        ("x_m,y_m\n\n", "no row below the header on line 1"),
        ("x_m,y_m,harvester\n1,2,logistic:a=1,b=2", "line 2 has 4 cells for 3 columns; a comma"),
        ("x_m,y_m,harvester,name\n1,2,logistic:a=1,b=2,", "'b=2' seems to belong to the harvester"),
        ("x_m,y_m,z_m\n1,2,\n1,5,2,", "line 3 has 4 cells for 3 columns"),
        ("x_m,y_m,z_m,gain_db\n1,2,3", "line 2 has 3 cells for 4 columns"),
    ],
)
def test_refusals(write, refusal, text, message):
    path = write(text)
    found = refusal(read_devices, path)
    assert found.startswith(f"{path}: ") and message in found


def test_too_many_devices_are_refused_before_the_rest_is_read(write, refusal):
    rows = "x_m,y_m\n" + "".join(f"{k},1\n" for k in range(MAX_DEVICES))
    assert len(read_devices(write(rows)).places) == MAX_DEVICES
    # The last line is one that the reader of text would refuse for its length.
    path = write(rows + "0,2\n" * 10 + "1" * 2**24)
    assert "line 1026 is device 1025; give at most 1024" in refusal(read_devices, path)
