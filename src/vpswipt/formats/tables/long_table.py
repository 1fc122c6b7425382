"""A long table: a row for each realisation, user and antenna, in any order."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpswipt.errors import InputError
from vpswipt.formats.containers import tree
from vpswipt.formats.containers.variables import natural
from vpswipt.formats.tables.numerals import is_complex, is_number
from vpswipt.formats.tables.rows import Table, too_wide
from vpswipt.formats.tables.splitting import Row
from vpswipt.formats.tables.text import shown
from vpswipt.formats.tables.units import UNITS, of_kind, unit_spelt
from vpswipt.formats.tables.words import (
    axis_letter,
    counts_paths,
    has_factor,
    is_measure,
    value_part,
    words,
)

_BATCH = 1000
_NOUNS = {"n": "realisation", "k": "user", "m": "antenna"}
_REMEDY = "name the columns realization, user, antenna, real, imag"

Key = tuple[str, ...]


@dataclass(frozen=True)
class Columns:
    """The columns that make up each index, and those that make up the value, by part.

    `spread` are the columns of a table that has one for each antenna. Each of its rows is read
    as several, with the antenna and the value in two more columns.
    """

    names: list[str]
    indices: dict[str, list[int]]
    parts: dict[str, int]
    spread: Sequence[int] = ()

    def __str__(self) -> str:
        used = [*itertools.chain(*self.indices.values()), *self.parts.values()]
        return ", ".join(" ".join(words(self.names[column])) for column in used)


def columns(table: Table) -> Columns | None:
    """Work out what the columns mean, if this is a long table and not a matrix."""
    names = [name.strip() for name in table.header]
    rows = [cells for _, cells in table.sample]
    indices: dict[str, list[int]] = {letter: [] for letter in "nkm"}
    values: dict[str, list[int]] = {}
    tops = [[row[i] for row in rows[:50] if i < len(row)] for i in range(len(names))]
    for column, (name, cells) in enumerate(zip(names, tops, strict=True)):
        part, letter = value_part(name), axis_letter(name).replace("f", "n")
        if part == "value" and not any(map(is_complex, cells)):
            part = ""
        if part:
            values.setdefault(part, []).append(column)
        elif letter in indices and not any(_is_measured(cell, letter) for cell in cells):
            indices[letter].append(column)
    for letter in "km":
        numbering = [i for i in indices[letter] if not is_measure(names[i])]
        indices[letter] = numbering or indices[letter]
    indices = _without_row_numbers(indices, rows)
    single = {part: found[0] for part, found in values.items() if len(found) == 1}
    forms = [("real", "imag"), ("value",), ("magnitude", "phase")]
    form = next((form for form in forms if set(form) <= set(single)), None)
    if form and indices["m"]:
        counters = [i for i in indices["n"] if "timestamp" not in words(names[i])]
        indices["n"] = counters or indices["n"]
        return Columns(names, indices, {part: single[part] for part in form})
    spread = [i for i, cells in enumerate(tops) if any(map(is_complex, cells))]
    if indices["n"] and len(spread) > 1:
        # A column of real entries belongs too, if it is headed like the others.
        stem = words(names[spread[0]])[:-1]
        alike = [i for i, x in enumerate(names) if re.search(r"\d", x) and words(x)[:-1] == stem]
        indices["m"], parts = [len(names)], {"value": len(names) + 1}
        names += ["a column per antenna", "h"]
        return Columns(names, indices, parts, sorted({*spread, *alike}))
    if paths := next(filter(counts_paths, names), None):
        raise InputError(
            f"it is a table of paths, with no channel matrix (line {table.header_line} has "
            f"{shown(paths)}); sum the paths at each antenna, and {_REMEDY}"
        )
    plain = _without_header(rows)
    indexed = len(indices["k"]) == 1 and len(names) > 2 and (form or len(indices["m"]) == 1)
    if names and (plain or indexed):
        lacking = "the antenna" if form else "the real and the imaginary part"
        raise InputError(f"line {table.header_line} names no column for {lacking}; {_REMEDY}")
    return plain


def _without_row_numbers(
    indices: dict[str, list[int]], rows: list[list[str]]
) -> dict[str, list[int]]:
    """Drop from `indices` a column that only counts the rows, where the others tell them apart."""
    used = list(itertools.chain(*indices.values()))
    if any(len(row) <= max(used, default=0) for row in rows):
        return indices
    for letter, found in indices.items():
        for column in found if len(found) > 1 else ():
            numbers = [_whole(row[column]) for row in rows]
            counts = any(numbers == list(range(first, first + len(rows))) for first in (0, 1))
            others = {tuple(row[i] for i in used if i != column) for row in rows}
            if counts and len(others) == len(rows):
                return indices | {letter: [i for i in found if i != column]}
    return indices


def _is_measured(cell: str, letter: str) -> bool:
    """Say whether a cell is a measurement, such as tx_power or rx_x, and so not an index."""
    return (is_complex(cell) and len(cell) > 1) or (
        letter != "n" and is_number(cell) and _whole(cell) is None
    )


def _whole(cell: str) -> int | None:
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None
    return int(value) if value.is_integer() else None


def _without_header(rows: list[list[str]]) -> Columns | None:
    """Take leading whole numbers for the realisation, if any, the user and the antenna."""
    width = len(rows[0])
    parts = ["value"] if any(is_complex(row[-1]) for row in rows[:50]) else ["real", "imag"]
    count = width - len(parts)
    keys = [tuple(_whole(cell) for cell in row[:count]) for row in rows]
    if count < 2 or count > 4 or any(n is None or n < 0 for key in keys for n in key):
        return None
    combinations = math.prod(len(set(x)) for x in zip(*keys, strict=False))
    complete = len(set(keys)) == len(keys) == combinations
    if len(rows) < 2 or not (complete or len(rows) > 2 * width):
        return None
    names = ["realisation"] * (count - 2) + ["user", "antenna", *parts]
    indices = {"n": list(range(count - 2)), "k": [count - 2], "m": [count - 1]}
    indices = _without_row_numbers(indices, rows)
    return Columns(names, indices, {part: count + i for i, part in enumerate(parts)})


def read(table: Table, columns: Columns) -> tree.Array:
    """Read the table as an (N, K, M) array. Each entry must be given exactly once."""
    codes: dict[str, dict[Key, int]] = {letter: {} for letter in "nkm"}
    _check_scales(table, columns)
    batches, count = [], 0
    rows = _rows(table, columns)
    while batch := list(itertools.islice(rows, _BATCH)):
        count += len(batch)
        tree.check_size(f"a table of over {count - 1} rows", 16 * count, table.max_bytes)
        lines = [line for line, _ in batch]
        cells = list(zip(*(row for _, row in batch), strict=True))
        index = [_encode([cells[i] for i in columns.indices[x]], lines, codes[x]) for x in "nkm"]
        values = _values(table, columns, cells, lines, nan=True)
        batches.append((np.array(index, np.uint32), values))
    ranks, labels = zip(*(_rank(table, list(codes[letter])) for letter in "nkm"), strict=True)
    shape = tuple(map(len, labels))
    for stored, _ in batches:
        stored[:] = [rank[index] for rank, index in zip(ranks, stored, strict=True)]
    _check_complete(table, columns, [stored for stored, _ in batches], labels)
    _check_nan(table, columns, batches, shape)

    def fill(out: NDArray[Any]) -> None:
        for stored, values in batches:
            out[tuple(stored)] = values

    drops = _drops(table, columns, list(codes["n"]), ranks[0])
    return tree.Array(shape, True, fill, "nkm", drops=drops)


def _drops(
    table: Table, columns: Columns, keys: list[Key], ranks: NDArray[np.uint32]
) -> NDArray[np.int64] | None:
    """Number each realisation's drop, if some differ in nothing but a column of frequencies."""
    apart = [axis_letter(columns.names[column]) != "f" for column in columns.indices["n"]]
    if all(apart):
        return None
    drops = np.empty(int(ranks.max()) + 1, np.int64)
    drops[ranks], labels = _rank(table, [tuple(itertools.compress(key, apart)) for key in keys])
    return drops if len(labels) < len(drops) else None


