"""From the rows of one sweep to the points of a curve, allowing for the noise of a measurement."""

import re
from itertools import pairwise

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.formats.rectifier.quantities import Column
from vpswipt.formats.tables.splitting import SUMMARY, Row
from vpswipt.formats.tables.text import shown

_NOISE = 0.02  # of the peak efficiency: a few pixels of a digitised plot
_SPREAD = 0.1  # of their mean, by which repeats may differ


def without_summaries(rows: list[Row], doubts: list[str]) -> list[Row]:
    """Drop the rows at the end that a spreadsheet's user labels Total or Mean."""
    end = len(rows)
    while end and SUMMARY.fullmatch(next(filter(None, map(str.strip, rows[end - 1][1])))):
        end -= 1
    if not 0 < end < len(rows):
        return rows
    if len({tuple(map(str.lower, cells[:1])) for _, cells in rows[end:]}) < len(rows) - end:
        return rows  # A label that repeats names a sweep.
    doubts.append(f"the rows from line {rows[end][0]} on sum up the others, and were left out")
    return rows[:end]


def report_gaps(rows: list[Row], source: Column, result: Column, doubts: list[str]) -> None:
    """Tell of the rows that have an input and no result."""
    lacking = [row for row in rows if source.cell(row) and not result.cell(row)]
    for row in lacking[:50]:
        if not re.match(r"[-+−]?[\d.,]", source.cell(row)):
            raise InputError(f"line {row[0]}: {shown(source.cell(row))} is not a number")
    if lacking:
        doubts.append(
            f"{len(lacking)} rows have no value, first line {lacking[0][0]}, and were left out"
        )


def second_sweep(lines: list[int], power: RealArray) -> int | None:
    """Find the line at which, after a break in the rows, a sweep covers the inputs above it."""
    starts = np.flatnonzero(np.diff(lines) > 1) + 1
    for start, (above, below) in zip(starts, pairwise(np.split(power, starts)), strict=True):
        swept = all(len(x) > 2 and len(set(np.sign(np.diff(x)))) == 1 for x in (above, below))
        if swept and max(above.min(), below.min()) < min(above.max(), below.max()):
            return lines[int(start)]
    return None


def points(
    lines: list[int], power: RealArray, output: RealArray, doubts: list[str]
) -> tuple[RealArray, RealArray]:
    """Return each input once, in rising order, and its output."""
    driven = power > 0
    noise = _NOISE * (output[driven] / power[driven]).max(initial=0) * power
    output = _not_negative(lines, power, output, noise, doubts)
    inputs, first, which = np.unique(power, return_index=True, return_inverse=True)
    least, most = output[first], output[first]
    np.minimum.at(least, which, output)
    np.maximum.at(most, which, output)
    mean = np.where(least == most, least, np.bincount(which, output) / np.bincount(which))
    spread = np.divide(most - least, mean, out=np.zeros(len(mean)), where=most > least)

    def pair(point: int) -> str:
        rows = np.flatnonzero(which == point)
        a, b = sorted(rows[[output[rows].argmin(), output[rows].argmax()]])
        return f"lines {lines[a]} and {lines[b]}"

    if (apart := (spread > _SPREAD) & (most - least > noise[first])).any():
        at = int(apart.argmax())
        raise InputError(
            f"{pair(at)} give two results for one input power, {100 * spread[at]:.3g} % apart; "
            "keep one, or add a column that names each sweep"
        )
    if len(inputs) < 2:
        raise InputError("a curve needs at least two points")
    if spread.any():
        doubts.append(
            f"{np.count_nonzero(spread)} of {len(inputs)} inputs have several results, and their "
            f"mean was taken; they differ by up to {round(100 * spread.max(), 1):g} % of it "
            f"({pair(int(spread.argmax()))})"
        )
    return inputs, mean


def _not_negative(
    lines: list[int], power: RealArray, output: RealArray, noise: RealArray, doubts: list[str]
) -> RealArray:
    def place(at: int) -> str:
        share = f"{100 * output[at] / power[at]:.3g} %" if power[at] else "below zero"
        return f"line {lines[at]}: the efficiency is {share}"

    if (wrong := output < -noise).any():
        raise InputError(
            f"{place(int(wrong.argmax()))}, which is too far below zero for noise; "
            "mend or remove that line, or check the column's unit"
        )
    if (below := output < 0).any():
        more = f", as at {below.sum() - 1} more points" * int(below.sum() > 1)
        doubts.append(f"{place(int(below.argmax()))}, and was taken as 0{more}")
    return np.where(below, 0.0, output)
