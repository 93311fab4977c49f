"""A forward FFT of `LANES` signals at once, one in each lane.

FFTW vectorises inside a single transform, and so spends much of its time on shuffles. Channel
data brings many transforms of one size, which need none. This is the plain in-place
decimation-in-frequency algorithm; its output stays in digit-reversed order, since the kernels
that follow pick their bins from a table anyway.
"""

import cmath
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from axicon._methods.simd import emit
from axicon._methods.simd.emit import Value
from axicon._methods.simd.jit import LANES, kernel
from axicon._methods.simd.lanes import SLOT

# What one pass costs per point, in cycles. AVX2 has half as many registers as AVX-512, and a long
# butterfly does not fit in them.
_PASS_COST = {
    16: {3: 5.0, 4: 5.2, 5: 6.3, 6: 6.3, 8: 7.0},
    8: {3: 5.0, 4: 5.2, 5: 7.6, 6: 8.0, 8: 11.5},
}[LANES]
_LEVEL_1_CACHE = 28_000


@dataclass(frozen=True)
class LaneFFT:
    """A transform's schedule.

    Attributes
    ----------
    passes
        Rows of (radix, first slot, stop slot, slots between a butterfly's points, first twiddle).
    twiddles
        float32 pairs.
    slots
        Where each bin of the result lies.
    """

    passes: NDArray[np.int64]
    twiddles: NDArray[np.float32]
    slots: NDArray[np.int64]

    @classmethod
    def of(cls, size: int) -> "LaneFFT":
        """Plan a size that `lane_fft_size` returned."""
        radices = _cheapest(size)[1]
        spans = [size // math.prod(radices[: level + 1]) for level in range(len(radices))]
        tables = [
            np.exp(-2j * np.pi * np.outer(np.arange(span), np.arange(1, radix)) / (radix * span))
            for radix, span in zip(radices, spans, strict=True)
        ]
        starts = np.cumsum([0] + [2 * table.size for table in tables])

        def schedule(level: int, first: int, stop: int) -> Iterator[tuple[int, ...]]:
            yield radices[level], first, stop, spans[level], starts[level]
            if level + 1 < len(radices):
                # Finish each part while it is in the nearest cache.
                whole = 4 * SLOT * (stop - first) <= _LEVEL_1_CACHE
                step = stop - first if whole else spans[level]
                for part in range(first, stop, step):
                    yield from schedule(level + 1, part, part + step)

        twiddles = np.concatenate([table.ravel() for table in tables]).astype(np.complex64)
        slots = np.arange(size).reshape(radices).T.ravel()
        return cls(np.array(list(schedule(0, 0, size))), twiddles.view(np.float32), slots)


def lane_fft_size(minimum: float, *, multiple: int = 1, cost_per_point: float = 0.0) -> int:
    """Return the cheapest size of at least `minimum`, given what each point costs elsewhere."""
    least = max(math.ceil(minimum), 8)
    bases = (multiple * 3**threes * 5**fives for threes in range(6) for fives in range(4))
    sizes: Iterator[int] = (base << max(math.ceil(math.log2(least / base)), 0) for base in bases)
    return min(sizes, key=lambda size: size * (_cheapest(size)[0] + cost_per_point))


@functools.cache
def _cheapest(size: int) -> tuple[float, tuple[int, ...]]:
    """Return the cost per point of the best radices for `size`, and those radices."""
    cost: float = 0.0 if size == 1 else math.inf
    radices: tuple[int, ...] = ()
    for radix, own in _PASS_COST.items():
        if size % radix == 0:
            rest, others = _cheapest(size // radix)
            cost, radices = min((cost, radices), (own + rest, (radix, *others)))
    # Odd factors go last, so that no pass steps by a power of two and thrashes the cache.
    return cost, tuple(sorted(radices, key=lambda radix: (-(radix & -radix), -radix)))


def _dft(points: list[Value]) -> list[Value]:
    """Emit a short DFT in registers."""
    size = len(points)
    if size == 2 or size % 2:
        return _prime_dft(points)
    half = size // 2
    if half % 2:  # Good and Thomas's indexing needs no twiddles.
        even = _dft(points[::2])
        odd = _dft([points[(2 * n + half) % size] for n in range(half)])
        return [
            even[k % half] - odd[k % half] if k % 2 else even[k % half] + odd[k % half]
            for k in range(size)
        ]
    even = _dft(points[::2])
    odd = [_turn(value, k, size) for k, value in enumerate(_dft(points[1::2]))]
    return [*map(Value.__add__, even, odd), *map(Value.__sub__, even, odd)]


def _prime_dft(points: list[Value]) -> list[Value]:
    size, first = len(points), points[0]
    if size == 2:
        return [first + points[1], first - points[1]]
    half = range(1, size // 2 + 1)
    sums = [points[n] + points[-n] for n in half]
    differences = [points[n] - points[-n] for n in half]
    result = [sum(sums, first)] * size
    for k in half:
        angles = [2 * math.pi * k * n / size for n in half]
        even = sum(map(Value.scaled, sums, map(math.cos, angles)), first)
        odd, *rest = map(Value.scaled, differences, map(math.sin, angles))
        odd = sum(rest, odd).times_j()
        result[k], result[-k] = even - odd, even + odd
    return result


def _turn(value: Value, steps: int, size: int) -> Value:
    """Multiply by exp(−j2π steps / size)."""
    if 4 * steps % size == 0:
        for _ in range(-4 * steps // size % 4):
            value = value.times_j()
        return value
    factor = cmath.exp(-2j * math.pi * steps / size)
    return (value + value.times_j().scaled(factor.imag / factor.real)).scaled(factor.real)


@intrinsic(prefer_literal=True)
def _butterfly(_: Any, radix: Any, data: Any, at: Any, step: Any, twiddles: Any, first: Any) -> Any:
    """Transform `radix` slots `step` floats apart in place. `twiddles` may be None."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = emit.address(context, builder, data, *arguments[1:3])
        pointers = [
            emit.advance(builder, start, n, arguments[3]) for n in range(radix.literal_value)
        ]
        for index, value in enumerate(_dft([Value.load(builder, p) for p in pointers])):
            if index and twiddles != types.none:
                table = emit.address(context, builder, twiddles, *arguments[4:6])
                parts = (emit.advance(builder, table, 2 * index - part) for part in (2, 1))
                value *= Value(builder, *(emit.repeat(builder, builder.load(p)) for p in parts))
            value.store(pointers[index])

    return types.void(radix, data, types.intp, types.intp, twiddles, types.intp), generate


def _pass(radix: int) -> Any:
    def run(
        data: NDArray[np.float32], row: NDArray[np.int64], twiddles: NDArray[np.float32]
    ) -> None:
        first, stop, span, table = row[1], row[2], row[3], row[4]
        for block in range(first, stop, radix * span):
            _butterfly(radix, data, block * SLOT, span * SLOT, None, 0)
            for point in range(1, span):
                at, turns = (block + point) * SLOT, table + 2 * (radix - 1) * point
                _butterfly(radix, data, at, span * SLOT, twiddles, turns)

    # Cached kernels are linked by name, and may have been compiled by different processes.
    run.__qualname__ += f"_{radix}"
    return kernel(run)


_pass_3, _pass_4, _pass_5, _pass_6, _pass_8 = map(_pass, _PASS_COST)


@kernel
def transform(
    data: NDArray[np.float32], passes: NDArray[np.int64], twiddles: NDArray[np.float32]
) -> None:
    """Transform `data`, shaped (point, `SLOT`), in place."""
    for index in range(passes.shape[0]):
        row = passes[index]
        if row[0] == 3:
            _pass_3(data, row, twiddles)
        elif row[0] == 4:
            _pass_4(data, row, twiddles)
        elif row[0] == 5:
            _pass_5(data, row, twiddles)
        elif row[0] == 6:
            _pass_6(data, row, twiddles)
        else:
            _pass_8(data, row, twiddles)
