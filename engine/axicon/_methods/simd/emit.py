"""Writing LLVM's vector instructions as arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from axicon._methods.simd.jit import LANES

FLOAT = ir.FloatType()
VECTOR = ir.VectorType(FLOAT, LANES)
FUSE = ("contract",)


def address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    """Return a pointer to item `offset` of a Numba array of type `kind`."""
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def advance(builder: Any, pointer: Any, items: int, stride: Any = None) -> Any:
    """Return `pointer` moved by `items` × `stride`."""
    step = ir.IntType(64)(items)
    return builder.gep(pointer, [step if stride is None else builder.mul(step, stride)])


def read(builder: Any, pointer: Any, kind: Any) -> Any:
    """Load a value of any type, with no promise of alignment."""
    return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=1)


def write(builder: Any, pointer: Any, value: Any) -> None:
    """Store a value of any type, with no promise of alignment."""
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=1)


def shuffle(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    """Return the lanes `order` of two vectors laid end to end."""
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), list(order))
    return builder.shuffle_vector(first, second, mask)


def repeat(builder: Any, item: Any, count: int = LANES) -> Any:
    """Return a vector of `count` copies of a scalar."""
    empty = ir.Constant(ir.VectorType(item.type, 1), None)
    single = builder.insert_element(empty, item, ir.IntType(32)(0))
    return shuffle(builder, single, single, [0] * count)


def transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Return the columns of a square matrix of vectors."""
    size = len(rows)
    for bit in (1 << power for power in range(size.bit_length() - 1)):
        low = [lane + size - bit if lane & bit else lane for lane in range(size)]
        high = [lane + size if lane & bit else lane + bit for lane in range(size)]
        rows = [
            shuffle(builder, rows[row & ~bit], rows[row | bit], high if row & bit else low)
            for row in range(size)
        ]
    return rows


@dataclass(frozen=True)
class Value:
    """`LANES` complex numbers in two registers. Arithmetic on it emits instructions."""

    builder: Any
    real: Any
    imag: Any

    @classmethod
    def load(cls, builder: Any, pointer: Any) -> "Value":
        """Read the real parts, then the imaginary parts."""
        imag = advance(builder, builder.bitcast(pointer, VECTOR.as_pointer()), 1)
        return cls(builder, read(builder, pointer, VECTOR), read(builder, imag, VECTOR))

    def store(self, pointer: Any) -> None:
        """Write in the order that `load` reads."""
        write(self.builder, pointer, self.real)
        imag = advance(self.builder, self.builder.bitcast(pointer, VECTOR.as_pointer()), 1)
        write(self.builder, imag, self.imag)

    def _both(self, operation: Any, real: Any, imag: Any) -> "Value":
        return Value(
            self.builder,
            operation(self.real, real, flags=FUSE),
            operation(self.imag, imag, flags=FUSE),
        )

    def __add__(self, other: "Value") -> "Value":
        return self._both(self.builder.fadd, other.real, other.imag)

    def __sub__(self, other: "Value") -> "Value":
        return self._both(self.builder.fsub, other.real, other.imag)

    def __mul__(self, other: "Value") -> "Value":
        return self.scaled(other.real) + self.scaled(other.imag).times_j()

    def scaled(self, factor: Any) -> "Value":
        """Return the product with a real vector or a Python float."""
        if isinstance(factor, float):
            factor = ir.Constant(VECTOR, [factor] * LANES)
        return self._both(self.builder.fmul, factor, factor)

    def times_j(self) -> "Value":
        """Return the product with j, which LLVM folds into the next sum."""
        return Value(self.builder, self.builder.fneg(self.imag), self.real)

    def conjugate(self) -> "Value":
        return Value(self.builder, self.real, self.builder.fneg(self.imag))
