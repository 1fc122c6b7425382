"""Spreadsheets, wherever a table is read."""

import sys
import zipfile

import numpy as np
import pytest

from vpswipt.errors import ResultWarning
from vpswipt.formats.channels import load_channels, read_channels
from vpswipt.formats.rectifier import Keys, read_rectifier
from vpswipt.formats.symbols import read_symbols

openpyxl = pytest.importorskip("openpyxl")
pytestmark = pytest.mark.filterwarnings("error::vpswipt.errors.ResultWarning")
same = np.testing.assert_array_equal
MATRIX = [["1+2i", "3-4i", 5], ["6i", 7.5, "8+9i"]]
ENTRIES = [[[1 + 2j, 3 - 4j, 5], [6j, 7.5, 8 + 9j]]]
CURVE = [["Pin\n(dBm)", "Efficiency (%)"], [-10, 20], [0, 50.5]]
WATTS = [2e-5, 5.05e-4]


@pytest.fixture
def workbook(tmp_path):
    """Write sheets of rows to a file whose name says nothing of its format."""

    def run(named, change=lambda sheet: None):
        book = openpyxl.Workbook()  # Its first sheet stays empty.
        for name, rows in named.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
            change(sheet)
        book.save(tmp_path / "book")
        return tmp_path / "book"

    return run


def test_a_long_table_below_a_title_and_beside_notes(workbook, H):
    rows = [[None, *at, H[at].real, H[at].imag] for at in np.ndindex(H.shape)]
    head = [["Drive test, site 3"], [], [None, "subcarrier", "user", "antenna", "real", "imag"]]
    found = read_channels(workbook({"Notes": [["by the river"]], "H": head + rows}))
    same(found.channels, H)
    same(found.drops, [0] * 40)


def test_an_index_in_merged_cells(workbook):
    rows = [["user", "antenna", "re", "im"], [1, 1, 0.5, 1], [None, 2, 0.25, 2]]
    path = workbook({"H": rows}, lambda sheet: sheet.merge_cells("A2:A3"))
    same(load_channels(path), [[[0.5 + 1j, 0.25 + 2j]]])


def test_several_sheets_are_asked_about(workbook, refusal, cli):
    path = workbook({"run 1": MATRIX, "run 2": MATRIX[::-1], "places": [[1, 2]]})
    assert "'run 1', 'run 2', 'places'; pick one with --variable" in refusal(load_channels, path)
    same(load_channels(path, "run 1"), ENTRIES)
    same(load_channels(path, "run*", "km"), [ENTRIES[0], ENTRIES[0][::-1]])
    assert "With --variable 'run 2':\nRead from" in cli("inspect", path)[1]


def test_a_sheet_for_each_part(workbook, H):
    path = workbook({"re": H[0].real.tolist(), "im": H[0].imag.tolist()})
    same(load_channels(path, "re+im"), H[:1])


def test_a_faulty_sheet_is_not_passed_over_for_a_sound_one(workbook, refusal):
    path = workbook({"H": [MATRIX[0], MATRIX[1][:2]], "old": MATRIX})
    assert "several sheets" in refusal(load_channels, path)
    assert "line 2 has 2 cells" in refusal(load_channels, path, "H")


def test_only_the_chosen_sheets_guesses_are_told(workbook):
    path = workbook({"plain": [[1, 1, 0.5, 1], [1, 2, 0.25, 2]], "H": MATRIX})
    same(load_channels(path, "H"), ENTRIES)
    with pytest.warns(ResultWarning, match="there is no header"):
        load_channels(path, "plain")


@pytest.mark.parametrize(("cell", "cause"), [("#DIV/0!", "empty"), (True, "not a number")])
def test_a_cell_that_is_no_number_is_named_by_its_row(workbook, refusal, cell, cause):
    message = refusal(load_channels, workbook({"H": [[], MATRIX[0], ["6i", cell, "8+9i"]]}))
    assert "line 3" in message and cause in message


