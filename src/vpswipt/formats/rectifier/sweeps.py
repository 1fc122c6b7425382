"""One sweep of a table that may hold several, one below another or side by side."""

import re
from collections import Counter

from vpswipt.errors import InputError
from vpswipt.formats.rectifier.keys import of_role
from vpswipt.formats.rectifier.quantities import Column
from vpswipt.formats.tables.splitting import Row
from vpswipt.formats.tables.units import hertz_in

Sweep = str | float | tuple[str | float, ...] | None

_FAR = 2.0  # Further than any two numbers are apart.
_NUMBER = re.compile(r"(?<![\d.])-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?", re.IGNORECASE)


def pick(
    columns: list[Column], results: list[Column], rows: list[Row], sweep: Sweep
) -> tuple[Column, list[Row], str]:
    """Return the result and the rows of one sweep, and words that say which."""
    wanted = [] if sweep is None else list(sweep) if isinstance(sweep, tuple) else [sweep]
    inputs = of_role(columns, "input") or of_role(columns, "power")
    measured = [x for x in columns if x.role in ("input", "output", "efficiency")]
    others = [x for x in columns if x not in (*measured, *inputs, *results)]
    keys = _settings(others, inputs, rows)
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(key.cell(row) for key in keys), []).append(row)
    constants = [x for x in others if x not in keys]
    sweeps = []
    for values, group in groups.items():
        fixed = [(x.name, x.cell(group[0])) for x in constants if len(set(map(x.cell, group))) == 1]
        for result in results:
            facts = [(key.name, value) for key, value in zip(keys, values, strict=True)]
            facts += [("", _label(result, results))] * (len(results) > 1)
            sweeps.append((facts, fixed, result, group))
    names = [" and ".join(f"{k} {v}".strip() for k, v in facts) for facts, *_ in sweeps]
    distances = [
        sum(
            min((_distance(want, *fact) for fact in facts + fixed), default=_FAR) for want in wanted
        )
        for facts, fixed, *_ in sweeps
    ]
    fitting = [i for i, distance in enumerate(distances) if distance < 1e-9]
    fitting = [i for i in fitting if names[i].lower() == str(sweep).lower()] or fitting
    if len(fitting) != 1:
        asked = ", ".join(map(str, wanted))
        if len(sweeps) == 1:
            raise InputError(f"sweep is {asked}, but it holds one curve, of no such name; omit it")
        nearest = min(reversed(range(len(sweeps))), key=distances.__getitem__)
        example = [value if key else f"'{value}'" for key, value in sweeps[nearest][0]]
        shown = example[0] if len(example) == 1 else f"[{','.join(example)}]"
        problem = f"sweep={asked} matches {len(fitting)} of its" if wanted else "it holds"
        raise InputError(
            f"{problem} {len(sweeps)} sweeps ({'; '.join(map(repr, names[:12]))}); "
            f"pick one, such as sweep={shown}"
            + f", or name its column with {results[0].role}_column"
            * (len(results) > 1)
        )
    _, _, result, group = sweeps[fitting[0]]
    return result, group, f", the sweep {names[fitting[0]]!r}" * (len(sweeps) > 1)


def _label(result: Column, results: list[Column]) -> str:
    """Return the shortest name that tells a column from the other results."""
    if result.group and sum(x.group == result.group for x in results) == 1:
        return result.group
    if sum((x.group, x.name) == (result.group, result.name) for x in results) == 1:
        return f"{result.group} {result.name}".strip()
    return f"column {result.index + 1}"


def _settings(columns: list[Column], inputs: list[Column], rows: list[Row]) -> list[Column]:
    """Return the columns that hold a setting: a few values, each kept over several inputs."""
    swept = [list(filter(None, map(source.cell, rows))) for source in inputs]
    repeats = any(len(set(cells)) < len(cells) for cells in swept)
    keys = []
    for column in columns:
        counts = Counter(map(column.cell, rows))
        points = {(column.cell(row), *(source.cell(row) for source in inputs)) for row in rows}
        steady = repeats and min(counts.values()) > 1 and "" not in counts
        is_frequency = re.search("(?i)freq|hz", column.name) and max(counts.values()) > 1
        if 1 < len(counts) < len(points) and (steady or is_frequency):
            keys.append(column)
    return keys


def _distance(wanted: str | float, name: str, value: str) -> float:
    """Say how far `wanted` is from a setting's value or, with no `name`, from a column's label.

    It is 0 where they match. Between numbers it is their difference, as a share of the larger.
    """
    asked = str(wanted).strip().lower()
    if asked in (value.lower(), f"{name}={value}".lower(), f"{name} {value}".lower()):
        return 0.0
    numbers = [abs(float(x.replace(",", "."))) for x in _NUMBER.findall(asked)]
    if len(numbers) != 1:
        return 0.0 if not name and asked in value.lower() else _FAR
    if name and (asked.startswith("-") != value.startswith("-")):
        return _FAR
    have = [abs(float(x.replace(",", "."))) for x in _NUMBER.findall(value)]
    scales = hertz_in(asked), hertz_in(name + value)
    number = numbers[0] * (scales[0] / scales[1] if all(scales) else 1.0)
    return min((abs(number - x) / (max(number, x) or 1.0) for x in have), default=_FAR)
