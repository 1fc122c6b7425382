"""The site holds every page and name, and needs nothing from outside its folder."""

import html
import re
from pathlib import Path
from urllib.parse import unquote

import build_site
import pytest

ROOT = Path(__file__).parents[1]
# Sphinx warns of what its own extensions use.
pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Each page's HTML, by its path, and the folder."""
    folder = tmp_path_factory.mktemp("site")
    assert build_site.build(folder) == 0
    return {path: path.read_text(encoding="utf-8") for path in folder.rglob("*.html")}, folder


def test_every_page_name_field_and_flag_is_there(site):
    pages, folder = site
    for page in ROOT.glob("docs/*.md"):
        assert f'href="docs/{page.stem}.html"' in pages[folder / "index.html"]
    _, _, reference = pages[folder / "index.html"].partition('caption-text">Reference<')
    for page in ROOT.glob("docs/reference/*.md"):
        assert f'href="docs/reference/{page.stem}.html"' in reference.partition("caption-text")[0]
    everything = "".join(pages.values())
    words = html.unescape(re.sub(r"<[^>]*>", "", pages[folder / "reference/command.html"]))
    for line in (ROOT / "tests/public.txt").read_text(encoding="utf-8").splitlines():
        if flag := re.match(r"vpswipt \w+ (--.*)", line):
            assert flag[1] in words
        elif field := re.match(r"Scenario\((\w+)=", line):
            assert f">{field[1]}<" in pages[folder / "reference/names/vpswipt.Scenario.html"]
        elif name := re.match(r"([\w.]+)(\(|: )", line):
            assert f'id="vpswipt.{name[1]}"' in everything, name[1]


def test_links_lead_somewhere_and_nothing_is_loaded_from_outside(site):
    pages, folder = site
    for page, text in pages.items():
        for tag, address in re.findall(r'<(\w+)\b[^>]*? (?:href|src)="([^"]*)"', text):
            if "//" in address:
                assert tag == "a", f"{page.name} loads {address}"
                continue
            name, _, anchor = unquote(address).partition("#")
            target = (page.parent / name.partition("?")[0]).resolve() if name else page
            assert target.is_file() and folder in target.parents, f"{page.name}: {address}"
            assert not anchor or f'id="{anchor}"' in pages[target], f"{page.name}: {address}"


def test_equations_are_rendered_and_sources_linked(site):
    pages, folder = site
    for name in "docs/model.html", "reference/names/vpswipt.precode.html":
        assert "<msqrt>" in pages[folder / name] and "\\sqrt" not in pages[folder / name]
    assert "bibliography.html#hochwald-2005" in pages[folder / "reference/names/vpswipt.VP.html"]


@pytest.mark.parametrize("slip", ["[a link](nowhere.md)", "```math\n\\nonsense x\n```"])
def test_a_warning_fails_the_build(slip, tmp_path, monkeypatch):
    def gather(folder):
        folder.mkdir()
        (folder / "index.md").write_text(f"# A page\n\n{text}\n")

    monkeypatch.setattr(build_site, "gather", gather)
    for text, code in (slip, 1), ("Nothing amiss.", 0):  # noqa: B007
        assert build_site.build(tmp_path) == code
        assert (tmp_path / "index.html").exists() == (code == 0)
