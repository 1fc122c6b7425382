"""Text as Matplotlib must be given it, so that only a user's formulas are read as formulas."""

import textwrap
from typing import Any

import matplotlib
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.legend import Legend
from matplotlib.mathtext import MathTextParser

from vpswipt.errors import InputError
from vpswipt.report.figures.labels import Label

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""The options of a text that is drawn as it stands."""


def in_font(text: str) -> str:
    """`text` with the code of each character that no font in use can draw, not an empty box."""
    if text.isascii():
        return text
    families = matplotlib.rcParams["font.family"]
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families]
    return "".join(
        x if any(font.get_char_index(ord(x)) for font in fonts) else f"[U+{ord(x):04X}]"
        for x in text
    )


def axis_label(text: str, width: int, options: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The text and the options for an axis. A `Label` with a formula overrides the `options`."""
    if _has_formula(text):
        return _with_formulas(Label(text)), {"parse_math": True, "usetex": False}
    return textwrap.fill(_plain(text), width, max_lines=3), options


def legend_label(label: str) -> str:
    """`label` wrapped to the column, with no `$` to start a formula or leading `_` to hide it."""
    if _has_formula(label):
        text = _with_formulas(Label(label))
    else:
        text = textwrap.fill(_plain(label), 44, max_lines=4, break_on_hyphens=False)
        text = text.replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + text if not text or text.startswith("_") else text


def _has_formula(text: str) -> bool:
    return isinstance(text, Label) and len(text.parts()) > 1


def _plain(text: str) -> str:
    return text.parts()[0] if isinstance(text, Label) else text


def _with_formulas(label: Label) -> str:
    """On one line, since a break would cut a formula. A bad one is refused now, not on saving."""
    parts = (x if place % 2 else x.replace("$", r"\$") for place, x in enumerate(label.parts()))
    text = "$".join(parts)
    try:
        MathTextParser("path").parse(text)
    except ValueError as error:
        cause = str(error).strip().splitlines()[-1]
        raise InputError(f"Matplotlib cannot set the label {str(label)!r}: {cause}") from None
    return text


def keep_as_text(legend: Legend) -> None:
    """Read the labels as `legend_label` wrote them, whatever the user's rcParams say."""
    for text in legend.get_texts():
        text.set(usetex=False, parse_math=True)
