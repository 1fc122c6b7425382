"""List the arrays of a file under the names that its author would type, and pick one."""

import fnmatch
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError, suggest
from vpswipt.formats.axes import generators
from vpswipt.formats.containers import indices
from vpswipt.formats.containers.tree import (
    PARTS,
    Array,
    Cells,
    Contents,
    Group,
    Node,
    Other,
    UnclearError,
    sizes,
)
from vpswipt.formats.tables.text import listed

_INDEX = re.compile(r"[{(]((?:[\d\s,:\[\]]|end)+)[})]")
_SPARSE = [{"data", "indptr"}, {"data", "cidx"}, {"data", "format", "shape"}]  # SciPy, Octave
_LISTED = 8


@dataclass(frozen=True)
class Variable:
    """A leaf of the tree. `ragged` names the cell array that it could not be stacked in."""

    name: str
    node: Array | Other
    aliases: tuple[str, ...] = ()
    ragged: str = ""

    @property
    def label(self) -> str:
        name = self.name if self.name.isprintable() else repr(self.name)
        return name or "the array"

    @property
    def summary(self) -> str:
        if isinstance(self.node, Other):
            return self.node.kind
        shape, stacked = self.node.shape, self.node.stacked
        cells = f"{sizes(shape[:stacked])} cells of " if stacked else ""
        return f"{cells}{sizes(shape[stacked:])} {'complex' if self.node.is_complex else 'real'}"

    @property
    def description(self) -> str:
        return f"{self.label}, {self.summary}" if self.name else self.summary


def variables(node: Node, name: str = "") -> list[Variable]:
    """List every leaf. Cells of one size are stacked, and real and imaginary parts are joined."""
    return _join_parts(list(_walk(node, name)))


def candidates(found: list[Variable]) -> list[Variable]:
    """Keep those that may be the channels: matrices before vectors, complex before real."""
    unique = {id(v.node): (v, v.node) for v in reversed(found) if isinstance(v.node, Array)}
    arrays = [(v, node) for v, node in reversed(unique.values()) if math.prod(node.shape)]
    complex_ranks = [_rank(node) for _, node in arrays if _holds_complex(node)]
    if max(complex_ranks, default=0) >= 2:
        most = max(complex_ranks)
        return [v for v, a in arrays if (_rank(a) >= 2 if _holds_complex(a) else _rank(a) > most)]
    likely = [v for v, a in arrays if _rank(a) >= 2 or (_rank(a) and a.is_complex)]
    return likely or [v for v, a in arrays if _rank(a)] or [v for v, _ in arrays]


def _rank(array: Array) -> int:
    return sum(length > 1 for length in array.shape)


def _holds_complex(array: Array) -> bool:
    return array.is_complex or (2 in array.shape and _rank(array) >= 4)


def choose(
    contents: Contents, everything: list[Variable], name: str | None, axes: str | None, option: str
) -> tuple[Variable, Array]:
    """Pick the array called `name`, or the only candidate. `option` is how a user names one.

    `everything` are the variables of `contents`.
    """
    if name is None and contents.question:
        raise UnclearError(contents.question.replace("{option}", option))
    found = everything if name is None else _named(contents, everything, name, option)
    likely = candidates(found)
    if len(likely) > 1 and axes and not any(v.ragged for v in likely):
        fitting = [v for v in likely if isinstance(v.node, Array) and _fits(v.node, axes)]
        likely = fitting if len(fitting) == 1 else likely
    if len(likely) == 1 and isinstance(likely[0].node, Array):
        return likely[0], likely[0].node
    if not likely:
        held = "; ".join(f"{v.label} is {v.summary}" for v in found[:_LISTED])
        raise InputError(f"there are no numbers to read: {held or 'it holds no variables'}")
    choices = listed([f"{v.label} ({v.summary})" for v in likely], _LISTED)
    ragged = next((v.ragged for v in likely if v.ragged), "")
    cause = f"the sizes in {ragged} differ" if ragged else "it holds several arrays"
    patterns = {re.sub(r"\d+", "*", v.name) for v in likely}
    alike = not ragged and len(patterns) == len({v.summary for v in likely}) == 1
    pattern = patterns.pop()
    stack = f", or stack them with {pattern!r}" if alike and pattern.count("*") == 1 else ""
    if run := _longest_run(likely):
        stack = f", or stack those of one size, such as {run!r}"
    raise UnclearError(
        f"{cause}: {choices}; pick one with {option}, such as {likely[0].name!r}{stack}"
    )


