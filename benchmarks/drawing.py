"""The look that the figures of the comparisons share."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from benchmarks.pages import DOCS
from benchmarks.tuning import SHARE_VP, SHARE_ZF, Outcome

STYLES = {  # The library's colours, but that the two kinds of time sharing differ.
    SHARE_ZF: ("#C98600", "^"),
    SHARE_VP: ("#7A0045", "v"),
    "vp-beam": ("#CC1F3F", "s"),
    "zf-beam": ("#8856D8", "D"),
    "linear-optimum": ("#0B6B57", "o"),
    "mmse-vp": ("#332288", "<"),
    "rzf": ("#3A9BD5", "P"),
}
BELOW = "Weakest device's power, dB below the bound"


def curves(
    picture: str, xlabel: str, x: Sequence[float], outcomes: Mapping[str, Sequence[Outcome]]
) -> None:
    """Each scheme's loss along x, with the bound on top. It has no point where it fails."""
    figure = Figure(figsize=(5.2, 3.9), layout="constrained")
    axes = figure.add_subplot()
    axes.axhline(0, color="grey", linestyle=":", label="the bound")
    for scheme, row in outcomes.items():
        colour, marker = STYLES[scheme]
        look = {"color": colour, "marker": marker, "fillstyle": "none", "linewidth": 1.2}
        axes.plot(x[: len(row)], [found.loss for found in row], label=scheme, **look)
    axes.set(xlabel=xlabel, ylabel=BELOW.replace(", ", ",\n"), xticks=x)
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    figure.savefig(DOCS / picture, dpi=200)
