"""Every Python example runs, and every link leads somewhere."""

import json
import re
from pathlib import Path

import matplotlib
import pytest

import vpswipt as vp
from vpswipt.simulation.sweeps.grid import make_grid
from vpswipt.simulation.sweeps.run import check_points

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FOR_DEVELOPERS = ("architecture.md", "kernels.md")


def examples(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        return ["".join(c["source"]) for c in json.loads(text)["cells"] if c["cell_type"] == "code"]
    return re.findall(r"^```python\n(.*?)^```", text, re.S | re.M) if path in PAGES else [text]


SOURCES = [*PAGES, *sorted(ROOT.glob("examples/*.py")), *ROOT.glob("examples/*.ipynb")]


@pytest.mark.filterwarnings("error::vpswipt.ResultWarning")
@pytest.mark.parametrize("path", [*filter(examples, SOURCES)], ids=lambda path: path.name)
def test_examples_run_without_a_warning(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {"__name__": "__main__"}
    for code in examples(path):
        exec(compile(code, path, "exec"), names)
    if path.stem in ("nakagami_channel", "threshold_harvester", "peak_to_average"):
        assert len(path.read_text().splitlines()) < 20
    if path.name == "own_parts.py":
        for name in ("papr.png", "papr.pdf", "papr.tex", "results.mat", "report.html"):
            assert (tmp_path / "out/own-parts" / name).exists()
    if path.name == "own_scheme.py":
        assert len(path.read_text().splitlines()) < 30
        assert "equal-power zf" in (tmp_path / "out/own-scheme/report.html").read_text("utf-8")
        assert (
            names["results"][["ser", "ber", "rate", "harvested_power"]].to_dataarray() > 0
        ).all()


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for name, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^)"#]*)#?([^)"]*)', prose):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page_and_the_citation_has_this_version():
    readme = PAGES[0].read_text(encoding="utf-8")
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [path for path in paths if f"({path})" not in readme] == []
    assert f"\nversion: {vp.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_guide_stays_short_enough_to_read():
    guide = [page for page in ROOT.glob("docs/*.md") if page.name not in FOR_DEVELOPERS]
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in guide) <= 38_000


@pytest.mark.parametrize("file", sorted(ROOT.glob("examples/**/*.toml")), ids=lambda x: x.name)
def test_every_point_of_each_scenario_file_can_run(file):
    assert check_points(make_grid(file, None), False).plans
    assert any(file.name in page.read_text(encoding="utf-8") for page in PAGES)


def test_getting_started_shows_its_file_as_it_is():
    page = (ROOT / "docs/getting-started.md").read_text(encoding="utf-8")
    assert (ROOT / "examples/first.toml").read_text(encoding="utf-8") in page