def _longest_run(found: list[Variable]) -> str:
    """Name the most cells in a row that have one size, such as `C{4:9}`, or return ""."""
    runs = []
    for (whole, _), group in itertools.groupby(found, lambda v: (v.ragged, v.summary)):
        names = [re.split(r"(\d{1,9})", v.name) for v in group]
        first, last = names[0], names[-1]
        differing = [i for i, (a, b) in enumerate(zip(first, last, strict=False)) if a != b]
        numbered = whole and len(differing) == 1 and (at := differing[0]) % 2
        if numbered and int(last[at]) - int(first[at]) + 1 == len(names):
            parts = [*first[:at], f"{first[at]}:{last[at]}", *first[at + 1 :]]
            runs.append((len(names), "".join(parts)))
    return max(runs, key=lambda run: run[0], default=(0, ""))[1]


def _fits(array: Array, axes: str) -> bool:
    orders = generators.ORDERS.get(axes, [axes])
    return any(len(x) in (len(array.shape), _rank(array)) for x in orders) or bool(array.stacked)


def _named(
    contents: Contents, everything: list[Variable], name: str, option: str
) -> list[Variable]:
    """Find what `name` stands for: a path from the top, the end of a path, or `real+imaginary`."""
    path = name.strip().lstrip("/")
    if exact := [v for v in everything if v.name == path]:
        return exact
    if aliased := [v for v in everything if path in v.aliases]:
        return aliased
    if (node := _descend(contents.root, path)) is not None:
        found = variables(node, path)
        if re.search(r"\d\s*:|\[", path) and any(v.ragged for v in candidates(found)):
            raise UnclearError(f"the sizes in {path} differ; pick cells of one size with {option}")
        return found
    ending = re.compile(r"(^|[./])" + "[./]".join(map(re.escape, re.split("[./]", path))) + "$")
    if ends := [v for v in everything if any(map(ending.search, (v.name, *v.aliases)))]:
        return ends
    if path.count("+") == 1:
        real, imag = (
            choose(contents, everything, part, None, option)[1] for part in path.split("+")
        )
        if not (whole := _joined(real, imag)):
            raise InputError(f"{name!r} must name two real arrays of one size")
        return [Variable(path, whole)]
    names = [v.label for v in candidates(everything)[:_LISTED] if v.name]
    remedy = suggest(path, names) if names else "its content has no name, so leave that out"
    raise InputError(f"it has no variable {name!r}, as given with {option}; {remedy}")


def _descend(node: Node, path: str) -> Node | None:
    """Follow a path such as `runs{2}.H`, `runs(4:9).H` or `run*/H`. Indices count from 1."""
    if not path:
        return node
    if isinstance(node, Cells):
        index = _INDEX.match(path)
        rest = path[index.end() :] if index else path
        if index and index[1].strip() != ":":
            node = _pick(node, index[1])
            if len(node.items) == 1:
                return _descend(node.items[0], rest)
        return _gather(node.shape, [_descend(item, rest) for item in node.items])
    if not isinstance(node, Group):
        return None
    path = path.lstrip("./")
    for key in sorted(node.members, key=len, reverse=True):
        if path.startswith(key) and path[len(key) : len(key) + 1] in "./{(":
            return _descend(node.members[key], path[len(key) :])
    pattern = re.split(r"[./{(]", path)[0]
    keys = sorted((key for key in node.members if fnmatch.fnmatchcase(key, pattern)), key=natural)
    items = [_descend(node.members[key], path[len(pattern) :]) for key in keys]
    return _gather((len(keys),), items) if keys else None


def _pick(cells: Cells, subscripts: str) -> Cells:
    """Pick cells by one subscript, in MATLAB's order, or by a subscript for each axis."""
    parts, what = indices.split(subscripts), f"a cell array of {sizes(cells.shape)}"
    shape = cells.shape if len(parts) > 1 else (len(cells.items),)
    if len(parts) != len(shape):
        raise InputError(f"{subscripts} is not in {what}; give one index, or one for each axis")
    places = [indices.positions(x, n, what) for x, n in zip(parts, shape, strict=True)]
    picked = np.arange(len(cells.items)).reshape(shape, order="F")[np.ix_(*places)]
    return Cells(picked.shape, [cells.items[i] for i in picked.ravel(order="F")])


def _gather(shape: tuple[int, ...], items: list[Node | None]) -> Cells | None:
    present = [item for item in items if item is not None]
    return Cells(shape, present) if len(present) == len(items) else None


