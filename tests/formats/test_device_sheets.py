"""What a spreadsheet of devices may hold beside plain cells."""

import zipfile

import numpy as np
import pytest

from vpswipt.errors import ResultWarning
from vpswipt.formats.devices import read_devices

openpyxl = pytest.importorskip("openpyxl")
pytestmark = pytest.mark.filterwarnings("error::vpswipt.errors.ResultWarning")
HEADER = ["name", "x_m", "y_m", "data", "need_uw"]
DOOR, FAN = ["door", 1, 2, "yes", 5], ["fan", 2, 3, "no", 1]


@pytest.fixture
def workbook(tmp_path):
    """Write rows to the second sheet. `xml` replaces a piece of text wherever the file has it."""

    def run(*rows, merged=(), hidden=(), xml=None):
        book = openpyxl.Workbook()
        sheet = book.create_sheet("Shop & yard")
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
        for row in hidden:
            sheet.row_dimensions[row].hidden = True
        book.save(plain := tmp_path / "plain.xlsx")
        with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
            for name in old.namelist():
                content = old.read(name).decode().replace("<v></v>", "<v/>").replace(" />", "/>")
                for piece, other in (xml or {}).items():
                    content = content.replace(piece, other)
                new.writestr(name, content)
        return tmp_path / "a.xlsx"

    return run


def check(table):
    assert (table.names, table.users) == (("door", "fan"), 1)
    assert table.positions.tolist() == [[1, 2, 0], [2, 3, 0]]
    np.testing.assert_allclose(table.need_dbm, 10 * np.log10([5e-3, 1e-3]))


@pytest.mark.parametrize(
    ("header", "units", "merged"),
    [
        (["name", "x", "y", "data", "need"], [None, "m", "m", None, "uW"], ["A1:A2", "D1:D2"]),
        ([*HEADER[:4], "need"], [None] * 4 + ["µW"], ["A1:A2", "B1:B2", "C1:C2", "D1:D2"]),
        (
            ["name", "Position", None, *HEADER[3:]],
            [None, "x_m", "y_m"],
            ["A1:A2", "D1:D2", "E1:E2"],
        ),
        (["name", "x", "y", "data", "need"], ["text", "[m]", "[m]", "yes/no", "[uW]"], []),
        (HEADER, [None, "m", None, "-", "–"], []),
        (HEADER, ["-"] * 5, []),
    ],
)
def test_a_row_of_units_with_blanks_dashes_and_merged_headings(workbook, header, units, merged):
    check(table := read_devices(workbook(header, units, DOOR, FAN, merged=merged)))
    assert not table.remarks


def test_what_is_no_row_of_units(workbook, refusal):
    assert "line 2" in refusal(read_devices, workbook(HEADER, ["door", "-", "-", "yes"], FAN))
    assert "no known unit" in refusal(read_devices, workbook(HEADER, [None] * 4 + ["mW"], FAN))


def test_a_hidden_device_is_read_with_a_warning(workbook):
    with pytest.warns(ResultWarning, match="row 4 is hidden"):
        check(read_devices(workbook(["Shop"], HEADER, DOOR, FAN, hidden=[1, 4, 9])))


@pytest.mark.parametrize("xml", [{}, {"<v/>": "<v>0</v>"}], ids=["openpyxl", "XlsxWriter"])
@pytest.mark.parametrize(
    ("row", "cell"), [([*FAN[:4], "=1"], "E3"), (["=A9", *FAN[1:]], "A3"), (["=1"] * 5, "B3")]
)
def test_a_formula_with_no_saved_value_is_named(workbook, refusal, row, cell, xml):
    message = refusal(read_devices, workbook(HEADER, DOOR, row, xml=xml))
    assert f"the cell {cell} is a formula with no saved value" in message


def test_one_that_no_device_needs_does_no_harm(workbook):
    total = ["Total", None, None, None, "=SUM(E2:E3)"]
    check(read_devices(workbook([*HEADER, "price"], [*DOOR, "=1"], FAN, total)))


@pytest.mark.parametrize(
    ("xml", "need"),
    [
        ({"<v/>": "<v>1000</v>"}, 0),
        ({"<v/>": "<v>0</v>", 'fullCalcOnLoad="1"': ""}, -np.inf),
        ({'r="E3"': 'r="E3" t="str"'}, np.nan),
    ],
)
def test_a_saved_value_may_be_zero_or_empty(workbook, xml, need):
    table = read_devices(workbook(HEADER, DOOR, [*FAN[:4], "=A9"], xml=xml))
    np.testing.assert_array_equal(table.need_dbm[1], need)


@pytest.mark.parametrize("name", ["merged-headings.xlsx", "sparse-units.xlsx"])
def test_the_samples_with_a_row_of_units(data, name):
    check(read_devices(data / "faults" / name))


def test_the_samples_with_a_hidden_row_and_a_formula(data, refusal):
    with pytest.warns(ResultWarning, match="row 4 is hidden"):
        assert read_devices(data / "faults/hidden-row.xlsx").names == ("door", "fan", "retired")
    assert "cell D4" in refusal(read_devices, data / "faults/unsaved-formula.xlsx")
