"""A user's own words for a figure's schemes and axes, which alone may hold mathematics."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from vpswipt.errors import InputError, suggest
from vpswipt.report.figures.charts import Curve, Panels
from vpswipt.simulation.results.roster import one_line
from vpswipt.simulation.results.view import View

_DOLLAR = re.compile(r"(?<!\\)\$")


class Label(str):
    """A text in which what stands between two dollar signs is a formula."""

    def parts(self) -> list[str]:
        """Plain text and formulas in turn. A lone dollar sign is text, as `\\$` always is."""
        parts = _DOLLAR.split(self)
        parts = parts if len(parts) % 2 else ["".join(self)]
        return [x if place % 2 else x.replace(r"\$", "$") for place, x in enumerate(parts)]


def relabelled(panels: Panels, labels: object, results: View) -> Panels:
    """The panels with these texts, which may name any scheme of the results, drawn here or not."""
    if labels is None:
        return panels
    if not isinstance(labels, Mapping):
        raise InputError(f"labels is {labels!r}; give a dict such as {{'vp-beam': 'Proposed'}}")
    schemes = results.labels
    known = [*schemes, *(_bare(name) for name in schemes), "xlabel", "ylabel"]
    texts = {}
    for key, text in labels.items():
        if key not in known:
            raise InputError(f"labels has {key!r}, which is no scheme; {suggest(str(key), known)}")
        if not isinstance(text, str):
            raise InputError(f"labels has {text!r} for {key}; give a text")
        texts[key] = Label(one_line(text))
        _check_braces(texts[key])
    for key in texts.keys() - schemes:
        if len(sharing := [x.name for x in panels[0].curves if _bare(x.name) == key]) > 1:
            raise InputError(
                f"labels has {key!r}, which fits {' and '.join(sharing[:2])}; give each in full"
            )

    def named(curve: Curve) -> Curve:
        text = texts.get(curve.name, texts.get(_bare(curve.name)))
        return curve if text is None else replace(curve, label=text)

    return [
        replace(
            chart,
            xlabel=texts.get("xlabel", chart.xlabel),
            ylabel=texts.get("ylabel", chart.ylabel),
            curves=tuple(map(named, chart.curves)),
        )
        for chart in panels
    ]


def read_flags(flags: Iterable[str], results: View) -> dict[str, str]:
    """The labels in texts such as "vp-swipt:eta=0.8=Ours". Both sides may hold an equals sign."""
    schemes, labels = sorted(results.labels, key=len)[::-1], {}
    for flag in flags:
        key = next((x for x in schemes if flag.startswith(f"{x}=")), flag.partition("=")[0])
        if key == flag:
            raise InputError(f"--label is {flag!r}; write it as vp-beam=Proposed")
        labels[key] = flag[len(key) + 1 :]
    return labels


def _bare(scheme: str) -> str:
    return scheme.partition(":")[0]


def _check_braces(label: Label) -> None:
    for formula in label.parts()[1::2]:
        depth = 0
        for brace in re.findall(r"\\.|[{}]", formula):
            depth += (brace == "{") - (brace == "}")
            if depth < 0:
                break
        if depth or not formula.strip():
            raise InputError(
                f"the label {str(label)!r} has a formula that is empty, or whose braces do not "
                r"match; for a plain dollar sign write \$"
            )
