"""Figures as the content of their files."""

import contextlib
import io
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from vpswipt.simd.forks import in_forks

_DPI = 300
_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 3}},  # Half the usual time, for a tenth more bytes.
    "pdf": {"metadata": {"CreationDate": None}},
}

Files = dict[str, bytes]
"""A figure in each format."""


def render(figure: Figure, kind: str, dpi: int = _DPI) -> bytes:
    """The figure as a "png" or "pdf" file."""
    file = io.BytesIO()
    with matplotlib.rc_context({"savefig.bbox": "standard"}):
        figure.savefig(file, format=kind, dpi=dpi, **_OPTIONS[kind])
    return file.getvalue()


def render_all(
    makers: Mapping[str, Callable[[], Figure]], kinds: Sequence[str], processes: int = 1
) -> dict[str, Files]:
    """Make each figure, and render it in these formats. The slowest should come first.

    A user's style may need LaTeX, or hide the text. So only its fonts are kept, for the characters
    that the default font lacks.
    """
    jobs = [partial(_laid_out_once, make, kinds) for make in makers.values()]
    with matplotlib.style.context(["default", {"font.family": _installed_fonts()}]):
        return dict(zip(makers, in_forks(jobs, processes), strict=True))


def _installed_fonts() -> list[str]:
    """Matplotlib's own, and then those of the user's that it can find."""
    names = ["DejaVu Sans"]
    for family in matplotlib.rcParams["font.family"]:
        with contextlib.suppress(ValueError):
            file = findfont(FontProperties(family=[family]), fallback_to_default=False)
            names.append(get_font(file).family_name)
    return list(dict.fromkeys(names))


def _laid_out_once(make: Callable[[], Figure], kinds: Sequence[str]) -> Files:
    figure = make()
    figure.set_dpi(_DPI)  # So the PNG finds the texts that the layout has measured.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)  # With any engine, even "none", each format is drawn twice.
    return {kind: render(figure, kind) for kind in kinds}
