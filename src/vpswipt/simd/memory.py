"""Arrays of lane numbers in a workspace, and the moves between them and NumPy's."""

import functools
import operator
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)
from numpy.typing import NDArray

from vpswipt.simd.numbers import (
    COMPLEX,
    DOUBLES,
    LANES,
    REAL,
    common,
    join,
    split,
    vector,
)

# A vector or matrix with `.rows` and `.columns`, indexed as t[i] or t[i, j] without checks.
LaneArray: TypeAlias = Any

_BYTES = 8 * LANES


def workspace(size: int, columns: int = 0) -> NDArray[np.int64]:
    """Room for one kernel call: size² arrays and `size` rows of this many columns, and to spare.

    The first element counts the bytes that arrays have taken. Pages never touched cost nothing.
    """
    entries = 20 * size**2 + (size + 2) * (columns + size) + 64 * size + 1200
    return scalar_workspace(2 * LANES * entries)


def scalar_workspace(scalars: int) -> NDArray[np.int64]:
    """Room for so many scalars."""
    memory = np.empty(scalars, np.int64)
    memory[0] = 8
    return memory


def rows(array: NDArray[Any]) -> NDArray[Any]:
    """An input as a read-only matrix with a row per problem, so that one compiled form serves."""
    flags = array.flags
    if not (flags.c_contiguous and flags.aligned and type(array) is np.ndarray):
        array = np.require(array, requirements=["C", "A", "E"])
    matrix = array.reshape(len(array), -1 if len(array) else 0)
    matrix.setflags(write=False)
    return matrix


class ArrayType(types.Type):  # type: ignore[misc]
    """Numba's type for a `LaneArray` of these entries."""

    def __init__(self, entry: Any) -> None:
        self.entry = entry
        super().__init__(f"LaneArray({entry})")


@register_model(ArrayType)
class _ArrayModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: ArrayType) -> None:
        data = ("data", types.CPointer(kind.entry))
        super().__init__(manager, kind, [data, ("rows", types.intp), ("columns", types.intp)])

    def as_argument(self, builder: Any, value: Any) -> Any:
        _keep_small(builder)  # The callee's loops may be inlined here.
        return super().as_argument(builder, value)


def _keep_small(builder: Any) -> None:
    """Loops over these arrays are short. Unrolled, they compile twice as slowly, for no gain."""
    builder.function.attributes.add("optsize")


make_attribute_wrapper(ArrayType, "rows", "rows")
make_attribute_wrapper(ArrayType, "columns", "columns")


def _allocator(entry: Any, entry_bytes: int) -> Any:
    """A function (workspace, rows, columns) that takes an array of these entries from it."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        memory = context.make_array(signature.args[0])(context, builder, values[0])
        start = builder.load(memory.data)
        address = builder.add(builder.ptrtoint(memory.data, start.type), start)
        start = builder.add(start, builder.and_(builder.neg(address), start.type(_BYTES - 1)))
        end = builder.add(start, builder.mul(builder.mul(*values[1:]), start.type(entry_bytes)))
        full = builder.icmp_signed(">", end, builder.mul(memory.nitems, memory.itemsize))
        with cgutils.if_unlikely(builder, full):
            context.call_conv.return_user_exc(builder, MemoryError, ("the workspace is full",))
        builder.store(end, memory.data)
        data = cgutils.pointer_add(
            builder, memory.data, start, context.get_data_type(entry).as_pointer()
        )
        return cgutils.make_anonymous_struct(builder, [data, *values[1:]])

    def take(typing: Any, memory: Any, rows: Any, columns: Any) -> Any:
        return ArrayType(entry)(memory, types.intp, types.intp), lower

    return intrinsic(take)


real_array = _allocator(REAL, _BYTES)
complex_array = _allocator(COMPLEX, 2 * _BYTES)
scalar_array = _allocator(types.float64, 8)
integer_array = _allocator(types.intp, 8)
single_array = _allocator(types.float32, 4)
index_array = _allocator(types.int32, 4)


def _as_lanes(typing: Any, array: Any) -> Any:
    """An array of scalars, whose rows are whole vectors, as an array of those."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, height, width = (builder.extract_value(values[0], index) for index in range(3))
        parts = [
            builder.bitcast(data, DOUBLES.as_pointer()),
            height,
            builder.udiv(width, width.type(LANES)),
        ]
        return cgutils.make_anonymous_struct(builder, parts)

    return ArrayType(REAL)(array), lower


def _following(typing: Any, array: Any) -> Any:
    """The array of the same shape that was taken from the workspace right after this one."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, height, width = (builder.extract_value(values[0], index) for index in range(3))
        start = builder.gep(data, [builder.mul(height, width)])
        return cgutils.make_anonymous_struct(builder, [start, height, width])

    return array(array), lower


def _section(typing: Any, array: Any, row: Any, columns: Any) -> Any:
    """The memory from one of an array's rows on, as rows of so many columns."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = entry_address(builder, values[0], values[1], values[1].type(0))
        return cgutils.make_anonymous_struct(builder, [start, values[1].type(1), values[2]])

    return array(array, types.intp, types.intp), lower


as_lanes, following, section = map(intrinsic, (_as_lanes, _following, _section))


def entry_address(builder: Any, table: Any, row: Any, column: Any) -> Any:
    """The address of table[row, column]."""
    _keep_small(builder)
    index = builder.add(builder.mul(row, builder.extract_value(table, 2)), column)
    return builder.gep(builder.extract_value(table, 0), [index], inbounds=True)


