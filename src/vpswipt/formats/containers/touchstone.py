"""Touchstone, through scikit-rf: the S-parameters from some ports to others, at each frequency.

Only its text parser is called. `skrf.Network` would first try to unpickle the file.
"""

import io
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError
from vpswipt.formats.containers import indices, tree
from vpswipt.formats.tables import text

MAX_TEXT = 2**28
_SUFFIX = re.compile(r"\.[sygzh](\d{1,4})p(?:\.gz)?$", re.IGNORECASE)
# The words of the option line may come in any order. Each has a default.
_OPTIONS = {"[kmg]?hz": "ghz", "[sygzh]": "s", "ma|db|ri": "ma", r"r(?:\s+[\d.][\d.e+-]*)+": "r 50"}
_OPTION = re.compile(rf"(?<![^\s#])(?:{'|'.join(_OPTIONS)})(?!\S)")
_INFORMATION = re.compile(
    r"^\[begin information\].*?^\[end information\]", re.DOTALL | re.MULTILINE
)
_DECIMAL_COMMA = re.compile(r"(?<!\S)([-+]?\d*),(\d+(?:e[-+]?\d+)?)(?!\S)")
_MODAL = re.compile(r"s_?([dcs])([dcs])[_(]?(\d+,?\d+)")  # Such as Sdc21.
_HOW = "the receiving ports and then the sending ones, such as 'S21' or 'S(3:4,1:2)'"


def is_touchstone(path: Path, start: str) -> bool:
    """Say whether text begins as Touchstone does. A short option line needs the suffix too."""
    lines = (line.partition("!")[0].strip("\ufeff \t").lower() for line in start.splitlines())
    first, has_suffix = next(filter(None, lines), ""), bool(_SUFFIX.search(path.name))
    if first.startswith("[version]") or (has_suffix and not first):
        return True
    options = len(_OPTION.findall(first)) if first.startswith("#") else 0
    return options > 2 or (has_suffix and (options > 0 or first == "#"))


def scan(path: Path, variable: str | None, max_bytes: int) -> tree.Contents:
    """Read the block of S that `variable` names. That of a file of two ports is S21 by default."""
    parts = [x.lower().partition("!") for _, x in text.lines(path, min(max_bytes, MAX_TEXT))]
    lines = _plain_lines("\n".join(kept.strip() for kept, _, _ in parts))
    s = _parse(lines, _ports(lines, path))
    ports = s.shape[1]
    doubts = _doubts_of_modes(" ".join(comment for _, _, comment in parts), ports)
    kind = f"Touchstone, {text.counted(ports, 'port')}"
    if variable is None and ports != 2:
        whole = tree.Other(f"{tree.sizes(s.shape)}: frequencies, receiving ports, sending ports")
        question = f"say with {{option}} which of its ports make the link: {_HOW}"
        return tree.Contents(kind, tree.Group({"S": whole}), question=question)
    name = "S21" if variable is None else variable.strip()
    return tree.Contents(kind, tree.Group({name: _block(s, name, doubts)}))


def _plain_lines(content: str) -> list[str]:
    """Remove what scikit-rf cannot read: a block of information, and decimal commas."""
    content = _INFORMATION.sub("", content, count=1)
    if "," in content:
        content = _DECIMAL_COMMA.sub(r"\1.\2", content)
    lines = list(filter(None, content.split("\n")))
    if faulty := next((x for x in lines if "," in x and x[0] != "["), None):
        raise InputError(
            f"it has commas in {text.shown(faulty)}; put spaces between the numbers, and write "
            "them without thousands separators"
        )
    return lines


def _doubts_of_modes(comments: str, ports: int) -> list[str]:
    """Touchstone 1 has no word for mixed-mode ports, so analysers list the entries in comments."""
    named = set(_MODAL.findall(comments))
    has_common = any("c" in (to, source) for to, source, _ in named)
    if has_common and len(named) >= ports**2:
        raise InputError(
            "its comments say that its ports are mixed-mode, differential and common; "
            "save single-ended S-parameters"
        )
    if has_common or re.search(r"mixed.mode|common.mode", comments):
        return ["its comments speak of common or mixed modes, but its ports are read as antennas"]
    return []


