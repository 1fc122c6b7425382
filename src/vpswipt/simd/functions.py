"""Functions of lane numbers.

Each is written as the LLVM instructions that it stands for. It takes the instruction builder and,
for each argument, a list of its vectors: one for a real number or a mask, two for a complex one.
Compiled code calls it with the numbers alone, and scalars go into every lane.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable

from vpswipt.simd.numbers import (
    COMPLEX,
    DOUBLES,
    INTEGERS,
    LANES,
    MASK,
    REAL,
    call,
    fused,
    integers,
    join,
    operands,
    result_of,
    split,
)

Parts = list[Any]


def _function(result: Any = None) -> Callable[[Callable[..., Parts]], Any]:
    """Make a function callable in kernels. It returns `result`, or else its arguments' type."""

    def register(emit: Callable[..., Parts]) -> Any:
        def typer(a: Any = None, b: Any = None, c: Any = None) -> Any:
            return result_of(result, a, b, c)

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return join(builder, emit(builder, *operands(context, builder, signature, values)))

        type_callable(emit)(lambda context: typer)
        lower_builtin(emit, types.VarArg(types.Any))(lower)
        return emit

    return register


@_function()
def splat(builder: Any, x: Parts) -> Parts:
    """A scalar in every lane."""
    return x


@_function(REAL)
def lane_numbers(builder: Any) -> Parts:
    """0, 1, 2, … along the lanes."""
    return [DOUBLES([float(index) for index in range(LANES)])]


@_function(COMPLEX)
def pair(builder: Any, real: Parts, imag: Parts) -> Parts:
    """real + i·imag."""
    return real + imag


@_function()
def conj(builder: Any, z: Parts) -> Parts:
    """The complex conjugate."""
    return [z[0], *map(builder.fneg, z[1:])]


@_function(REAL)
def real_part(builder: Any, z: Parts) -> Parts:
    """Re z, of a real number too."""
    return z[:1]


@_function(REAL)
def norm(builder: Any, z: Parts) -> Parts:
    """|z|² of a complex number."""
    return [fused(builder, z[0], z[0], builder.fmul(z[1], z[1]))]


@_function()
def nearest(builder: Any, z: Parts) -> Parts:
    """The nearest integer, or Gaussian integer."""
    return [call(builder, "rint", x) for x in z]


@_function(REAL)
def floor(builder: Any, x: Parts) -> Parts:
    """The largest integer that is not above x."""
    return [call(builder, "floor", *x)]


@_function(REAL)
def sqrt(builder: Any, x: Parts) -> Parts:
    """The square root."""
    return [call(builder, "sqrt", *x)]


@_function(REAL)
def copysign(builder: Any, size: Parts, sign: Parts) -> Parts:
    """|size| with the sign of `sign`."""
    return [call(builder, "copysign", *size, *sign)]


def _pick(builder: Any, symbol: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


@_function(REAL)
def minimum(builder: Any, a: Parts, b: Parts) -> Parts:
    """The smaller, or b if either is NaN."""
    return [_pick(builder, "<", *a, *b)]


@_function(REAL)
def maximum(builder: Any, a: Parts, b: Parts) -> Parts:
    """The larger, or b if either is NaN."""
    return [_pick(builder, ">", *a, *b)]


@_function()
def clip(builder: Any, z: Parts, low: Parts, high: Parts) -> Parts:
    """z with each part moved into [low, high]. NaN gives `low`."""
    return [_pick(builder, "<", _pick(builder, ">", x, *low), *high) for x in z]


@_function()
def where(builder: Any, mask: Parts, a: Parts, b: Parts) -> Parts:
    """a in the lanes of the mask, and b in the others."""
    width = max(len(a), len(b))
    a, b = ([*x, DOUBLES(None)][:width] for x in (a, b))
    # Without the fence, x[i] = where(…, x[i]) becomes a masked store, which is slow on AMD's AVX2.
    picks = (builder.select(*mask, x, y) for x, y in zip(a, b, strict=True))
    return [call(builder, "arithmetic.fence", pick) for pick in picks]


@_function(types.boolean)
def some(builder: Any, mask: Parts) -> Parts:
    """Whether the mask holds any lane."""
    bits = builder.bitcast(*mask, ir.IntType(LANES))
    return [builder.icmp_unsigned("!=", bits, bits.type(0))]


@_function(REAL)
def power_of_two(builder: Any, n: Parts) -> Parts:
    """2ⁿ for whole n from −1022 to 1023."""
    # Adding 2⁵² leaves the biased exponent in the lowest bits.
    biased = builder.bitcast(builder.fadd(*n, DOUBLES([2.0**52 + 1023] * LANES)), INTEGERS)
    return [builder.bitcast(builder.shl(biased, integers(52)), DOUBLES)]


@_function(REAL)
def rough_log2(builder: Any, x: Parts) -> Parts:
    """log₂x at powers of two, and linear in x between them."""
    # AVX2 cannot convert 64-bit integers, so each part gets an exponent that makes it a double.
    bits = builder.bitcast(*x, INTEGERS)
    exponent = builder.or_(builder.lshr(bits, integers(52)), integers(1023 + 52 << 52))
    share = builder.or_(builder.and_(bits, integers(2**52 - 1)), integers(1023 << 52))
    whole = builder.fsub(builder.bitcast(exponent, DOUBLES), DOUBLES([2.0**52 + 1024] * LANES))
    return [builder.fadd(whole, builder.bitcast(share, DOUBLES))]


def _lane(typing: Any, x: Any, index: Any) -> Any:
    """The scalar in one lane."""
    result = {REAL: types.float64, COMPLEX: types.complex128, MASK: types.boolean}[x]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = split(context, builder, x, values[0])
        return join(builder, [builder.extract_element(part, values[1]) for part in parts])

    return result(x, types.intp), lower


lane = intrinsic(_lane)