def _entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if isinstance(signature.args[1], types.BaseTuple):
        return entry_address(builder, values[0], *cgutils.unpack_tuple(builder, values[1]))
    return entry_address(builder, values[0], values[1].type(0), values[1])


def _type_get(table: Any, index: Any) -> Any:
    return table.entry if isinstance(table, ArrayType) else None


def _type_set(table: Any, index: Any, value: Any) -> Any:
    if isinstance(table, ArrayType) and types.unliteral(value) == table.entry:
        return types.none
    return None


def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_entry(context, builder, signature, values))


def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _entry(context, builder, signature, values))
    return context.get_dummy_value()


type_callable(operator.getitem)(lambda context: _type_get)
type_callable(operator.setitem)(lambda context: _type_set)
lower_builtin(operator.getitem, ArrayType, types.Any)(_get)
lower_builtin(operator.setitem, ArrayType, types.Any, types.Any)(_set)


def _pointers(
    context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any
) -> list[Any]:
    """For each lane, the address of array[row, column]. Rows stop at the last.

    Further axes count as columns.
    """
    assert kind.ndim >= 2 and kind.layout == "C"
    array = context.make_array(kind)(context, builder, array)
    height, *others = cgutils.unpack_tuple(builder, array.shape)
    width = functools.reduce(builder.mul, others)
    last, start = builder.sub(height, height.type(1)), builder.gep(array.data, [column])
    pointers, places = [], None
    if row.type != height.type:  # As 32-bit integers, which AVX2 converts to at once.
        places = builder.fptosi(row, ir.VectorType(ir.IntType(32), LANES))
    for index in range(LANES):
        if places is None:
            own = builder.add(row, row.type(index))
        else:
            own = builder.zext(builder.extract_element(places, height.type(index)), height.type)
        own = builder.select(builder.icmp_unsigned("<", own, last), own, last)
        pointer = builder.gep(start, [builder.mul(own, width)])
        if kind.dtype == types.complex128:  # Both parts move in one instruction.
            pointer = builder.bitcast(pointer, ir.VectorType(ir.DoubleType(), 2).as_pointer())
        pointers.append(pointer)
    return pointers


def _shuffle(builder: Any, a: Any, b: Any, picks: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(picks))(list(picks)))


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointers = _pointers(context, builder, signature.args[0], *values)
    entries = [builder.load(pointer, align=8) for pointer in pointers]
    return vector(builder, entries) if signature.return_type == REAL else unzip(builder, entries)


def unzip(builder: Any, entries: list[Any]) -> Any:
    """The vector of the first parts of these pairs, with that of their second parts."""
    scalars = 2 * len(entries)
    while len(entries) > 2:
        both = range(2 * entries[0].type.count)
        pairs = zip(entries[::2], entries[1::2], strict=True)
        entries = [_shuffle(builder, a, b, both) for a, b in pairs]
    a, b = entries
    return join(builder, [_shuffle(builder, a, b, range(part, scalars, 2)) for part in (0, 1)])


def _gather(typing: Any, array: Any, first: Any, column: Any) -> Any:
    """array[first + lane, column]. Lanes past the last row repeat it."""
    return common(array.dtype)(array, types.intp, types.intp), _load


def _lookup(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column], where each lane has its own row."""
    return common(array.dtype)(array, REAL, types.intp), _load


def _scatter(typing: Any, array: Any, first: Any, column: Any, value: Any) -> Any:
    """Set array[first + lane, column]. Lanes past the last row write it again."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = split(context, builder, value, values[3])
        for index, pointer in enumerate(_pointers(context, builder, array, *values[:3])):
            if value == COMPLEX:
                entry = _shuffle(builder, parts[0], parts[1], [index, LANES + index])
            else:
                entry = builder.extract_element(parts[0], ir.IntType(32)(index))
            if array.dtype == types.boolean:
                builder.store(builder.zext(entry, ir.IntType(8)), pointer)
            else:
                builder.store(entry, pointer, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp, value), lower


def _store(typing: Any, array: Any, row: Any, first: Any, value: Any) -> Any:
    """Set array[row, first + lane] of a real array, in one move. The row must be long enough."""
    assert array.ndim == 2 and array.layout == "C" and array.dtype == types.float64

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        matrix = context.make_array(array)(context, builder, values[0])
        start = builder.mul(values[1], builder.extract_value(matrix.shape, 1))
        pointer = builder.gep(matrix.data, [builder.add(start, values[2])])
        builder.store(values[3], builder.bitcast(pointer, DOUBLES.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp, REAL), lower


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Begin to bring array.flat[index] into the cache. It may lie past the end."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        options = [cgutils.int32_t(x) for x in (0, 3, 1)]  # To read, into every level, as data.
        kind = ir.FunctionType(ir.VoidType(), [x.type for x in (address, *options)])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, *options])
        return context.get_dummy_value()

    return types.none(array, types.intp), lower


def _is_set(typing: Any, flag: Any) -> Any:
    """Whether the byte flag[0], which another thread may write, is set."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(flag)(context, builder, values[0]).data
        byte = builder.load_atomic(data, "monotonic", 1)
        return builder.icmp_unsigned("!=", byte, byte.type(0))

    return types.boolean(flag), lower


gather, lookup, is_set = map(intrinsic, (_gather, _lookup, _is_set))
scatter, store, prefetch = map(intrinsic, (_scatter, _store, _prefetch))
