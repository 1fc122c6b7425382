"""Reading a table whose cells cut every octave into equal parts, a lane at a time.

A float's exponent and leading bits name its cell, and its other bits are its place in the cell.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from vpswipt.simd.memory import unzip
from vpswipt.simd.numbers import COMPLEX, DOUBLES, INTEGERS, LANES, REAL, integers

CELL_BITS = 7
_PLACE_BITS = 52 - CELL_BITS
_PAIR = ir.VectorType(ir.DoubleType(), 2)


def first_cell(octave: int) -> int:
    """The number of the cell that starts at 2 to this power."""
    return (1023 + octave) << CELL_BITS


def _cell_ends(typing: Any, table: Any, shift: Any, x: Any) -> Any:
    """The entries at x's cell + shift and the next, as one complex number. Nothing is checked."""
    assert table.layout == "C" and table.dtype == types.float64

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[0]).data
        start = builder.gep(data, [values[1]])
        cells = builder.lshr(builder.bitcast(values[2], INTEGERS), integers(_PLACE_BITS))
        each = (builder.extract_element(cells, ir.IntType(32)(k)) for k in range(LANES))
        places = (builder.bitcast(builder.gep(start, [k]), _PAIR.as_pointer()) for k in each)
        return unzip(builder, [builder.load(place, align=8) for place in places])

    return COMPLEX(table, types.intp, REAL), lower


def _place_in_cell(typing: Any, x: Any) -> Any:
    """How far x lies along its cell, from 0 to below 1."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest = builder.and_(builder.bitcast(values[0], INTEGERS), integers(2**_PLACE_BITS - 1))
        whole = builder.or_(rest, integers(1023 + CELL_BITS << 52))
        return builder.fsub(builder.bitcast(whole, DOUBLES), DOUBLES([2.0**CELL_BITS] * LANES))

    return REAL(REAL), lower


cell_ends, place_in_cell = intrinsic(_cell_ends), intrinsic(_place_in_cell)