def _check_scales(table: Table, columns: Columns) -> None:
    for part, column in columns.parts.items():
        name = columns.names[column]
        other_scale = part == "magnitude" and re.search(r"(?i)db[mw]|\^ ?2|²|squared|power", name)
        if has_factor(name) or (other_scale and "db" not in words(name.lower())):
            raise InputError(
                f"line {table.header_line}: {shown(name)} is on a scale of its own; give the "
                "channel itself, headed real and imag, or magnitude or magnitude_db and phase_deg"
            )


def _rows(table: Table, columns: Columns) -> Iterator[Row]:
    """Yield a row for each entry, with a cell for each column."""
    width = len(columns.names) - 2 * bool(columns.spread)
    for line, row in table.rows():
        if len(row) > width:
            raise too_wide(line, len(row), width)
        row += [""] * (width - len(row))
        if columns.spread:
            for antenna, column in enumerate(columns.spread, 1):
                yield line, [*row, str(antenna), row[column]]
        else:
            yield line, row


def _encode(cells: list[Sequence[str]], lines: list[int], codes: dict[Key, int]) -> list[int]:
    """Number the distinct keys in the order that they appear. They are numbers, or names."""
    keys = list(zip(*cells, strict=True)) if cells else [()] * len(lines)
    for key in dict.fromkeys(keys):
        if key in codes:
            continue
        for cell, first in zip(key, next(iter(codes), key), strict=True):
            if not cell.strip() or _is_count(cell) != _is_count(first):
                other = f", and on line {lines[0]} it is {shown(keys[0][key.index(cell)])}"
                raise InputError(
                    f"line {lines[keys.index(key)]}: an index is {shown(cell)}"
                    f"{other * (key != keys[0])}; give every row a number, or every row a name"
                )
        codes[key] = len(codes)
    return list(map(codes.__getitem__, keys))


