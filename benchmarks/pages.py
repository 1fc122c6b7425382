"""Tables that a script keeps up to date inside a page of the manual."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def number(value: float, missing: str = "") -> str:
    """To one decimal, with a true minus, and none before a zero."""
    return missing if math.isnan(value) else f"{value:z.1f}".replace("-", "−")


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def replace_section(page: str, name: str, text: str) -> None:
    """Put `text` between the page's comments `<!-- name -->` and `<!-- end -->`."""
    before, start, rest = (DOCS / page).read_text("utf-8").partition(f"<!-- {name} -->\n")
    _, end, after = rest.partition("<!-- end -->")
    if not end:
        raise SystemExit(f"{page} has no section {name}")
    (DOCS / page).write_text(f"{before}{start}\n{text}\n\n{end}{after}", "utf-8")