def natural(name: str) -> list[tuple[int, str]]:
    """Return a sort key that puts run2 before run10."""
    parts = re.split(r"(\d{1,18})", name)
    return [(int(part), "") if i % 2 else (0, part) for i, part in enumerate(parts)]


def _walk(node: Node, name: str) -> Iterator[Variable]:
    if isinstance(node, Array | Other):
        yield Variable(name, node)
    elif isinstance(node, Group) and any(parts <= node.members.keys() for parts in _SPARSE):
        yield Variable(name, Other("a sparse matrix in parts; save it as a full one"))
    elif isinstance(node, Group):
        for key, member in node.members.items():
            yield from _walk(member, f"{name}{node.separator}{key}" if name else key)
    elif not node.items:
        yield Variable(name, Other("empty"))
    else:
        yield from _walk_cells(node, name)


def _walk_cells(cells: Cells, name: str) -> Iterator[Variable]:
    """Stack the leaves that every cell has in one size, and list the others cell by cell."""
    left, right = cells.brackets[0], cells.brackets[1]
    leaves: dict[str, list[tuple[int, Variable]]] = {}
    for number, item in enumerate(cells.items, 1):
        for leaf in _walk(item, "@"):
            leaves.setdefault(leaf.name[1:], []).append((number, leaf))
    for tail, column in leaves.items():
        whole = f"{name}{left}:{right}{tail}" if tail else name
        nodes = [leaf.node for _, leaf in column]
        arrays = [node for node in nodes if isinstance(node, Array)]
        shapes = {array.shape for array in arrays}
        if len(arrays) == len(cells.items) and len(shapes) == 1:
            yield Variable(whole, _stack(cells.shape, arrays))
        elif not arrays:
            yield Variable(whole, nodes[0])
        else:
            ragged = whole if len(shapes) > 1 or Other("empty") in nodes else ""
            for number, leaf in column:
                yield Variable(f"{name}{left}{number}{right}{tail}", leaf.node, ragged=ragged)


def _stack(shape: tuple[int, ...], arrays: list[Array]) -> Array:
    outer = tuple(length for length in shape if length > 1)

    def fill(out: NDArray[Any]) -> None:
        for index, array in zip(np.ndindex(outer[::-1]), arrays, strict=True):
            array.fill(out[(*index[::-1], ...)])

    is_complex = any(array.is_complex for array in arrays)
    stacked = len(outer) + arrays[0].stacked
    doubts = tuple(dict.fromkeys(doubt for array in arrays for doubt in array.doubts))
    return Array(outer + arrays[0].shape, is_complex, fill, stacked=stacked, doubts=doubts)


def _join_parts(found: list[Variable]) -> list[Variable]:
    real = {v.name.lower(): v for v in found if isinstance(v.node, Array) and not v.node.is_complex}
    joined: dict[str, Variable | None] = {}
    for v in found:
        for partner, stem in _partners(v.name) if v.name.lower() in real else ():
            w = real.get(partner)
            if w and not {v.name, w.name} & joined.keys() and (both := _joined(v.node, w.node)):
                aliases = v.name, w.name, stem
                joined[v.name] = Variable(f"{v.name}+{w.name}", both, aliases, v.ragged)
                joined[w.name] = None
    return [kept for v in found if (kept := joined.get(v.name, v))]


def _partners(name: str) -> Iterator[tuple[str, str]]:
    """If `name` is a real part, yield names for its imaginary part (lower case) and for both."""
    for real, imag in PARTS:
        pattern = real if len(real) > 1 else rf"{real}(?![a-z])|(?<![a-z]){real}"
        for match in re.finditer(pattern, name, re.IGNORECASE):
            before, after = name[: match.start()], name[match.end() :]
            yield (before + imag + after).lower(), (before.rstrip("_") + after).strip("_./ ")


def _joined(real: Node, imag: Node) -> Array | None:
    """Make one complex array of two real ones, if they are such and have one size."""
    if not (isinstance(real, Array) and isinstance(imag, Array)):
        return None
    if real.shape != imag.shape or real.is_complex or imag.is_complex:
        return None

    def fill(out: NDArray[Any]) -> None:
        real.fill(out.real)
        imag.fill(out.imag)

    doubts = tuple(dict.fromkeys(real.doubts + imag.doubts))
    return Array(real.shape, True, fill, real.axes, real.stacked, doubts=doubts)
