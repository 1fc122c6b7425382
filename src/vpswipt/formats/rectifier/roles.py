"""Which columns are read. Where headings leave that open the numbers settle it, never the order."""

import itertools
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vpswipt.arrays import BoolArray, RealArray
from vpswipt.errors import InputError
from vpswipt.formats.rectifier.headings import load_in
from vpswipt.formats.rectifier.keys import RESULTS, Keys, of_role
from vpswipt.formats.rectifier.quantities import SHARES, Column, bounds
from vpswipt.formats.tables.splitting import Row

_TOLERANCE = 0.05  # by which figures may differ, beyond their rounding, and still agree


class _Balance(NamedTuple):
    """Columns with output = efficiency × input in most rows, and the rows that are `off`."""

    source: Column
    share: Column
    output: Column
    off: BoolArray


def results_of(
    columns: list[Column], rows: list[Row], keys: Keys, doubts: list[str]
) -> tuple[list[Column], list[Column]]:
    """Return the columns that each give a curve, and all columns with the roles that follow.

    The former hold an efficiency or an output, or else a voltage, or else a power that is no input.
    """
    shares, outputs, voltages = (of_role(columns, role) for role in RESULTS)
    given = [x for x in (*shares, *outputs, *voltages) if x.unit_given]
    given = given or [x for x in (*shares, *outputs, *voltages) if x.named]
    if given:
        return of_role(columns, given[0].role), columns
    if keys.has_load and not voltages:
        raise InputError("a load is given, but no column is a voltage; give voltage_column too")
    inputs, neutral = of_role(columns, "input"), of_role(columns, "power")
    spare = len(neutral) > (not inputs)
    loaded = of_role(columns, "load") or any(load_in(x.name) for x in voltages)
    if keys.has_load or (voltages and not (shares or outputs) and (loaded or not spare)):
        return _distinct(voltages), columns
    if not (shares or outputs):
        outputs = neutral if inputs else [_lesser(neutral, rows, doubts)]
        if len(inputs) == 1 and not any(_below(x, inputs[0], rows) for x in outputs):
            raise InputError(
                f"no column is headed as a result, and {outputs[0]} is not below {inputs[0]}; "
                "name the result with efficiency_column, output_column or voltage_column"
            )
        columns = [replace(x, role="output") if x in outputs else x for x in columns]
        outputs = of_role(columns, "output")
    unsure = len(shares) == 1 and shares[0].unit not in SHARES and any(x.unit for x in outputs)
    return _distinct(outputs if unsure or not shares else shares), columns


def _distinct(results: list[Column]) -> list[Column]:
    """Keep one column, if they all have one heading and each another unit."""
    stems = {(x.group, re.sub(re.escape(x.unit), "", x.name, flags=re.I)) for x in results}
    same = len(stems) == 1 and len({x.unit for x in results}) == len(results)
    return results[:1] if same else results


def _lesser(powers: list[Column], rows: list[Row], doubts: list[str]) -> Column:
    """Of two powers, return the one that may be the other's output."""
    pairs = itertools.permutations(powers) if len(powers) == 2 else ()
    for source, output in pairs:
        if _below(output, source, rows) and not _below(source, output, rows):
            doubts.append(
                f"{source} was taken as the input and {output} as the output, which is the "
                "smaller; say so with input_column and output_column"
            )
            return output
    raise _undecided(powers, "the input or the output", "input_column and output_column")


def _below(output: Column, source: Column, rows: list[Row]) -> bool:
    """Say whether a power is mostly below another, as far as the two can be compared."""
    given, taken = bounds(output, rows), bounds(source, rows)
    known = np.isfinite(given[0] + taken[0])
    return bool((given[1] < taken[0])[known].sum() >= known.sum() / 2)


def _undecided(columns: list[Column], what: str, keys: str) -> InputError:
    listed = " and ".join(f"{x} (column {x.index + 1})" if x.name else str(x) for x in columns)
    line = f"line {columns[0].table.header_line}: " * bool(columns[0].table.header)
    return InputError(f"{line}{listed} may each be {what}; say which with {keys}")


def load_of(columns: list[Column], voltage: Column, keys: Keys) -> Column | float:
    """Return the ohms across which a voltage stands, or their column."""
    loads = of_role(columns, "load")
    loads = _beside(loads, voltage, [x for x in columns if x.role == "voltage"]) or loads
    if ohms := keys.load_ohm or (keys.load_column is None and load_in(voltage.name)):
        return ohms
    if len(loads) > 1:
        raise _undecided(loads, "the load", "load_column")
    if ohms := not loads and load_in(voltage.group):
        return ohms
    if not loads:
        raise InputError(
            f"there is no column of efficiency or output power, and no load for {voltage}; "
            "give load_ohm or load_column, or add a column headed load_ohm"
        )
    return loads[0]


