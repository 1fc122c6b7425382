"""Figures as the content of their files."""

import io
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from vpswipt.report.forks import in_forks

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
    """Make each figure, and render it in these formats. The slowest should come first."""
    jobs = [partial(_laid_out_once, make, kinds) for make in makers.values()]
    return dict(zip(makers, in_forks(jobs, processes), strict=True))


def _laid_out_once(make: Callable[[], Figure], kinds: Sequence[str]) -> Files:
    figure = make()
    figure.set_dpi(_DPI)  # So the PNG finds the texts that the layout has measured.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    # With any engine, even "none", each format is drawn twice.
    with matplotlib.rc_context(
        {"figure.autolayout": False, "figure.constrained_layout.use": False}
    ):
        figure.set_layout_engine(None)
    return {kind: render(figure, kind) for kind in kinds}
