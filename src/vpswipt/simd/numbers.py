"""The lane types and their operators, as Numba extensions that emit LLVM vector instructions."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import (
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

_FEATURES = config.CPU_FEATURES if config.CPU_FEATURES is not None else get_host_cpu_features()
LANES = 8 if "+avx512f" in _FEATURES else 4
"""One vector register. More would spill, and make more problems wait for the slowest."""
SINGLE_LANES = 8
"""Those of single precision, which is real and mixes with no other. AVX-512's 16 gain nothing."""

# These exist only in compiled code; the aliases tell the reader what an argument is.
Real: TypeAlias = Any
Complex: TypeAlias = Any
LaneMask: TypeAlias = Any

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(64), LANES)
FLOATS = ir.VectorType(ir.FloatType(), SINGLE_LANES)
_FUSE = ("contract",)  # Multiply-adds may fuse; nothing is reordered.


class Lanes(types.Type):  # type: ignore[misc]
    """Numba's type for one value per lane."""


class RealLanes(Lanes):
    """A float64 per lane, or a float32."""


class ComplexLanes(Lanes):
    """A complex128 per lane, held as a vector of real parts and one of imaginary parts."""


class MaskLanes(Lanes):
    """A truth value per lane."""


class IndexLanes(Lanes):
    """An int32 for each lane of single precision. It has no arithmetic."""


REAL, COMPLEX, MASK = RealLanes("RealLanes"), ComplexLanes("ComplexLanes"), MaskLanes("MaskLanes")
SINGLE, SINGLE_MASK = RealLanes("SingleLanes"), MaskLanes("SingleMaskLanes")
INDEX = IndexLanes("IndexLanes")
VECTORS = {
    REAL: DOUBLES,
    MASK: ir.VectorType(ir.IntType(1), LANES),
    SINGLE: FLOATS,
    SINGLE_MASK: ir.VectorType(ir.IntType(1), SINGLE_LANES),
    INDEX: ir.VectorType(ir.IntType(32), SINGLE_LANES),
}

for _class in (RealLanes, MaskLanes, IndexLanes):
    register_model(_class)(lambda maker, kind: models.PrimitiveModel(maker, kind, VECTORS[kind]))
register_model(ComplexLanes)(
    lambda manager, kind: models.StructModel(manager, kind, [("real", REAL), ("imag", REAL)])
)
make_attribute_wrapper(ComplexLanes, "real", "real")
make_attribute_wrapper(ComplexLanes, "imag", "imag")


def common(*kinds: Any) -> Any:
    """The lane type that holds numbers of all these types."""
    return COMPLEX if any(isinstance(k, ComplexLanes | types.Complex) for k in kinds) else REAL


def result_of(result: Any, *kinds: Any) -> Any:
    """`result`, or else the common type of these operands, in their precision."""
    result = result or common(*kinds)
    if SINGLE in kinds or SINGLE_MASK in kinds:
        return {REAL: SINGLE, MASK: SINGLE_MASK}.get(result, result)
    return result


def operands(context: Any, builder: Any, signature: Any, values: Any) -> list[list[Any]]:
    """The vectors of each argument of a call."""
    given = zip(signature.args, values, strict=True)
    return [split(context, builder, *x, SINGLE in signature.args) for x in given]


def split(context: Any, builder: Any, kind: Any, value: Any, single: bool = False) -> list[Any]:
    """The one or two vectors of a number. A scalar goes into every lane."""
    if kind == COMPLEX:
        return [builder.extract_value(value, part) for part in (0, 1)]
    if isinstance(kind, Lanes):
        return [value]
    if single:
        return [vector(builder, [context.cast(builder, value, kind, types.float32)] * SINGLE_LANES)]
    if isinstance(kind, types.Complex):
        value = context.cast(builder, value, kind, types.complex128)
        scalars = [builder.extract_value(value, part) for part in (0, 1)]
    else:
        scalars = [context.cast(builder, value, kind, types.float64)]
    return [vector(builder, [scalar] * LANES) for scalar in scalars]


def join(builder: Any, parts: list[Any]) -> Any:
    """The number with these one or two vectors."""
    return parts[0] if len(parts) == 1 else cgutils.make_anonymous_struct(builder, parts)


def vector(builder: Any, scalars: list[Any]) -> Any:
    """The vector of these scalars."""
    result = ir.VectorType(scalars[0].type, len(scalars))(ir.Undefined)
    for index, scalar in enumerate(scalars):
        result = builder.insert_element(result, scalar, ir.IntType(32)(index))
    return result


def integers(number: int) -> Any:
    """The vector with this 64-bit integer in every lane."""
    return INTEGERS([number] * LANES)


def call(builder: Any, name: str, *vectors: Any) -> Any:
    """Call one of LLVM's functions on vectors of one type."""
    kind = vectors[0].type
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), vectors)


def fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one instruction where the processor has it."""
    return call(builder, "fmuladd", a, b, c)


def _add(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    both = [builder.fadd(x, y, flags=_FUSE) for x, y in zip(a, b, strict=False)]
    return both + a[len(b) :] + b[len(a) :]


def _subtract(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return _add(builder, a, [builder.fneg(y) for y in b])


def _multiply(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    if len(a) == len(b) == 2:
        real = fused(builder, a[0], b[0], builder.fneg(builder.fmul(a[1], b[1])))
        return [real, fused(builder, a[0], b[1], builder.fmul(a[1], b[0]))]
    return [builder.fmul(x, y, flags=_FUSE) for x in a for y in b]


def _divide(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    (divisor,) = b
    return [builder.fdiv(x, divisor) for x in a]


def _define(function: Any, emit: Callable[..., list[Any]], result: Any = None) -> None:
    """Give an operator a meaning wherever one of its operands is a lane type."""

    def typer(a: Any, b: Any = None) -> Any:
        if isinstance(a, Lanes) or isinstance(b, Lanes):
            return result_of(result, a, b)
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return join(builder, emit(builder, *operands(context, builder, signature, values)))

    type_callable(function)(lambda context: typer)
    for kinds in [(Lanes,), (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)]:
        lower_builtin(function, *kinds)(lower)


def _comparison(symbol: str) -> Callable[..., list[Any]]:
    return lambda builder, a, b: [builder.fcmp_ordered(symbol, *a, *b)]


for _name, _emit in [("add", _add), ("sub", _subtract), ("mul", _multiply), ("truediv", _divide)]:
    _define(getattr(operator, _name), _emit)
    _define(getattr(operator, f"i{_name}"), _emit)
for _name, _symbol in [("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")]:
    _define(getattr(operator, _name), _comparison(_symbol), MASK)
for _function in (operator.and_, operator.iand):
    _define(_function, lambda builder, a, b: [builder.and_(*a, *b)], MASK)
for _function in (operator.or_, operator.ior):
    _define(_function, lambda builder, a, b: [builder.or_(*a, *b)], MASK)
_define(operator.invert, lambda builder, a: [builder.not_(*a)], MASK)
_define(operator.neg, lambda builder, a: [builder.fneg(x) for x in a])
_define(abs, lambda builder, a: [call(builder, "fabs", *a)], REAL)
