"""Eight floats as one numba value, with elementwise operations.

LLVM's auto-vectoriser does not take loops that carry per-query state through branches, so the
searches say what they mean with an explicit vector type. It is plain LLVM IR, which becomes
AVX-512, AVX2, SSE2 or NEON as the processor allows, with the same rounding on each.

Inside a kernel, ``+ - * /`` and ``abs`` work on vectors, comparisons give masks, and ``& | ~``
work on masks. A number may stand on either side of an operator and in ``select``. A vector holds
float64, unless it was loaded from a float32 array or made by `single`. The two do not mix.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

Vector = Any
Mask = Any

_INT32 = ir.IntType(32)
_MASK_IR = ir.VectorType(ir.IntType(1), LANES)


class VectorType(types.Type):
    """numba's type for a vector of `dtype`."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(f"xrte_vector_{dtype}")
        self.dtype = dtype

    @property
    def ir(self) -> Any:
        return ir.VectorType(
            ir.DoubleType() if self.dtype.bitwidth == 64 else ir.FloatType(), LANES
        )


class _MaskType(types.Type):
    pass


DOUBLES, SINGLES = VectorType(types.float64), VectorType(types.float32)
_mask = _MaskType("xrte_mask")
register_model(VectorType)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, kind.ir))
register_model(_MaskType)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, _MASK_IR))


def _vector_among(*kinds: Any) -> Any:
    """The type that the numbers in an operation on `kinds` are turned into."""
    return SINGLES if SINGLES in kinds else DOUBLES


def repeat(builder: Any, number: Any) -> Any:
    """Emit a vector with an LLVM `number` in every lane."""
    blank = ir.Constant(ir.VectorType(number.type, LANES), ir.Undefined)
    first = builder.insert_element(blank, number, _INT32(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_INT32, LANES)(None))


def lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """numba's code generator for ``emit(builder, *operands)``, whose numbers become vectors."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        dtype = _vector_among(*signature.args).dtype
        operands = [
            repeat(builder, context.cast(builder, value, kind, dtype))
            if isinstance(kind, types.Number)
            else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *operands)

    return lower


def _unary(function: Any, family: type, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda a: a if isinstance(a, family) else None)
    lower_builtin(function, family)(lowering(emit))


def _binary(function: Any, family: type, emit: Callable[..., Any], result: Any = None) -> None:
    def typer(a: Any, b: Any) -> Any:
        kinds = {kind for kind in (a, b) if isinstance(kind, family)}
        return (result or kinds.pop()) if len(kinds) == 1 else None

    type_callable(function)(lambda context: typer)
    for pair in (family, family), (family, types.Number), (types.Number, family):
        lower_builtin(function, *pair)(lowering(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _absolute(builder: Any, a: Any) -> Any:
    kind = ir.FunctionType(a.type, [a.type])
    name = f"llvm.fabs.v{LANES}{a.type.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a])


_binary(operator.add, VectorType, ir.IRBuilder.fadd)
_binary(operator.sub, VectorType, ir.IRBuilder.fsub)
_binary(operator.mul, VectorType, ir.IRBuilder.fmul)
_binary(operator.truediv, VectorType, ir.IRBuilder.fdiv)
_binary(operator.lt, VectorType, _comparison("<"), _mask)
_binary(operator.le, VectorType, _comparison("<="), _mask)
_binary(operator.gt, VectorType, _comparison(">"), _mask)
_binary(operator.ge, VectorType, _comparison(">="), _mask)
_binary(operator.and_, _MaskType, ir.IRBuilder.and_)
_binary(operator.or_, _MaskType, ir.IRBuilder.or_)
_unary(abs, VectorType, _absolute)
_unary(operator.invert, _MaskType, lambda builder, a: builder.xor(a, _MASK_IR([1] * LANES)))


def _pick(symbol: str) -> Callable[..., Any]:
    return lowering(lambda builder, a, b: builder.select(_comparison(symbol)(builder, a, b), a, b))


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """Emit a pointer to ``array.flat[index]``."""
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


@intrinsic
def single(typing: Any, vector: Any) -> Any:
    """A float64 vector, rounded to float32."""
    return SINGLES(vector), lowering(lambda builder, a: builder.fptrunc(a, SINGLES.ir))


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """A vector with `number` in every lane."""
    return DOUBLES(number), lowering(lambda builder, a: a)


@intrinsic
def lower(typing: Any, a: Any, b: Any) -> Any:
    """The smaller of two values, lane by lane; `b` where either is NaN."""
    return _vector_among(a, b)(a, b), _pick("<")


@intrinsic
def higher(typing: Any, a: Any, b: Any) -> Any:
    """The larger of two values, lane by lane; `b` where either is NaN."""
    return _vector_among(a, b)(a, b), _pick(">")


@intrinsic
def select(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where `mask` is set, and `b` in the others."""
    return _vector_among(a, b)(mask, a, b), lowering(ir.IRBuilder.select)


@intrinsic
def some(typing: Any, mask: Any) -> Any:
    """Whether any lane of `mask` is set."""

    def emit(builder: Any, a: Any) -> Any:
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(a, bits), bits(0))

    return types.boolean(mask), lowering(emit)


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    """One lane of a vector, as a number."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return vector.dtype(vector, types.intp), emit


@intrinsic
def item(typing: Any, array: Any, index: Any) -> Any:
    """``array.flat[index]`` of a contiguous array, with no wrap-around of negative indices."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(address(context, builder, array, *values))

    return array.dtype(array, types.intp), emit


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """``array.flat[index : index + LANES]`` of a contiguous array, unchecked."""
    kind = VectorType(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = address(context, builder, array, *values)
        return builder.load(builder.bitcast(first, kind.ir.as_pointer()), align=4)

    return kind(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector where `load` would read it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = address(context, builder, array, *values[:2])
        builder.store(values[2], builder.bitcast(first, vector.ir.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, VectorType(array.dtype)), emit


@intrinsic
def least(typing: Any, vector: Any) -> Any:
    """The smallest lane of a vector that holds no NaN."""

    def emit(builder: Any, a: Any) -> Any:
        for step in 4, 2, 1:
            swap = ir.VectorType(_INT32, LANES)([i ^ step for i in range(LANES)])
            b = builder.shuffle_vector(a, a, swap)
            a = builder.select(builder.fcmp_ordered("<", a, b), a, b)
        return builder.extract_element(a, _INT32(0))

    return vector.dtype(vector), lowering(emit)


def aligned(vectors: int, dtype: type = np.float64) -> Any:
    """An empty flat array for that many vectors, none of which straddles two cache lines."""
    array: Any = np.empty((vectors + 2) * LANES, dtype)
    return array[-array.ctypes.data % 64 // array.itemsize :]