def test_symbols(workbook, tmp_path, H, refusal):
    np.save(tmp_path / "H.npy", H)
    channels = read_channels(tmp_path / "H.npy")
    path = workbook({"H": MATRIX, "u": [["1+1i", "1-1i", "-1+1i"]]})
    assert "pick one with --symbols-variable" in refusal(read_symbols, path, channels)
    same(read_symbols(path, channels, "u").symbols, [[[1 + 1j, 1 - 1j, -1 + 1j]]])


def test_a_curve_and_the_key_that_picks_its_sheet(workbook, write, refusal):
    np.testing.assert_allclose(read_rectifier(workbook({"a": CURVE})).output_power, WATTS)
    path = workbook({"868 MHz": [*CURVE[:2], [0, 40]], "915": CURVE})
    assert "such as sheet='868 MHz'" in refusal(read_rectifier, path)
    assert "sheet is 'c'" in refusal(read_rectifier, path, sheet="c")
    np.testing.assert_allclose(read_rectifier(path, sheet=915).output_power, WATTS)
    assert read_rectifier(path, sheet="868 mhz").frequency_hz == 868e6
    assert "no spreadsheet" in refusal(read_rectifier, write("1,2\n3,4"), sheet="a")


def test_cells_that_only_show_per_cent_are_asked_about(workbook, refusal):
    path = workbook({"a": [CURVE[0], [-10, 0.2], [0, 0.505]]})
    assert "result_unit=fraction" in refusal(read_rectifier, path)
    curve = read_rectifier(path, keys=Keys(result_unit="fraction"))
    np.testing.assert_allclose(curve.output_power, WATTS)


def test_opendocument(tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = ("".join(map(cell.format, row)) for row in MATRIX)
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path := tmp_path / "book", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="H">{body}</table:table>')
    same(load_channels(path), ENTRIES)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it may take gigabytes first")
@pytest.mark.parametrize(
    ("corner", "cause"),
    [("ZZ8000", "5000000 cells"), ("ZZ140000", "2 GiB"), ("XFD1048576", "stray")],
)
def test_a_far_cell_is_refused_and_ends_no_process(workbook, refusal, corner, cause):
    path = workbook({"H": MATRIX}, lambda sheet: sheet.__setitem__(corner, 1))
    assert cause in refusal(load_channels, path)


def test_other_refusals(workbook, write, refusal):
    assert "formulas" in refusal(load_channels, workbook({"H": [["=1+1", "=2+2"]]}))
    path = workbook({"H": MATRIX})
    assert "limit of 10 bytes" in refusal(load_channels, path, max_bytes=10)
    for content in (path.read_bytes()[:-100], b"\xd0\xcf\x11\xe0" + bytes(600)):
        for read in (load_channels, read_rectifier):
            assert "damaged" in refusal(read, write(content))


def test_a_curves_headings_may_be_merged_over_its_units_and_name_each_other(workbook):
    head = [["Pin\nused by: Eff", "Eff\nagainst Pin", "remark"], ["dBm", "%"]]
    path = workbook({"a": head + [[*x, "ok"] for x in CURVE[1:]]}, lambda x: x.merge_cells("C1:C2"))
    np.testing.assert_allclose(read_rectifier(path).output_power, WATTS)


def test_hidden_rows_are_read_with_a_warning(workbook):
    def hide(sheet):
        sheet.row_dimensions[2].hidden = True

    with pytest.warns(ResultWarning, match="row 2 is hidden"):
        same(load_channels(workbook({"H": MATRIX}, hide)), ENTRIES)
    with pytest.warns(ResultWarning, match="row 2 is hidden"):
        np.testing.assert_allclose(read_rectifier(workbook({"a": CURVE}, hide)).output_power, WATTS)


def test_formulas_with_no_saved_value_are_named(workbook, refusal):
    with pytest.warns(ResultWarning, match="cell D1 is a formula with no saved value"):
        same(load_channels(workbook({"H": [[*row, "=A1"] for row in MATRIX]})), ENTRIES)
    assert "cell C2" in refusal(load_channels, workbook({"H": [MATRIX[0], ["6i", 7, "=A1"]]}))
