"""Eight float64 values as one numba value, with elementwise operations.

LLVM's auto-vectoriser does not take loops that carry per-query state through branches, so the
searches say what they mean with an explicit vector type. It is plain LLVM IR, which becomes
AVX-512, AVX2, SSE2 or NEON as the processor allows, with the same rounding on each.

Inside a kernel, ``+ - * /`` and ``abs`` work on vectors, comparisons give masks, and ``& | ~``
work on masks. A number may stand on either side of an operator and in ``select``.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

Vector = Any
Mask = Any

_INT32 = ir.IntType(32)
_VECTOR_IR = ir.VectorType(ir.DoubleType(), LANES)
_MASK_IR = ir.VectorType(ir.IntType(1), LANES)


class _VectorType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_vector = _VectorType("xrte_vector")
_mask = _MaskType("xrte_mask")
register_model(_VectorType)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, _VECTOR_IR))
register_model(_MaskType)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, _MASK_IR))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments of an operation, with each number repeated in every lane."""
    operands = []
    for kind, value in zip(signature.args, values, strict=True):
        if isinstance(kind, types.Number):
            blank = ir.Constant(_VECTOR_IR, ir.Undefined)
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(blank, number, _INT32(0))
            value = builder.shuffle_vector(first, blank, ir.VectorType(_INT32, LANES)(None))
        operands.append(value)
    return operands


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, values))

    return lower


def _unary(function: Any, kind: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda a: kind if a == kind else None)
    lower_builtin(function, type(kind))(_lowering(emit))


def _binary(function: Any, kind: Any, result: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda a, b: result if kind in (a, b) else None)
    for pair in (type(kind), type(kind)), (type(kind), types.Number), (types.Number, type(kind)):
        lower_builtin(function, *pair)(_lowering(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _absolute(builder: Any, a: Any) -> Any:
    kind = ir.FunctionType(_VECTOR_IR, [_VECTOR_IR])
    name = f"llvm.fabs.v{LANES}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a])


_binary(operator.add, _vector, _vector, ir.IRBuilder.fadd)
_binary(operator.sub, _vector, _vector, ir.IRBuilder.fsub)
_binary(operator.mul, _vector, _vector, ir.IRBuilder.fmul)
_binary(operator.truediv, _vector, _vector, ir.IRBuilder.fdiv)
_binary(operator.lt, _vector, _mask, _comparison("<"))
_binary(operator.le, _vector, _mask, _comparison("<="))
_binary(operator.gt, _vector, _mask, _comparison(">"))
_binary(operator.ge, _vector, _mask, _comparison(">="))
_binary(operator.and_, _mask, _mask, ir.IRBuilder.and_)
_binary(operator.or_, _mask, _mask, ir.IRBuilder.or_)
_unary(abs, _vector, _absolute)
_unary(operator.invert, _mask, lambda builder, a: builder.xor(a, _MASK_IR([1] * LANES)))


def _pick(symbol: str) -> Callable[..., Any]:
    return _lowering(lambda builder, a, b: builder.select(_comparison(symbol)(builder, a, b), a, b))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """A vector with `number` in every lane."""
    return _vector(number), _lowering(lambda builder, a: a)


@intrinsic
def lower(typing: Any, a: Any, b: Any) -> Any:
    """The smaller of two values, lane by lane; `b` where either is NaN."""
    return _vector(a, b), _pick("<")


@intrinsic
def higher(typing: Any, a: Any, b: Any) -> Any:
    """The larger of two values, lane by lane; `b` where either is NaN."""
    return _vector(a, b), _pick(">")


@intrinsic
def select(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where `mask` is set, and `b` in the others."""
    return _vector(mask, a, b), _lowering(ir.IRBuilder.select)


@intrinsic
def some(typing: Any, mask: Any) -> Any:
    """Whether any lane of `mask` is set."""

    def emit(builder: Any, a: Any) -> Any:
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(a, bits), bits(0))

    return types.boolean(mask), _lowering(emit)


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    """One lane of a vector, as a number."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(vector, types.intp), emit


@intrinsic
def item(typing: Any, array: Any, index: Any) -> Any:
    """``array.flat[index]`` of a contiguous array, with no wrap-around of negative indices."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values))

    return array.dtype(array, types.intp), emit


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """``array.flat[index : index + LANES]`` of a contiguous float64 array, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values)
        return builder.load(builder.bitcast(address, _VECTOR_IR.as_pointer()), align=8)

    return _vector(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector where `load` would read it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values[:2])
        builder.store(values[2], builder.bitcast(address, _VECTOR_IR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), emit
