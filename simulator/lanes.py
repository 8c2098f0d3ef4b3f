"""Vector values for numba kernels: one lane per run, with the ordinary operators.

A kernel written with these reads like the code for one run and computes `WIDTH` runs at once. LLVM splits
the vectors to fit the processor, so nothing depends on its auto-vectoriser or on one instruction set.
Reals are float32, bits are uint32, and a comparison gives a mask. Plain numbers spread over all lanes.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from simulator.borrowing import described, table_in
from simulator.compiling import CPU_FEATURES

HAS_AVX512 = "+avx512f" in CPU_FEATURES
# Without AVX-512's registers, 64 lanes spill to memory. No result depends on the width.
WIDTH = 64 if HAS_AVX512 else 32

# What kernels see. numba infers the real types, so to a type checker these are opaque.
Reals = Any
Bits = Any


def padded(table: np.ndarray, dtype: type = np.float32) -> np.ndarray:
    """Return a copy that kernels can read, with its last column repeated up to a whole number of blocks."""
    count = table.shape[1]
    copy = np.empty((len(table), -(-count // WIDTH) * WIDTH), dtype)
    copy[:, :count], copy[:, count:] = table, table[:, -1:]
    return copy


class _Lanes(types.Type):
    def __init__(self, scalar: Any, element: Any) -> None:
        self.scalar = scalar
        self.vector = ir.VectorType(element, WIDTH)
        super().__init__(name=f"Lanes({scalar})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


_INDEX = ir.IntType(32)
_REALS = _Lanes(types.float32, ir.FloatType())
_BITS = _Lanes(types.uint32, _INDEX)
_MASK = _Lanes(types.boolean, ir.IntType(1))


def _spread(context: Any, builder: Any, value: Any, given: Any, lanes: _Lanes) -> Any:
    if isinstance(given, _Lanes):
        return value
    empty = ir.Constant(lanes.vector, ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, lanes.scalar), _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(_BITS.vector, None))


def _spread_all(context: Any, builder: Any, signature: Any, values: Any, lanes: _Lanes) -> list[Any]:
    pairs = zip(values, signature.args, strict=True)
    return [_spread(context, builder, value, given, lanes) for value, given in pairs]


def _call_llvm(builder: Any, name: str, *values: Any) -> Any:
    shape = ir.FunctionType(_REALS.vector, [_REALS.vector] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{WIDTH}f32"), values)


def _define(operations: list[Any], emitters: dict[_Lanes, Callable[..., Any]], result: Any = None) -> None:
    def make_typer(context: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            kinds = {side for side in (left, right) if not isinstance(side, types.Number)}
            return (result or kinds.pop()) if len(kinds) == 1 and kinds <= emitters.keys() else None

        return typer

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = next(side for side in signature.args if isinstance(side, _Lanes))
        return emitters[lanes](builder, *_spread_all(context, builder, signature, values, lanes))

    for operation in operations:
        type_callable(operation)(make_typer)
        for sides in [(_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)]:
            lower_builtin(operation, *sides)(lower)


def _comparison(symbol: str) -> dict[_Lanes, Callable[..., Any]]:
    return {_REALS: lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)}


_Emit = ir.IRBuilder
_define([operator.add, operator.iadd], {_REALS: _Emit.fadd, _BITS: _Emit.add})
_define([operator.sub, operator.isub], {_REALS: _Emit.fsub, _BITS: _Emit.sub})
_define([operator.mul, operator.imul], {_REALS: _Emit.fmul, _BITS: _Emit.mul})
_define([operator.truediv], {_REALS: _Emit.fdiv})
_define([operator.xor, operator.ixor], {_BITS: _Emit.xor})
_define([operator.and_, operator.iand], {_BITS: _Emit.and_, _MASK: _Emit.and_})
_define([operator.or_], {_BITS: _Emit.or_, _MASK: _Emit.or_})
_define([operator.lshift], {_BITS: _Emit.shl})
_define([operator.rshift], {_BITS: _Emit.lshr})
_define([operator.lt], _comparison("<"), _MASK)
_define([operator.le], _comparison("<="), _MASK)
_define([operator.gt], _comparison(">"), _MASK)
_define([operator.ge], _comparison(">="), _MASK)


def _on_reals(emit: Callable[..., Any], *arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_spread_all(context, builder, signature, values, _REALS))

    return _REALS(*arguments), generate


@intrinsic
def reals(typing: Any, number: Any) -> Any:
    """Return a number in every lane."""
    return _on_reals(lambda builder, value: value, number)


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return _on_reals(lambda builder, value: _call_llvm(builder, "sqrt", value), x)


@intrinsic
def floor(typing: Any, x: Any) -> Any:
    return _on_reals(lambda builder, value: _call_llvm(builder, "floor", value), x)


@intrinsic
def multiply_add(typing: Any, x: Any, factor: Any, term: Any) -> Any:
    return _on_reals(lambda builder, *values: _call_llvm(builder, "fmuladd", *values), x, factor, term)


@intrinsic
def maximum(typing: Any, x: Any, bound: Any) -> Any:
    """Return the larger in each lane, and `bound` where `x` is NaN."""
    return _on_reals(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), x, bound)


@intrinsic
def minimum(typing: Any, x: Any, bound: Any) -> Any:
    """Return the smaller in each lane, and `bound` where `x` is NaN."""
    return _on_reals(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b), x, bound)


@intrinsic
def positive_part(typing: Any, x: Any) -> Any:
    """Return `maximum(x, 0)` in one instruction, by comparing bits. A NaN may stay."""

    def emit(builder: Any, value: Any) -> Any:
        bits, zero = builder.bitcast(value, _BITS.vector), ir.Constant(_BITS.vector, None)
        return builder.bitcast(builder.select(builder.icmp_signed(">", bits, zero), bits, zero), _REALS.vector)

    return _on_reals(emit, x)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_spread_all(context, builder, signature, values, _REALS))

    return _REALS(mask, chosen, otherwise), generate


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], packed), packed(0))

    return types.boolean(mask), generate


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Evaluate a polynomial, given a tuple of its coefficients from the constant term up."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = cgutils.unpack_tuple(builder, values[1])
        *lower, result = [_spread(context, builder, one, coefficients.dtype, _REALS) for one in numbers]
        for term in reversed(lower):
            result = _call_llvm(builder, "fmuladd", result, values[0], term)
        return result

    return _REALS(x, coefficients), generate


def _conversion(given: Any, result: _Lanes, emit: Callable[..., Any]) -> Any:
    return result(given), lambda context, builder, signature, values: emit(builder, values[0], result.vector)


@intrinsic
def bits_of(typing: Any, x: Any) -> Any:
    return _conversion(x, _BITS, _Emit.bitcast)


@intrinsic
def from_bits(typing: Any, bits: Any) -> Any:
    return _conversion(bits, _REALS, _Emit.bitcast)


@intrinsic
def signed_value(typing: Any, bits: Any) -> Any:
    """Return the value of the bits, read as signed integers."""
    return _conversion(bits, _REALS, _Emit.sitofp)


def _address(context: Any, builder: Any, signature: Any, values: Any, row_length: Any = None) -> Any:
    part = partial(described, context, builder, signature.args[0], values[0])
    offset = builder.mul(values[1], row_length or part("shape", table_in(signature.args[0]).ndim - 1))
    offset = offset if row_length else builder.add(offset, values[2])
    return builder.bitcast(builder.gep(part("data"), [offset], inbounds=True), _REALS.vector.as_pointer())


def _is_table(kind: Any) -> bool:
    return (table := table_in(kind)) is not None and table.dtype == types.float32 and table.ndim >= 2


@intrinsic
def load(typing: Any, table: Any, row: Any, column: Any) -> Any:
    """Return `table[row, column:column + WIDTH]`, with its first axes taken as one. Bounds are not checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_REALS(table, types.intp, types.intp), generate) if _is_table(table) else None


