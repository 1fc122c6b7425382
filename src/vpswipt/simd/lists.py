"""Lists of scalars that are read a vector at a time, and written with some lanes left out."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from vpswipt.simd.memory import entry_address, unzip
from vpswipt.simd.numbers import COMPLEX, DOUBLES, LANES, MASK, REAL

_HALVES = 2 * LANES  # AVX2 permutes only 32-bit lanes by an index that varies.
_ORDER = ir.VectorType(ir.IntType(8), _HALVES)
_WORDS = ir.VectorType(ir.IntType(32), _HALVES)
_PAIR = ir.VectorType(ir.DoubleType(), 2)


def _load(typing: Any, array: Any, row: Any, first: Any) -> Any:
    """array[row, first + lane]."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = entry_address(builder, *values)
        return builder.load(builder.bitcast(pointer, DOUBLES.as_pointer()), align=8)

    return REAL(array, types.intp, types.intp), lower


def _load_pairs(typing: Any, array: Any, first: Any, column: Any) -> Any:
    """array[first + lane, column] + i·array[first + lane, column + 1]."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table, top, left = values
        pointers = [
            entry_address(builder, table, builder.add(top, top.type(index)), left)
            for index in range(LANES)
        ]
        pairs = [builder.bitcast(pointer, _PAIR.as_pointer()) for pointer in pointers]
        return unzip(builder, [builder.load(pointer, align=8) for pointer in pairs])

    return COMPLEX(array, types.intp, types.intp), lower


def _orders(module: Any) -> Any:
    """For each mask, the halves of its lanes, and then those of the others."""
    if "lane_orders" not in module.globals:
        orders = [
            sorted(range(_HALVES), key=lambda half: not mask >> half // 2 & 1)
            for mask in range(2**LANES)
        ]
        kind = ir.ArrayType(_ORDER, len(orders))
        table = ir.GlobalVariable(module, kind, "lane_orders")
        table.initializer = kind([_ORDER(order) for order in orders])
        table.global_constant, table.linkage = True, "internal"
    return module.globals["lane_orders"]


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))


def _pack(typing: Any, array: Any, row: Any, first: Any, value: Any, lanes: Any) -> Any:
    """Write the value's `lanes` side by side from array[row, first], and its others after them."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = _bits(builder, values[4])
        order = builder.load(builder.gep(_orders(builder.module), [bits.type(0), bits]))
        order, words = builder.zext(order, _WORDS), builder.bitcast(values[3], _WORDS)
        packed = _WORDS(ir.Undefined)
        for half in map(bits.type, range(_HALVES)):  # LLVM makes one instruction of this.
            word = builder.extract_element(words, builder.extract_element(order, half))
            packed = builder.insert_element(packed, word, half)
        pointer = builder.bitcast(entry_address(builder, *values[:3]), _WORDS.as_pointer())
        builder.store(packed, pointer, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp, REAL, MASK), lower


def _count_lanes(typing: Any, lanes: Any) -> Any:
    """How many lanes the mask holds."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(_bits(builder, values[0]))

    return types.intp(MASK), lower


load, load_pairs, pack, count_lanes = map(intrinsic, (_load, _load_pairs, _pack, _count_lanes))