def input_for(
    columns: list[Column],
    result: Column,
    rows: list[Row],
    output: RealArray | None,
    doubts: list[str],
) -> tuple[Column, Column]:
    """Return the input of one sweep, and its `result` with any unit that the other columns prove.

    `output` is the power that a voltage gives.
    """
    siblings = [x for x in columns if x.role == result.role]
    headed = of_role(columns, "input")
    inputs = headed or of_role(columns, "power")
    inputs = _beside(inputs, result, siblings) or [x for x in inputs if x.unit] or inputs
    if result.role != "efficiency" and (len(inputs) > 1 or not headed):  # The output, once more?
        known = bounds(result, rows) if output is None else np.stack([output, output])
        inputs = [x for x in inputs if not _same(bounds(x, rows), known)]
        if not inputs:
            raise InputError(f"no power differs from that of {result}; give input_column")
    partners = _partners(columns, result)
    balances = _balances(columns, result, rows)
    if fitting := [x for x in balances if x.source in inputs]:
        best = min(fitting, key=lambda x: int(x.off.sum()))
        inputs = [x.source for x in fitting if x.off.sum() == best.off.sum()]
        result = replace(best.share, unit_given=True) if result.role == "efficiency" else result
        if best.off.any():
            doubts.append(
                f"{best.output} is not {best.share} × {best.source} in {best.off.sum()} of "
                f"{len(rows)} rows, first line {rows[best.off.argmax()][0]}; {result} was used"
            )
    elif balances and not (inputs[0].named or result.named or result.unit_given):
        source, share, product, _ = balances[0]
        raise InputError(
            f"{inputs[0]} is headed as the input, but {product} is {share} × {source}; "
            f"say which to read with input_column and {result.role}_column"
        )
    elif len(partners) >= len(siblings):
        _refuse_imbalance(inputs, result, partners, rows)
    first = bounds(inputs[0], rows)
    if not all(x == inputs[0] or _same(first, bounds(x, rows)) for x in inputs):
        raise _undecided(list(dict.fromkeys(inputs)), "the input", "input_column")
    return replace(inputs[0], role="input"), result


def _beside(others: list[Column], result: Column, siblings: list[Column]) -> list[Column]:
    """Where sweeps stand side by side, return the one of `others` that belongs to `result`."""
    if result.group:
        return [x for x in others if x.group == result.group]
    if len(others) != len(siblings) or len(others) < 2:
        return []
    numbers = [re.findall(r"\d+(?:[.,]\d+)?", x.name) for x in (result, *others)]
    alike = [x for x, found in zip(others, numbers[1:], strict=True) if found == numbers[0]]
    if numbers[0] and len(alike) == 1:
        return alike
    kinds = [x in others for x in sorted([*others, *siblings], key=lambda x: x.index)]
    alternate = all(left != right for left, right in itertools.pairwise(kinds))
    uniform = others[0].role != "power" or len({x.unit for x in others}) == 1
    return [others[siblings.index(result)]] if alternate and uniform else []


def _partners(columns: list[Column], result: Column) -> list[Column]:
    """Return the columns that must bear out a result, unless the user chose it over them."""
    if result.role == "voltage":
        return []
    found = of_role(columns, "output" if result.role == "efficiency" else "efficiency")
    return [x for x in found if x.named or not (result.named or result.unit_given)]


def _with_each_unit(shares: list[Column]) -> list[Column]:
    return [
        replace(x, unit=unit) for x in shares for unit in ([x.unit] if x.unit in SHARES else SHARES)
    ]


def _balances(columns: list[Column], result: Column, rows: list[Row]) -> list[_Balance]:
    """Find every way in which `result` and two more columns have output = efficiency × input."""
    powers = [x for x in columns if x.role in ("input", "output", "power")]
    partners = _partners(columns, result)
    if result.role == "efficiency":
        shares, outputs = [result], [x for x in partners if x.named] or powers
    else:
        shares, outputs = partners, [result]
    shares = _with_each_unit(shares)
    if not shares or len(powers) < 2:
        return []
    spans = {x: bounds(x, rows) for x in (*powers, *shares)}
    found = []
    for source, share, output in itertools.product(powers, shares, outputs):
        agree, off = _compare(spans[source] * spans[share], spans[output])
        balanced = agree.sum() > off.sum()
        if output.role != "output":  # A generator 3 dB up fits wherever the efficiency is 50 %.
            balanced = agree.sum() > 9 * off.sum() and not _in_step(spans[source], spans[output])
        if source != output and balanced:
            found.append(_Balance(source, share, output, off))
    return found


def _in_step(a: RealArray, b: RealArray) -> bool:
    """Say whether two powers keep one ratio, as at the two ends of a cable."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = a.sum(axis=0) / b.sum(axis=0)
    ratios = ratios[np.isfinite(ratios)]
    return len(ratios) < 2 or bool(np.ptp(ratios) < _TOLERANCE * ratios.max())


def _refuse_imbalance(
    inputs: list[Column], result: Column, partners: list[Column], rows: list[Row]
) -> None:
    """Raise if the columns can be compared at all, for no three of them agree."""
    for source, partner in itertools.product(inputs, partners):
        share, output = (result, partner) if result.role == "efficiency" else (partner, result)
        product = bounds(source, rows) * bounds(_with_each_unit([share])[0], rows)
        _, off = _compare(product, bounds(output, rows))
        if off.any():
            raise InputError(
                f"{output} is not {share} × {source} in {off.sum()} of {len(rows)} rows, first "
                f"line {rows[off.argmax()][0]}; check their units, or say which one to read with "
                "either efficiency_column or output_column"
            )


def _compare(a: RealArray, b: RealArray) -> tuple[BoolArray, BoolArray]:
    """Mark the rows in which two pairs of bounds agree, and those in which they do not."""
    gap = np.maximum(a.min(axis=0) - b.max(axis=0), b.min(axis=0) - a.max(axis=0))
    allowed = _TOLERANCE * np.minimum(abs(a).max(axis=0), abs(b).max(axis=0))
    return gap <= allowed, gap > allowed


def _same(a: RealArray, b: RealArray) -> bool:
    """Say whether two columns can be one quantity, rounded in two ways."""
    gap = np.maximum(a[0] - b[1], b[0] - a[1])
    return bool(np.isfinite(gap).any() and not (gap > 1e-6 * abs(a[1])).any())