@intrinsic
def store(typing: Any, table: Any, row: Any, column: Any, x: Any) -> Any:
    """Set what `load` would return."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = _spread(context, builder, values[3], x, _REALS)
        builder.store(value, _address(context, builder, signature, values), align=4)

    return (types.void(table, types.intp, types.intp, x), generate) if _is_table(table) else None


def _on_block(emit: Callable[..., Any], result: Any, block: Any, *given: Any) -> Any:
    """A block is a table of exactly `WIDTH` columns."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = _address(context, builder, signature, values, ir.IntType(64)(WIDTH))
        return emit(builder, row, *(_spread(context, builder, values[2], kind, _REALS) for kind in given))

    return (result(block, types.intp, *given), generate) if _is_table(block) else None


def _set(builder: Any, row: Any, value: Any) -> None:
    builder.store(value, row, align=4)


@intrinsic
def get(typing: Any, block: Any, row: Any) -> Any:
    return _on_block(lambda builder, row: builder.load(row, align=4), _REALS, block)


@intrinsic
def put(typing: Any, block: Any, row: Any, x: Any) -> Any:
    return _on_block(_set, types.void, block, x)


@intrinsic
def add(typing: Any, block: Any, row: Any, x: Any) -> Any:
    def emit(builder: Any, row: Any, more: Any) -> None:
        _set(builder, row, builder.fadd(builder.load(row, align=4), more))

    return _on_block(emit, types.void, block, x)