def _ports(lines: list[str], path: Path) -> int:
    """Return the ports that the file declares, or that its first frequency has numbers for."""
    for line in lines:
        if declared := re.fullmatch(r"\[number of ports\]\s*(\d{1,9})", line):
            return int(declared[1])
    numbers = 0
    for count in (len(line.split()) for line in lines if line[0] not in "#["):
        if numbers and count % 2:  # Only a line that starts with a frequency has an odd count.
            break
        numbers += count
    ports, suffix = math.isqrt(numbers // 2), _SUFFIX.search(path.name)
    if not ports or numbers != 1 + 2 * ports**2:
        raise text.damaged(f"its first frequency has {numbers} numbers, which fit no ports")
    if suffix and int(suffix[1]) != ports:
        raise text.damaged(f"its name says {suffix[1]} ports, and its first frequency has {ports}")
    return ports


def _parse(lines: list[str], ports: int) -> NDArray[np.complex128]:
    """Return the S-parameters as (frequencies, receiving ports, sending ports)."""
    try:
        from skrf.io.touchstone import Touchstone
    except ImportError:
        raise InputError(
            "the file is Touchstone, which needs scikit-rf; run pip install scikit-rf, "
            "or install the extra vpswipt[touchstone]"
        ) from None
    content = "\n".join(_in_order(line) if line[0] == "#" else line for line in lines)
    if not 0 < ports**2 <= len(content):
        raise text.damaged(f"it declares {ports} ports")
    if "[mixed-mode order]" in content:
        raise InputError("its ports are mixed-mode; save single-ended S-parameters")
    if re.search(r"\[matrix format\]\s*(lower|upper)", content):
        # A triangle has no order, and scikit-rf would mirror its empty half under the other one.
        content += "\n[two-port data order] 12_21"
    stream = io.StringIO(content)
    stream.name = f"link.s{ports}p"
    parsed = Touchstone(stream)
    if not len(parsed.f) or parsed.frequency_nb not in (None, len(parsed.f)):
        raise text.damaged(
            f"it holds {len(parsed.f)} of {parsed.frequency_nb or 'its'} frequencies"
        )
    if parsed.noise is not None and parsed.noise.shape[1] != 5:
        raise InputError(f"its frequencies fall after the first {len(parsed.f)}; sort them")
    return np.asarray(parsed.s, np.complex128)


def _in_order(line: str) -> str:
    """Give an option line all its words, in the one order that scikit-rf reads."""
    found = _OPTION.findall(line)
    unit, parameter, form, reference = (
        next((word for word in found if re.fullmatch(pattern, word)), default)
        for pattern, default in _OPTIONS.items()
    )
    if _OPTION.sub("", line).strip() != "#":
        raise text.damaged(f"its option line is {text.shown(line)}")
    if parameter != "s":
        raise InputError(f"it holds {parameter.upper()}-parameters; save S-parameters")
    return f"# {unit} s {form} {reference}"


def _block(s: NDArray[np.complex128], name: str, doubts: list[str]) -> tree.Array:
    match = re.fullmatch(r"[Ss](?:(\d)(\d)|\((.*)\))", name)
    parts = [] if not match else indices.split(match[3]) if match[3] else [match[1], match[2]]
    if len(parts) != 2 or not all(parts):
        raise InputError(f"it has no variable {name!r}; give {_HOW}")
    ports = s.shape[1]
    receiving, sending = (indices.positions(x, ports, f"its {ports} ports") for x in parts)
    doubts = doubts + [
        f"port {port + 1} both sends and receives in {name}, so a reflection is read as a channel"
        for port in sorted(set(receiving) & set(sending))[:1]
    ]

    def fill(out: NDArray[Any]) -> None:
        out[...] = s[:, receiving][:, :, sending]

    shape = len(s), len(receiving), len(sending)
    return tree.Array(shape, True, fill, "fkm", doubts=tuple(doubts))
