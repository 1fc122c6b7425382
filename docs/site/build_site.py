"""Build the site: `python docs/site/build_site.py [FOLDER]`, by default into out/docs.

The README, the manual and the examples are gathered as they lie in the repository, so that their
links hold, and the reference is written beside them. Nothing here lists pages or names.
"""

import json
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from reference_pages import reference_pages
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
LISTINGS = {".py": "python", ".toml": "toml", ".cff": "yaml", ".m": "matlab", ".sh": "sh"}


def sources() -> Iterator[Path]:
    """Every file that a page may link to."""
    for pattern in ("*.md", "*.cff", "LICENSE", "docs/**/*", "examples/**/*"):
        for path in sorted(ROOT.glob(pattern)):
            hidden = any(part.startswith((".", "__")) for part in path.relative_to(ROOT).parts)
            if path.is_file() and not hidden and HERE not in path.parents:
                yield path


def listing(path: Path) -> str:
    """A page that shows a program or a notebook, which a browser would only offer to save."""
    name, text = path.relative_to(ROOT).as_posix(), path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
        blocks = [
            f"```python\n{cell}\n```" if kind == "code" else re.sub(r"(?m)^# ", "## ", cell)
            for kind, cell in cells
        ]
    else:
        blocks = [f"````{LISTINGS[path.suffix]}\n{text}````"]
    download = f"{{download}}`Download this file </files/{name}>`"
    return "\n\n".join([f"# {name.removeprefix('examples/')}", download, *blocks])


def contents(caption: str, pages: list[str]) -> str:
    """A section of the side bar."""
    return "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```\n"])


def gather(folder: Path) -> None:
    """Lay out all that Sphinx reads."""

    def place(name: str) -> Path:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        return folder / name

    pages, files = {}, []
    for path in sources():
        name = path.relative_to(ROOT).as_posix()
        if path.suffix == ".md":
            text = path.read_text(encoding="utf-8")
            pages[name] = text.replace("](../README.md", "](../index.md")
        elif path.suffix in (*LISTINGS, ".ipynb"):
            shutil.copyfile(path, place(f"files/{name}"))
            place(f"{name}.md").write_text(listing(path), encoding="utf-8")
            files.append(name)
        else:
            shutil.copyfile(path, place(name))

    readme = pages.pop("README.md")
    table = re.findall(r"^\| \[.*?\]\((.*?)\)", readme, re.M)
    ordered = sorted(pages, key=lambda name: table.index(name) if name in table else len(table))
    look_up = [name for name in ordered if name.startswith("docs/reference/")]
    reference = reference_pages()
    pages["index.md"] = (
        readme
        + "\nTo look up a name, a field or a flag, see [the reference](reference/index.rst).\n"
        + contents("Manual", [name for name in ordered if name not in look_up])
        + contents("Reference", [name for name in reference if name.count("/") == 1] + look_up)
        + contents("Files", [f"{name}.md" for name in files])
    )
    for name, text in (pages | reference).items():
        place(name).write_text(text, encoding="utf-8")


def build(out: Path) -> int:
    """Write the site, and return an exit code. Any warning fails the build."""
    with tempfile.TemporaryDirectory() as scratch:
        source, site = Path(scratch, "source"), Path(scratch, "site")
        gather(source)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", HERE, "--doctree-dir", scratch]
        if failed := build_main([str(word) for word in (*options, source, site)]):
            return failed
        if (out / ".buildinfo").exists():  # An earlier site, whose pages may have gone since.
            shutil.rmtree(out)
        shutil.copytree(site, out, dirs_exist_ok=True)
    print(f"open {out / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "out" / "docs"))
