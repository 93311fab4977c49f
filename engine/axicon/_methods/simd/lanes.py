"""A Numba type for `LANES` complex numbers, with +, − and ×.

In memory it is `SLOT` floats: the real parts, then the imaginary parts.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from axicon._methods.simd import emit
from axicon._methods.simd.emit import VECTOR, Value
from axicon._methods.simd.jit import LANES

SLOT = 2 * LANES


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="axicon_lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.ArrayType(VECTOR, 2))


def _unwrap(builder: Any, lanes: Any) -> Value:
    return Value(builder, *cgutils.unpack_tuple(builder, lanes, 2))


def _wrap(value: Value) -> Any:
    return cgutils.pack_array(value.builder, [value.real, value.imag])


def _define(operation: Any) -> None:
    @intrinsic
    def apply(_: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            left = _unwrap(builder, arguments[0])
            if second == _lanes:
                return _wrap(operation(left, _unwrap(builder, arguments[1])))
            return _wrap(left.scaled(emit.repeat(builder, arguments[1])))

        return _lanes(first, second), generate

    @overload(operation, strict=False)
    def choose(first: Any, second: Any) -> Any:
        scaling = operation is operator.mul and second == types.float32
        if first == _lanes and (second == _lanes or scaling):
            return lambda first, second: apply(first, second)
        return None


for _operation in (operator.add, operator.sub, operator.mul):
    _define(_operation)


@intrinsic
def zero(_: Any) -> Any:
    """Return zeros."""
    return _lanes(), lambda *_: ir.Constant(ir.ArrayType(VECTOR, 2), None)


@intrinsic
def conjugate(_: Any, lanes: Any) -> Any:
    """Return the complex conjugate."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _wrap(_unwrap(builder, arguments[0]).conjugate())

    return _lanes(_lanes), generate


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Return the slot that starts at `array[offset]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _wrap(Value.load(builder, emit.address(context, builder, array, *arguments)))

    return _lanes(array, types.intp), generate


@intrinsic
def load_packed(_: Any, array: Any, offset: Any) -> Any:
    """Return 65,536 times the numbers held as two int16 in each int32, the real part above.

    The imaginary part's bits stay in the real part as a fraction, which saves an instruction.
    """
    integers = ir.VectorType(ir.IntType(32), LANES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        packed = emit.read(builder, emit.address(context, builder, array, *arguments), integers)
        lower = builder.shl(packed, ir.Constant(integers, [16] * LANES))
        return _wrap(Value(builder, builder.sitofp(packed, VECTOR), builder.sitofp(lower, VECTOR)))

    return _lanes(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write a slot from `array[offset]` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _unwrap(builder, arguments[2]).store(emit.address(context, builder, array, *arguments[:2]))

    return types.void(array, types.intp, _lanes), generate


@intrinsic
def interleave(_: Any, lanes: Any) -> Any:
    """Return the floats in the order of a complex64 array, ready to be stored in one."""
    order = [lane // 2 + lane % 2 * LANES for lane in range(SLOT)]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = _unwrap(builder, arguments[0])
        halves = (
            emit.shuffle(builder, value.real, value.imag, half)
            for half in (order[:LANES], order[LANES:])
        )
        return _wrap(Value(builder, *halves))

    return _lanes(_lanes), generate
