"""Explicit vectors for Numba kernels.

LLVM vectorises plain loops, but not transposes, complex products or scattered updates. These
intrinsics emit its portable vector instructions, which it lowers to AVX-512, AVX2, SSE or NEON.

A vector holds eight complex numbers, as sixteen interleaved float32. Arrays are flat and
offsets count their items. Nothing checks bounds.

Numba does not see that a cached kernel depends on this file. After changing it, delete the
`__pycache__` folders beside the kernels.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

LANES = 8
"""Complex numbers in a vector."""

_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_VECTOR = ir.VectorType(_FLOAT, 2 * LANES)
_FAST = ("contract",)

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a serial function that releases the GIL. NaN and infinity keep their meaning."""
    options = {"nogil": True, "cache": True, "error_model": "numpy"}
    return cast(_Function, numba.njit(fastmath={"contract", "reassoc"}, **options)(function))


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="axicon_vector")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, of: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), of.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INT, len(order)), list(order))
    return builder.shuffle_vector(first, second, mask)


def _reorder(builder: Any, value: Any, order: Sequence[int]) -> Any:
    return _shuffle(builder, value, value, order)


def _repeat(builder: Any, pointer: Any, n_floats: int) -> Any:
    """Load one item of any size, and repeat it to fill a vector of `n_floats`."""
    item = builder.load(pointer, align=4)
    n_items = n_floats // (2 if isinstance(item.type, ir.DoubleType) else 1)
    single = builder.insert_element(ir.Constant(ir.VectorType(item.type, 1), None), item, _INT(0))
    return builder.bitcast(
        _reorder(builder, single, [0] * n_items), ir.VectorType(_FLOAT, n_floats)
    )


def _signs(real: float, imaginary: float) -> Any:
    return ir.Constant(_VECTOR, [real, imaginary] * LANES)


_SWAP = [lane ^ 1 for lane in range(2 * LANES)]
_REAL = [lane & ~1 for lane in range(2 * LANES)]
_IMAGINARY = [lane | 1 for lane in range(2 * LANES)]


@intrinsic
def zero(_: Any) -> Any:
    """Return zeros."""
    return _vector(), lambda *_: ir.Constant(_VECTOR, None)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Return the vector that starts at `array[offset]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments, _VECTOR), align=4)

    return _vector(array, types.intp), emit


@intrinsic
def repeat(_: Any, array: Any, offset: Any) -> Any:
    """Return `array[offset]`, a float32 or a complex64, repeated to fill a vector."""
    item = ir.DoubleType() if array.dtype == types.complex64 else _FLOAT

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeat(builder, _address(context, builder, array, *arguments, item), 2 * LANES)

    return _vector(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write a vector from `array[offset]` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _address(context, builder, array, *arguments[:2], _VECTOR)
        builder.store(arguments[2], pointer, align=4)

    return types.void(array, types.intp, _vector), emit


@intrinsic
def multiply_add(_: Any, first: Any, second: Any, total: Any) -> Any:
    """Return `total` + `first` × `second`, float by float."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[0], arguments[1], flags=_FAST)
        return builder.fadd(product, arguments[2], flags=_FAST)

    return _vector(_vector, _vector, _vector), emit


@intrinsic
def multiply(_: Any, first: Any, second: Any) -> Any:
    """Return the complex product."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = arguments
        straight = builder.fmul(a, _reorder(builder, b, _REAL), flags=_FAST)
        crossed = builder.fmul(_reorder(builder, a, _SWAP), _reorder(builder, b, _IMAGINARY))
        # LLVM turns this blend of a difference and a sum into one fmaddsub.
        difference = builder.fsub(straight, crossed, flags=_FAST)
        total = builder.fadd(straight, crossed, flags=_FAST)
        order = [lane + 2 * LANES * (lane & 1) for lane in range(2 * LANES)]
        return _shuffle(builder, difference, total, order)

    return _vector(_vector, _vector), emit


@intrinsic
def separate(_: Any, first: Any, second: Any) -> Any:
    """Return `first` + conj(`second`) and `first` − conj(`second`)."""
    result = types.UniTuple(_vector, 2)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = arguments
        parts = [
            builder.fadd(a, builder.fmul(b, _signs(sign, -sign), flags=_FAST), flags=_FAST)
            for sign in (1.0, -1.0)
        ]
        return context.make_tuple(builder, result, parts)

    return result(_vector, _vector), emit


@intrinsic
def load_transposed(_: Any, array: Any, offset: Any, stride: Any) -> Any:
    """Return the eight columns of the 8 × 8 block whose rows are `stride` apart."""
    result = types.UniTuple(_vector, LANES)
    pairs = ir.VectorType(ir.DoubleType(), LANES)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, start, step = arguments
        starts = [builder.add(start, builder.mul(step, step.type(row))) for row in range(LANES)]
        rows = [
            builder.load(_address(context, builder, array, data, at, pairs), align=4)
            for at in starts
        ]
        for bit in (4, 2, 1):
            low = [lane + LANES - bit if lane & bit else lane for lane in range(LANES)]
            high = [lane + LANES if lane & bit else lane + bit for lane in range(LANES)]
            rows = [
                _shuffle(builder, rows[row & ~bit], rows[row | bit], high if row & bit else low)
                for row in range(LANES)
            ]
        return context.make_tuple(builder, result, [builder.bitcast(r, _VECTOR) for r in rows])

    return result(array, types.intp, types.intp), emit


@intrinsic
def add_four_taps(
    _: Any, target: Any, offset: Any, values: Any, index: Any, taps: Any, row: Any
) -> Any:
    """Do `target[offset : offset + 4] += values[index] * taps[4 * row : 4 * row + 4]`.

    `target` and `values` are complex64, and `taps` is float32.
    """
    half, four = ir.VectorType(_FLOAT, LANES), ir.VectorType(_FLOAT, 4)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        cells = _address(context, builder, target, *arguments[:2], half)
        source = _address(context, builder, values, *arguments[2:4], ir.DoubleType())
        first_tap = builder.mul(arguments[5], cgutils.intp_t(4))
        weights = builder.load(
            _address(context, builder, taps, arguments[4], first_tap, four), align=4
        )
        weights = _reorder(builder, weights, [0, 0, 1, 1, 2, 2, 3, 3])
        product = builder.fmul(weights, _repeat(builder, source, LANES), flags=_FAST)
        builder.store(builder.fadd(product, builder.load(cells, align=4), flags=_FAST), cells, 4)

    return types.void(target, types.intp, values, types.intp, taps, types.intp), emit
