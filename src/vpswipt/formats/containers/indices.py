"""Indices as MATLAB writes them, which pick cells and ports."""

import re

from vpswipt.errors import InputError

_RANGE = re.compile(r"(\d{1,9}|end)(?::(?:([1-9]\d{0,8}):)?(\d{1,9}|end))?")


def split(subscripts: str) -> list[str]:
    """Split subscripts at the commas that stand outside brackets.

    >>> split("[1,3], 2:4")
    ['[1,3]', '2:4']
    """
    return [part.strip() for part in re.split(r",(?![^\[]*\])", subscripts)]


def positions(index: str, length: int, what: str) -> list[int]:
    """Return the places, from 0, that one subscript picks among `length`. `what` holds them.

    >>> [positions(index, 5, "C") for index in ("2", ":", "3:end", "1:2:5", "[1 4:5]")]
    [[1], [0, 1, 2, 3, 4], [2, 3, 4], [0, 2, 4], [0, 3, 4]]
    """
    found: list[int] = []
    for part in re.split(r"[\s,]+", re.sub(r"\s*:\s*", ":", index).strip("[] ")):
        if not (match := _RANGE.fullmatch("1:end" if part == ":" else part)):
            raise InputError(f"{index!r} is no index; write it as 2, 4:9, 4:end or [1 3]")
        first, last = (length if x == "end" else int(x) for x in (match[1], match[3] or match[1]))
        if not 1 <= first <= last <= length:
            raise InputError(f"{part} is not in {what}; count from 1")
        found += range(first - 1, last, int(match[2] or 1))
        if len(set(found)) < len(found):
            raise InputError(f"{index!r} names a place twice; name each once")
    return found
