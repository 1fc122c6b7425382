"""A chart as pgfplots source, with its data inline."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from string import Template

import numpy as np

from vpswipt.errors import warn
from vpswipt.report.figures.charts import (
    BOUND,
    LIMIT_LABEL,
    Chart,
    Curve,
    Panels,
    joined,
    panel_columns,
)
from vpswipt.report.figures.labels import Label
from vpswipt.simulation.results.values import Values

_FILE = Template(r"""% Compile this file with pdflatex, or \input it after \usepackage{pgfplots}.
% Bars are 95 % intervals. A hollow marker with an arrow is the upper limit of an unresolved point.
$remarks\expandafter\ifx\csname tikzpicture\endcsname\relax
  \documentclass{article}
  \usepackage{pgfplots}
  \pgfplotsset{compat=1.16}
  \pagestyle{empty}
  \begin{document}
  \def\vpswiptfinish{\end{document}}
\else
  \def\vpswiptfinish{}%
\fi
\begin{tikzpicture}
\pgfplotsset{compat=1.16}
\edef\vpswiptwidth{\the\dimexpr\ifdim\linewidth<8.9cm \linewidth\else 8.9cm\fi-1.9cm\relax}
$axes
\node[font=\footnotesize, rotate=90, anchor=south, align=center, text width=${height}cm]
  at (-11mm,${middle}cm) {$ylabel};