def _is_count(cell: str) -> bool:
    return cell.isdecimal() or (is_number(cell) and re.search(r"\d", cell) is not None)


def _rank(table: Table, keys: list[Key]) -> tuple[NDArray[np.uint32], list[str]]:
    """Return each key's place in sorted order, and each place's label. 1 and 1.0 are one key."""

    def order(cell: str) -> tuple[float, Any]:
        if cell.isdecimal() and len(cell) < 30:
            return int(cell), ()
        try:
            value = table.numerals.parse_real(cell, 0)
        except InputError:
            value = math.nan
        return (value, ()) if math.isfinite(value) else (math.inf, tuple(natural(cell.strip())))

    orders = [tuple(map(order, key)) for key in keys]
    labels = {place: "/".join(map(str.strip, key)) for place, key in zip(orders, keys, strict=True)}
    places = {place: rank for rank, place in enumerate(sorted(labels))}
    return np.array([places[place] for place in orders], np.uint32), [labels[x] for x in places]


def _values(
    table: Table, columns: Columns, cells: list[Any], lines: list[int], nan: bool
) -> NDArray[np.complex128]:
    parts = {
        part: table.numerals.parse_all(cells[column], lines, real=part != "value", nan=nan)
        for part, column in columns.parts.items()
    }
    if "value" in parts:
        return np.asarray(parts["value"])
    if "real" in parts:
        return np.asarray(parts["real"] + 1j * parts["imag"])
    magnitude, phase = (columns.names[columns.parts[part]] for part in ("magnitude", "phase"))
    spelt = {unit_spelt(word, of_kind("angle")) for word in words(phase)}
    unit = "°" if "°" in phase or "°" in spelt else "rad"
    if unit == "rad" and unit not in spelt:
        raise InputError(
            f"line {table.header_line} gives the phase no unit; head it phase_deg or phase_rad"
        )
    in_db = "db" in words(magnitude.lower())
    if not in_db and (parts["magnitude"] < 0).any():
        line = lines[int(np.argmin(parts["magnitude"]))]
        raise InputError(f"line {line} has a negative magnitude; if in dB, head it magnitude_db")
    radius = 10 ** (parts["magnitude"] / 20) if in_db else parts["magnitude"]
    return np.asarray(radius * np.exp(1j * parts["phase"] * UNITS[unit].scale))


def _check_nan(
    table: Table, columns: Columns, batches: list[tuple[Any, Any]], shape: tree.Shape
) -> None:
    """Refuse a NaN, unless all of a user's entries in a realisation are, for no channel."""
    counts = np.zeros(shape[:2], np.uint32)
    for stored, values in batches:
        np.add.at(counts, tuple(stored[:2, np.isnan(values)]), 1)
    for batch, (stored, values) in enumerate(batches):
        if (lone := np.isnan(values) & (counts[tuple(stored[:2])] < shape[2])).any():
            at = batch * _BATCH + int(lone.argmax())
            line, row = next(itertools.islice(_rows(table, columns), at, None))
            _values(table, columns, [[cell] for cell in row], [line], nan=False)


def _check_complete(
    table: Table, columns: Columns, indices: list[NDArray[np.uint32]], labels: Sequence[list[str]]
) -> None:
    shape = tuple(map(len, labels))
    count, size = sum(index.shape[1] for index in indices), math.prod(shape)
    if count == size:
        seen = np.zeros(shape, bool)
        for index in indices:
            seen[tuple(index)] = True
        if seen.all():
            return
    every = np.concatenate(indices, axis=1)
    order = np.lexsort(every[::-1])
    every = every[:, order]

    def entry(index: Any) -> str:
        named = zip(_NOUNS.values(), labels, index, strict=True)
        return ", ".join(f"{noun} {names[i]!r}" for noun, names, i in named if names[i])

    def line(row: int) -> int:
        return next(itertools.islice(_rows(table, columns), row, None))[0]

    if len(twice := np.flatnonzero((every[:, 1:] == every[:, :-1]).all(axis=0))):
        first, second = (line(int(row)) for row in order[twice[0] : twice[0] + 2])
        remedy = "remove one, or head the column that tells them apart realization or subcarrier"
        if paths := next(filter(counts_paths, columns.names), None):
            remedy = f"if they are the paths of {shown(paths)}, give their sum in one row"
        raise InputError(
            f"lines {first} and {second} both give {entry(every[:, twice[0]])}; {remedy}"
        )
    rank = np.arange(count + 1)
    expected = np.array(
        [rank // (shape[1] * shape[2]), rank // shape[2] % shape[1], rank % shape[2]]
    )
    gap = int(np.argmax(np.append((every != expected[:, :-1]).any(axis=0), True)))
    raise InputError(
        f"{size - count} of the {tree.sizes(shape)} entries have no row, first "
        f"{entry(expected[:, gap])} (near line {line(int(order[max(gap - 1, 0)]))}); add them"
    )
