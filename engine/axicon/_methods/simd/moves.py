"""Moving data: transposes, scattered updates and prefetches."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from axicon._methods.simd import emit
from axicon._methods.simd.emit import FLOAT, FUSE, VECTOR
from axicon._methods.simd.jit import LANES


@intrinsic
def transpose(
    _: Any, source: Any, rows: Any, shift: Any, target: Any, offset: Any, stride: Any, bias: Any
) -> Any:
    """Transpose one square block, whose row i starts at `source[rows[i] + shift]`.

    Column i is written from `target[offset + i * stride]` on, less the float32 array `bias`
    unless that is None. The source is int16 or float32, and the target float32.
    """
    row_type = {types.int16: ir.VectorType(ir.IntType(16), LANES), types.float32: VECTOR}[
        source.dtype
    ]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = emit.address(context, builder, source, arguments[0], arguments[2])
        table = emit.address(context, builder, rows, arguments[1], cgutils.intp_t(0))
        offsets = [builder.load(emit.advance(builder, table, i)) for i in range(LANES)]
        block = [emit.read(builder, builder.gep(start, [at]), row_type) for at in offsets]
        end = emit.address(context, builder, target, *arguments[3:5])
        for index, column in enumerate(emit.transposed(builder, block)):
            value = builder.sitofp(column, VECTOR) if source.dtype == types.int16 else column
            if bias != types.none:
                level = emit.address(context, builder, bias, arguments[6], cgutils.intp_t(0))
                value = builder.fsub(value, emit.read(builder, level, VECTOR))
            emit.write(builder, emit.advance(builder, end, index, arguments[5]), value)

    return types.void(source, rows, types.intp, target, types.intp, types.intp, bias), generate


@intrinsic
def add_four_taps(
    _: Any, target: Any, offset: Any, values: Any, index: Any, taps: Any, first: Any
) -> Any:
    """Do `target[offset : offset + 4] += values[index] * taps[first : first + 4]`.

    `target` and `values` are complex64, and `taps` is float32.
    """
    cells = ir.VectorType(FLOAT, 8)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, value, weights = (
            emit.address(context, builder, kind, *arguments[at : at + 2])
            for kind, at in ((target, 0), (values, 2), (taps, 4))
        )
        value = emit.repeat(builder, emit.read(builder, value, ir.DoubleType()), 4)
        weights = emit.read(builder, weights, ir.VectorType(FLOAT, 4))
        weights = emit.shuffle(builder, weights, weights, [0, 0, 1, 1, 2, 2, 3, 3])
        product = builder.fmul(weights, builder.bitcast(value, cells), flags=FUSE)
        emit.write(builder, to, builder.fadd(product, emit.read(builder, to, cells), flags=FUSE))

    return types.void(target, types.intp, values, types.intp, taps, types.intp), generate


@intrinsic
def blend_sixteen(
    _: Any, source: Any, offset: Any, stride: Any, taps: Any, down: Any, across: Any
) -> Any:
    """Return the weighted sum of 4 × 4 complex64 cells from `source[offset]`, in rows of `stride`.

    The rows' weights are `taps[down : down + 4]`, and the columns' start at `across`.
    """
    cells = ir.VectorType(FLOAT, 8)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        corner = emit.address(context, builder, source, *arguments[:2])
        rows, columns = (
            emit.address(context, builder, taps, arguments[3], a) for a in arguments[4:]
        )
        total = ir.Constant(cells, None)
        for row in range(4):
            values = emit.read(builder, emit.advance(builder, corner, row, arguments[2]), cells)
            weight = emit.repeat(builder, builder.load(emit.advance(builder, rows, row)), 8)
            term = builder.fmul(values, weight, flags=FUSE)
            total = builder.fadd(total, term, flags=FUSE) if row else term
        weights = emit.read(builder, columns, ir.VectorType(FLOAT, 4))
        total = builder.fmul(
            total, emit.shuffle(builder, weights, weights, [0, 0, 1, 1, 2, 2, 3, 3])
        )
        for size in (4, 2):
            halves = (range(size), range(size, 2 * size))
            total = builder.fadd(*(emit.shuffle(builder, total, total, half) for half in halves))
        parts = [builder.extract_element(total, ir.IntType(32)(lane)) for lane in range(2)]
        return cgutils.make_anonymous_struct(builder, parts)

    whole = types.intp
    return types.complex64(source, whole, whole, taps, whole, whole), generate


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for the cache line of `array[offset]`. An offset past the end is harmless."""
    byte, word = cgutils.voidptr_t, ir.IntType(32)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        pointer = builder.bitcast(emit.address(context, builder, array, *arguments), byte)
        builder.call(function, [pointer, word(0), word(3), word(1)])

    return types.void(array, types.intp), generate