\node[font=\footnotesize, anchor=north] at (0.5*\vpswiptwidth,-4.5mm) {$xlabel};
\end{tikzpicture}%
\vpswiptfinish
""")
_AXIS = Template(r"""\begin{axis}[
  scale only axis, height=${height}cm, width=(\vpswiptwidth-${gaps}mm)/$across,
  at={($left*\vpswiptwidth+${shift}mm,${bottom}cm)},
  font=\footnotesize, grid=major, grid style={black!12},
  $scales,
  unbounded coords=jump,
  $options,
]
$plots
\end{axis}""")
_LEGEND = Template(
    r"""legend style={at={(0,0)}, xshift=0.5*\vpswiptwidth, yshift=-11mm, anchor=north, draw=none,
    font=\scriptsize}, legend columns=$columns, legend cell align=left"""
)
_GAP_MM, _TITLE_CM = 2, 0.7
_FIRST_MARKS = (("square*", 0), ("*", 0), ("diamond*", 0), ("triangle*", 0), ("pentagon*", 180))
_MARKS = (  # Each with its rotation.
    *_FIRST_MARKS,
    *(("triangle*", 180), ("pentagon*", 0), ("diamond*", 90), ("square*", 45)),
    *(("triangle*", 90), ("triangle*", 270)),
    *_FIRST_MARKS,
    ("halfcircle*", 0),
)
_OWN_MARKS = (("asterisk", 0), ("Mercedes star flipped", 0), ("x", 0), ("Mercedes star", 0))
# TikZ's own dotted line is too faint.
_DOTTED = "line width=1pt, line cap=round, dash pattern=on 0pt off 2.2pt"
_BOUND = "line width=1.3pt, dash pattern=on 7pt off 2.5pt"
_DASHES = ("solid", "solid", "dashed", "dashdotted", _DOTTED)

MOST_POINTS = 1200
"""With their bars, so many take nine tenths of the memory that pdflatex has in TeX Live."""

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_SPECIAL = {
    **{c: f"\\{c}" for c in "#$%&_"},
    **{c: rf"\texttt{{\char{ord(c)}}}" for c in '\\{}^~"`'},
    **{c: f"${c}$" for c in "<>|"},
    **{chr(ord("α") + i): f"$\\{name}$" for i, name in enumerate(_GREEK.split()) if name != "-"},
    **{"-": "-{}", "µ": r"$\mu$", "×": r"$\times$", "−": "$-$", "ß": r"\ss{}", "ø": r"\o{}"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def tex_text(text: str) -> str:
    r"""`text` as ASCII that TeX prints and never obeys. What it cannot print is named: [U+4E2D].

    >>> print(tex_text("50% of η_1, café"))
    50\% of $\eta$\_1, caf\'{e}
    """
    if isinstance(text, Label):
        parts = enumerate(text.parts())
        return "".join(_formula(x) if place % 2 else tex_text(x) for place, x in parts)
    return "".join(map(_tex_character, unicodedata.normalize("NFC", text)))


def _formula(text: str) -> str:
    """As it is, but for what would end the line, and for letters that pdflatex does not know."""
    safe = re.sub(r"(?<!\\)([%#])", r"\\\1", text)
    return "$" + "".join(x if x.isascii() else rf"\mbox{{{tex_text(x)}}}" for x in safe) + "$"


def _tex_character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if " " <= character <= "~":
        return character
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"[U+{ord(character):04X}]"


def pgfplots_source(panels: Panels) -> str:
    """A file that compiles alone and can also be included in a document."""
    remarks = list(_too_large(panels))
    if least := panels[0].linear_below:
        remarks.append(f"The axis is logarithmic, so the points at x = 0 stand at {least / 10:g}.")
        panels = [_with_zero_on_a_log_axis(chart) for chart in panels]
    whole, across = joined(panels), panel_columns(panels)
    rows = -(-len(panels) // across)
    height = 5.0 if rows == 1 else 3.0
    columns = 2 if max(len(curve.legend) for curve in whole.curves) <= 18 else 1
    axes = []
    for index, chart in enumerate(panels):
        row, column = divmod(index, across)
        has_legend = row == rows - 1 and column == 0
        small = f", scale={min(1, 46 / across / max(len(chart.title), 1)):.2f}"
        options = [f"title={{{tex_text(chart.title)}}}, title style={{yshift=-2mm{small}}}"]
        options += ["yticklabels={}"] if column > 0 else []
        options += ["xticklabels={}"] if index + across < len(panels) else []
        options += ["max space between ticks=25"] if across > 1 else []
        options += [_LEGEND.substitute(columns=columns)] * has_legend
        axes.append(
            _AXIS.substitute(
                height=height,
                across=across,
                gaps=_GAP_MM * (across - 1),
                left=f"{column / across:.4f}",
                shift=f"{_GAP_MM * column / across:.3f}",
                bottom=f"{(rows - 1 - row) * (height + _TITLE_CM):g}",
                scales=_scales(whole, across),
                options=",\n  ".join(options),
                plots="\n".join(_contents(chart, whole, has_legend)),
            )
        )
    total = rows * (height + _TITLE_CM) - _TITLE_CM
    return _FILE.substitute(
        remarks="".join(f"% {remark}\n" for remark in remarks),
        axes="\n".join(axes),
        xlabel=tex_text(whole.xlabel),
        ylabel=tex_text(whole.ylabel),
        height=f"{total + 1:g}",
        middle=f"{total / 2:g}",
    )


def _too_large(panels: Panels) -> Iterator[str]:
    """The warning, which also goes into the file."""
    points = sum(np.count_nonzero(x.resolved | x.limits) for x in joined(panels).curves)
    if points > MOST_POINTS:
        message = (
            f"The figure has {points:,} points with bars, and pdflatex may run out of memory past "
            f"about {MOST_POINTS:,}. Compile it with lualatex, or draw fewer points or panels, as "
            "with --at (results.sel), or include the PDF from plot."
        )
        warn(message)
        yield message


def _with_zero_on_a_log_axis(chart: Chart) -> Chart:
    zero, ends = chart.linear_below / 10, joined([chart]).extent("x") or (0, chart.linear_below)
    first, last = round(math.log10(chart.linear_below)), math.floor(math.log10(ends[1]) + 1e-9)
    tens = range(first, last + 1, math.ceil((last - first + 1) / 6))
    curves = [replace(x, x=Values.exact(np.maximum(x.x.value, zero))) for x in chart.curves]
    ticks = ((zero, "0"), *((10.0**n, Label(f"$10^{{{n}}}$")) for n in tens))
    return replace(chart, curves=tuple(curves), log="x" + chart.log, ticks=ticks)


def _contents(chart: Chart, whole: Chart, has_legend: bool) -> list[str]:
    """The plots of one panel, within the frame that all the panels have."""
    frame = (*_span(whole, "x"), *_span(whole, "y"))
    lines = [line for curve in chart.curves for line in _plots(curve, chart.limit, *frame)]
    if whole.has_limits:
        lines.append(r"\addlegendimage{only marks, mark=*, mark size=1.5pt, fill=white}")
        lines.append(rf"\addlegendentry{{{LIMIT_LABEL}}}")
    return [line for line in lines if has_legend or not line.startswith(r"\addlegend")]


def _scales(chart: Chart, across: int) -> str:
    (xmin, xmax), (ymin, ymax) = _span(chart, "x"), _span(chart, "y")
    scales = f"xmin={xmin:.9g}, xmax={xmax:.9g}, ymin={ymin:.9g}, ymax={ymax:.9g}"
    for axis in chart.log:
        low, high = np.log10((xmin, xmax) if axis == "x" else (ymin, ymax))
        tens = range(math.floor(high), math.ceil(low) - 1, -math.ceil((high - low) / 8))
        scales += f", {axis}mode=log"
        if axis == "y" or not chart.ticks:
            scales += f", {axis}tickten={{{','.join(map(str, tens[::-1]))}}}"
    if chart.ticks:
        scales += (
            f", xminorticks=false, xtick={{{','.join(f'{place:.9g}' for place, _ in chart.ticks)}}}"
        )
        scales += f", xticklabels={{{','.join(f'{{{tex_text(x)}}}' for _, x in chart.ticks)}}}"
        characters = across * len(chart.ticks) * (1 + max(map(_width, chart.ticks)))
        scales += f", xticklabel style={{scale={min(1, 46 / characters):.2f}}}"
    return scales


def _width(tick: tuple[float, str]) -> int:
    """About how many characters a tick's text takes."""
    return 4 if isinstance(tick[1], Label) else len(tick[1])


