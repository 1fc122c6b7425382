"""Lists of scalars that are read a vector at a time, and written with some lanes left out."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from vpswipt.simd.memory import entry_address, unzip
from vpswipt.simd.numbers import (
    COMPLEX,
    FLOATS,
    INDEX,
    LANES,
    REAL,
    SINGLE,
    SINGLE_LANES,
    SINGLE_MASK,
    VECTORS,
    vector,
)

_KINDS = {types.float64: REAL, types.float32: SINGLE, types.int32: INDEX}  # By a list's entries.
_COUNTING = VECTORS[INDEX](list(range(SINGLE_LANES)))


def _read(builder: Any, pointer: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=4)


def _write(builder: Any, pointer: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=4)


def _load(typing: Any, array: Any, row: Any, first: Any) -> Any:
    """array[row, first + lane]."""
    kind = _KINDS[array.entry]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _read(builder, entry_address(builder, *values), VECTORS[kind])

    return kind(array, types.intp, types.intp), lower


def _load_singles(typing: Any, array: Any, row: Any, first: Any) -> Any:
    """array[row, first + lane] of doubles, rounded to single precision."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        doubles = ir.VectorType(ir.DoubleType(), SINGLE_LANES)
        return builder.fptrunc(_read(builder, entry_address(builder, *values), doubles), FLOATS)

    return SINGLE(array, types.intp, types.intp), lower


def _put(typing: Any, array: Any, row: Any, first: Any, value: Any) -> Any:
    """Set array[row, first + lane]."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _write(builder, entry_address(builder, *values[:3]), values[3])
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp, _KINDS[array.entry]), lower


def _pairs(builder: Any, table: Any, rows: list[Any], column: Any) -> Any:
    pointers = [entry_address(builder, table, row, column) for row in rows]
    pair = ir.VectorType(pointers[0].type.pointee, 2)
    return unzip(builder, [_read(builder, pointer, pair) for pointer in pointers])


def _load_pairs(typing: Any, array: Any, first: Any, column: Any) -> Any:
    """array[first + lane, column] + i·array[first + lane, column + 1]."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table, top, left = values
        return _pairs(builder, table, [builder.add(top, top.type(i)) for i in range(LANES)], left)

    return COMPLEX(array, types.intp, types.intp), lower


def _look_up_pairs(typing: Any, array: Any, indices: Any, first: Any, column: Any) -> Any:
    """array[row, column] and array[row, column + 1] of singles, for row = indices[first + lane]."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table, own, top, left = values
        places = [builder.add(top, top.type(index)) for index in range(SINGLE_LANES)]
        rows = [builder.load(entry_address(builder, own, top.type(0), place)) for place in places]
        pairs = _pairs(builder, table, [builder.zext(row, top.type) for row in rows], left)
        parts = [builder.extract_value(pairs, part) for part in (0, 1)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(SINGLE, 2)(array, indices, types.intp, types.intp), lower


def _indices_from(typing: Any, first: Any) -> Any:
    """first + lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.add(vector(builder, [values[0]] * SINGLE_LANES), _COUNTING)

    return INDEX(types.int32), lower


def _first_lanes(typing: Any, count: Any) -> Any:
    """The mask of so many lanes of single precision."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.icmp_signed("<", _COUNTING, vector(builder, [values[0]] * SINGLE_LANES))

    return SINGLE_MASK(types.int32), lower


def _orders(module: Any, lanes: int, words: int) -> Any:
    """For each mask, the 32-bit words of its lanes, and then those of the others."""
    name, order = f"orders_{lanes}_{words}", ir.VectorType(ir.IntType(8), words)
    if name not in module.globals:
        orders = [
            sorted(range(words), key=lambda word: not mask >> word * lanes // words & 1)
            for mask in range(2**lanes)
        ]
        kind = ir.ArrayType(order, len(orders))
        table = ir.GlobalVariable(module, kind, name)
        table.initializer = kind([order(own) for own in orders])
        table.global_constant, table.linkage = True, "internal"
    return module.globals[name]


def _bits(builder: Any, lanes: Any) -> Any:
    if isinstance(lanes.type, ir.IntType):
        return lanes
    return builder.zext(builder.bitcast(lanes, ir.IntType(lanes.type.count)), ir.IntType(64))


def _bits_of(typing: Any, lanes: Any) -> Any:
    """A mask as an integer, which can be stored, and serves `pack` and `count_lanes` as well."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _bits(builder, values[0])

    return types.intp(lanes), lower


def _pack(typing: Any, array: Any, row: Any, first: Any, value: Any, lanes: Any) -> Any:
    """Write the value's `lanes` side by side from array[row, first], and its others after them."""
    count = VECTORS[value].count
    # AVX2 permutes only 32-bit words by an index that varies.
    kind = ir.VectorType(ir.IntType(32), count * array.entry.bitwidth // 32)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, orders = _bits(builder, values[4]), _orders(builder.module, count, kind.count)
        order = builder.zext(builder.load(builder.gep(orders, [bits.type(0), bits])), kind)
        words, packed = builder.bitcast(values[3], kind), kind(ir.Undefined)
        for place in map(bits.type, range(kind.count)):  # LLVM makes one instruction of this.
            word = builder.extract_element(words, builder.extract_element(order, place))
            packed = builder.insert_element(packed, word, place)
        _write(builder, entry_address(builder, *values[:3]), packed)
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp, _KINDS[array.entry], lanes), lower


def _count_lanes(typing: Any, lanes: Any) -> Any:
    """How many lanes the mask holds."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(_bits(builder, values[0]))

    return types.intp(lanes), lower


load, put, pack, count_lanes = map(intrinsic, (_load, _put, _pack, _count_lanes))
load_singles, load_pairs, look_up_pairs = map(
    intrinsic, (_load_singles, _load_pairs, _look_up_pairs)
)
indices_from, first_lanes, bits_of = map(intrinsic, (_indices_from, _first_lanes, _bits_of))
