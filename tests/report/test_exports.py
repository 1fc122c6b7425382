import csv
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy.io import loadmat

from vpswipt import report
from vpswipt.errors import InputError


def csv_rows(results, folder):
    report.export(results, "csv", folder / "r.csv")
    with (folder / "r.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_csv_has_every_bit_under_the_datasets_names(results, tmp_path):
    rows = csv_rows(results.transpose("user", "power_db", "scheme"), tmp_path)
    assert [(row["scheme"], float(row["power_dbm"])) for row in rows[3:5]] == [
        ("zf", 60),
        ("vp", 30),
    ]
    for name, array in results.drop_vars("user_harvested_power").data_vars.items():
        assert [row[name] for row in rows] == [str(v) for v in array.values.ravel().tolist()]
    assert float(rows[-1]["user_harvested_power_1"]) == results.user_harvested_power[1, 3, 1]


def test_csv_names_are_never_formulas(make_results, tmp_path):
    rows = csv_rows(make_results(["=1+1", "\t@a", "+b", "-c", 'd;=2,"é"'], [-10.0]), tmp_path)
    assert [row["scheme"] for row in rows] == ["'=1+1", "' @a", "'+b", "'-c", 'd;=2,"é"']
    assert rows[0]["power_db"] == "-10.0"


def test_mat_holds_doubles_logicals_cells_and_a_struct(results, tmp_path):
    report.export(results.assign_attrs(notes="one\ntwo"), "mat", tmp_path / "r.mat")
    raw = loadmat(tmp_path / "r.mat", mat_dtype=True)
    assert (raw["scheme"].shape, raw["power_db"].shape) == ((2, 1), (1, 4))
    assert (raw["trials"].dtype, raw["resolved"].dtype) == (float, bool)
    mat = loadmat(tmp_path / "r.mat", simplify_cells=True)
    for name, array in results.variables.items():
        np.testing.assert_array_equal(mat[name], array)
    assert list(mat["notes"]) == ["one", "two"]
    assert mat["scenario"]["antennas"] == 3


def test_a_character_that_scipy_cannot_read_is_spelt_out(results, tmp_path):
    labelled = results.assign_coords(scheme=["zf η", "vp \U0001d702"])
    with pytest.warns(UserWarning, match=r"U\+1D702"):
        report.export(labelled, "mat", tmp_path / "r.mat")
    labels = loadmat(tmp_path / "r.mat", simplify_cells=True)["scheme"]
    assert list(labels) == ["zf η", r"vp \U0001d702"]


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_octave_loads_the_mat_file(results, tmp_path):
    report.export(results.assign_coords(scheme=["zf", "vp η"]), "mat", tmp_path / "r.mat")
    script = (
        "load r.mat; printf('%s|%d|%d|%g|%s', scheme{2}, iscellstr(scheme), islogical(resolved), "
        "ser_high(2, 4), scenario.schemes{1})"
    )
    done = subprocess.run(
        ["octave-cli", "-qfH", "--eval", script], cwd=tmp_path, capture_output=True
    )
    assert done.stdout.decode() == "vp η|1|1|0.003|zf"


def test_pgfplots_has_error_bars_gaps_and_limits(results, tmp_path):
    report.export(results, "pgfplots", tmp_path / "r.tex")
    source = (tmp_path / "r.tex").read_text(encoding="ascii")
    rows = np.array([row.split() for row in re.findall(r"^  ([\dn].*) \\\\$", source, re.M)], float)
    np.testing.assert_allclose(rows[2], [20, 1 / 300, 0, 0, 1 / 3000, 1 / 3000], rtol=1e-8)
    assert np.isnan(rows[:, 1]).nonzero()[0].tolist() == [1, 6, 7]
    assert "fill=white}]\n  coordinates {(20,0.004) (30,0.003)};" in source


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="LaTeX is not installed"
)
def test_latex_compiles_it_alone_and_included(make_results, odd_names, tradeoff, tmp_path):
    report.export(make_results(odd_names[:4], [0.0, 10.0]), "pgfplots", tmp_path / "alone.tex")
    report.export(tradeoff, "pgfplots", tmp_path / "part.tex")
    (tmp_path / "whole.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage{pgfplots}\begin{document}"
        r"\begin{figure}\input{part}\end{figure}After\end{document}"
    )
    for stem, words in [("alone", [r"\relax{x}", "50%", "& co"]), ("whole", ["pareto", "After"])]:
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "-no-shell-escape", stem]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        text = subprocess.check_output(["pdftotext", f"{stem}.pdf", "-"], cwd=tmp_path).decode()
        assert all(word in text for word in words), text
    assert b"Overfull" not in (tmp_path / "whole.log").read_bytes()


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.sources = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


def test_the_folder_has_every_file_and_its_page_keeps_names_as_text(make_results, tmp_path):
    made = make_results(["<b>x</b> & y"], [0.0, 10.0], channel_file="<i>.mat")
    paths = report.write_report(made.assign_attrs(notes="read <script>\n3 skipped"), tmp_path / "o")
    stems = ["answer", "ser", "ber", "outage", "rate", "harvested_power"]
    expected = {"results.csv", "report.html"} | {s + e for s in stems for e in (".png", ".pdf")}
    assert {path.name for path in (tmp_path / "o").iterdir()} == {p.name for p in paths} == expected
    page = Page(tmp_path / "o" / "report.html")
    assert not page.tags & {"b", "i", "script", "link"}
    assert {"<b>x</b> & y", "<i>.mat", "read <script>", "3 skipped"} <= set(page.text)
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"] * 6


def test_a_tradeoff_gets_its_own_figures(tradeoff, tmp_path):
    names = {path.name for path in report.write_report(tradeoff, tmp_path)}
    assert {"tradeoff.png", "rate_energy.pdf"} <= names
    report.export(tradeoff, "html", tmp_path / "again.html")
    assert (tmp_path / "again.html").read_bytes() == (tmp_path / "report.html").read_bytes()
    assert csv_rows(tradeoff, tmp_path)[2]["parameter"] == "0.9"


def test_nothing_is_written_over_or_beside_an_earlier_report(results, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match=r"report\.html exists"):
        report.write_report(results, tmp_path)
    with pytest.raises(InputError, match="exists"):
        report.export(results, "csv", tmp_path / "report.html")
    with pytest.raises(InputError, match="is a file"):
        report.write_report(results, tmp_path / "report.html", overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    report.export(results, "html", tmp_path / "report.html", overwrite=True)
    assert "<html" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_bad_choices_are_named(results, tmp_path):
    with pytest.raises(InputError, match="did you mean 'pgfplots'"):
        report.export(results, "pgf", tmp_path / "r")
    with pytest.raises(InputError, match="leave metric out"):
        report.export(results, "csv", tmp_path / "r", metric="ber")