def _span(chart: Chart, axis: str) -> tuple[float, float]:
    """The ends of an axis, with a margin."""
    log, ends = axis in chart.log, np.array(chart.extent(axis) or (0.0, 1.0))
    ends = np.log10(ends) if log else ends
    ends += (0.05 * (ends[1] - ends[0]) or 0.5) * np.array([-1, 1])
    low, high = 10**ends if log else ends
    return float(low), float(high)


def _plots(
    curve: Curve, limit: str, xmin: float, xmax: float, ymin: float, ymax: float
) -> list[str]:
    red, green, blue = bytes.fromhex(curve.colour)
    colour = f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}"
    legend = rf"\addlegendentry{{{{{tex_text(curve.legend)}}}}}"
    x, y, shown = curve.x, curve.y, curve.resolved
    bold = _BOUND if curve.style == BOUND else ""
    if curve.level and shown.any():
        ends = " ".join(f"({end:.9g},{y.value[0]:.9g})" for end in (xmin, xmax))
        return [rf"\addplot[{colour}, {bold or _DOTTED}] coordinates {{{ends}}};", legend]
    mark, angle = curve.of(_MARKS, _OWN_MARKS)
    mark = mark if curve.marked else "none"
    size = 1.5 if mark in ("*", "square*") else 2.2  # pointed marks look smaller
    look = f"{colour}, mark={mark}, mark size={size}pt, mark options={{solid, thin, rotate={angle}"
    line = "only marks" if shown.size == 1 else bold or curve.of(_DASHES, _DASHES[1:4])
    # The legend has an image of its own, because pgfplots drops a plot with no points from it.
    lines = [rf"\addlegendimage{{{line}, {look}}}}}", legend]
    if shown.any():
        columns = [np.where(shown, x.value, np.nan), np.where(shown, y.value, np.nan)]
        for v, least, most in ((x, xmin, xmax), (y, ymin, ymax)):  # bars end at the frame
            for error in (v.value - np.maximum(v.low, least), np.minimum(v.high, most) - v.value):
                columns.append(np.where(shown, np.nan_to_num(error), 0))
        lines += [
            rf"\addplot[forget plot, {line}, {look}}},",
            "  error bars/.cd, x dir=both, x explicit, y dir=both, y explicit,",
            "  error mark=none, error bar style={solid, thin}]",
            r"  table[row sep=\\, x error minus=x_minus, x error plus=x_plus,",
            "    y error minus=y_minus, y error plus=y_plus] {",
            r"  x y x_minus x_plus y_minus y_plus \\",
            *("  " + " ".join(f"{n:.9g}" for n in row) + r" \\" for row in np.transpose(columns)),
            "};",
        ]
    if curve.limits.any():
        pairs = zip(x.position[curve.limits], y.position[curve.limits], strict=True)
        points = " ".join(f"({a:.9g},{b:.9g})" for a, b in pairs)
        shift, turn = ("xshift", 90) if limit == "x" else ("yshift", 180)
        tip = f"mark=triangle*, mark size=1.3pt, mark options={{{shift}=-4pt, rotate={turn}}}"
        for style in f"{look}, fill=white}}", f"{colour}, {tip}":
            lines.append(rf"\addplot[forget plot, only marks, {style}]")
            lines.append(f"  coordinates {{{points}}};")
    return lines
