"""Weighting a volume's spectrum, and spreading it along k'z."""

import math

import numpy as np
from numpy.typing import NDArray

from axicon._arrays import Complex, Floats, Real
from axicon._methods.simd.jit import kernel
from axicon._methods.simd.moves import add_four_taps

STEPS = 2048
"""The length of a window's table, and half that of a turn's."""

FRACTIONS = 1024


@kernel
def spread_in_3d(
    spectrum: Complex,
    columns: tuple[Floats, Floats],
    rows: Real,
    windows: tuple[float, Real],
    axial: tuple[float, float],
    lookup: tuple[Real, Complex],
    k_space: Complex,
) -> None:
    """Add `spectrum` (k'y, k'x, k) to `k_space` (k'y, k'x, k'z), which is periodic in k'z.

    Parameters
    ----------
    rows
        At each frequency: k, and the transmit's kx, ky and kz.
    windows
        The sine of the widest echo. Then gains over the square of a sine's share of that, and over
        the direction cosines along x and y.
    axial
        The depth that the inverse FFT's first point stands for, and the cells in a rad/m.
    lookup
        The taps at each fraction of a cell, and one turn of a phasor.
    """
    (widest, tables), (taps, turns), size, count = windows, lookup, k_space.shape[2], rows.shape[1]
    steps, over_k = np.float32(STEPS), np.float32(1) / rows[0]
    per_share, per_turn = np.float32(STEPS / widest**2), np.float32(axial[0] / (2 * math.pi))
    per_place, lift = (
        np.float32(axial[1] / size),
        np.float32(math.ceil(2 * rows[0, -1] * axial[1] / size)),
    )
    found, values = np.empty((5, count), np.int32), np.empty(count, np.complex64)
    line = np.zeros(size + 5, np.complex64)
    for row in range(spectrum.shape[0]):
        for column in range(spectrum.shape[1]):
            kx, ky = np.float32(columns[0][column]), np.float32(columns[1][row])
            for n in range(count):  # This loop vectorises, and the next cannot.
                across, up = abs(kx - rows[1, n]) * over_k[n], abs(ky - rows[2, n]) * over_k[n]
                squared = min(across * across + up * up, np.float32(1))
                kz = rows[0, n] * np.sqrt(np.float32(1) - squared) + rows[3, n]
                turn, place = kz * per_turn, kz * per_place + lift
                found[0, n], found[1, n], found[2, n] = (
                    squared * per_share,
                    across * steps,
                    up * steps,
                )
                found[3, n] = np.int32((turn - np.floor(turn)) * 2 * steps) & (2 * STEPS - 1)
                found[4, n] = (place - np.floor(place)) * np.float32(size * FRACTIONS) + np.float32(
                    0.5
                )
            source, heard = spectrum[row, column], False
            for n in range(count):
                if found[0, n] < STEPS:
                    gain = tables[0, np.uintp(found[0, n])] * tables[1, np.uintp(found[1, n])]
                    gain *= tables[2, np.uintp(found[2, n])]
                    value = source[n] * turns[np.uintp(found[3, n])]
                    values[n], heard = complex(value.real * gain, value.imag * gain), True
                    cell, fraction = found[4, n] >> 10, found[4, n] & (FRACTIONS - 1)
                    add_four_taps(line, cell, values, n, taps, 4 * fraction)
            if heard:  # The line starts one cell early, and runs on past the end.
                target = k_space[row, column]
                for cell in range(size):
                    target[cell] += line[cell + 1]
                target[size - 1] += line[0]
                for cell in range(4):
                    target[cell] += line[size + 1 + cell]
                line[:] = 0


@kernel
def spread_fours(
    spectrum: Complex,
    columns: tuple[Floats, Floats],
    rows: Real,
    windows: tuple[float, Real],
    axial: tuple[float, float],
    lookup: tuple[Real, Complex, Complex],
    k_space: Complex,
) -> None:
    """As `spread_in_3d`, for a cosine and a sine at each of the `columns`. It overwrites.

    `rows` are k, the transmit's kz and a gain. `lookup` ends with a factor for each cell.
    """
    (widest, tables), (taps, turns, shift) = windows, lookup
    size, count, steps = k_space.shape[2], rows.shape[1], np.float32(STEPS)
    over_k, per_share = np.float32(1) / rows[0], np.float32(STEPS / widest**2)
    per_turn, per_place = np.float32(axial[0] / (2 * math.pi)), np.float32(axial[1] / size)
    per_cell = np.float32(size * FRACTIONS)
    found, factors = np.empty((5, count), np.int32), np.empty(count, np.complex64)
    values, lines = np.empty((4, count), np.complex64), np.zeros((4, size + 5), np.complex64)
    a, b, c, d = values[0], values[1], values[2], values[3]
    to_a, to_b, to_c, to_d = lines[0], lines[1], lines[2], lines[3]
    for row in range(columns[1].size):
        for column in range(columns[0].size):
            kx, ky = np.float32(columns[0][column]), np.float32(columns[1][row])
            for n in range(count):
                across, up = kx * over_k[n], ky * over_k[n]
                squared = min(across * across + up * up, np.float32(1))
                kz = rows[0, n] * np.sqrt(np.float32(1) - squared) + rows[1, n]
                turn, place = kz * per_turn, kz * per_place
                found[0, n], found[1, n] = squared * per_share, across * steps
                found[2, n] = up * steps
                found[3, n] = np.int32((turn - np.floor(turn)) * 2 * steps) & (2 * STEPS - 1)
                found[4, n] = (place - np.floor(place)) * per_cell + np.float32(0.5)
            first = count  # The angle widens as the frequency falls.
            while first and found[0, first - 1] < STEPS:
                n = first = first - 1
                gain = tables[0, np.uintp(found[0, n])] * tables[1, np.uintp(found[1, n])]
                gain *= tables[2, np.uintp(found[2, n])] * rows[2, n]
                turned = turns[np.uintp(found[3, n])]
                factors[n] = complex(turned.real * gain, turned.imag * gain)
            for part in range(4):
                source = spectrum[2 * row + (part >> 1), 2 * column + (part & 1), first:]
                weighted, weights = values[part, first:], factors[first:]
                for n in range(source.size):
                    weighted[n] = source[n] * weights[n]
            for n in range(first, count):
                cell, tap = found[4, n] >> 10, 4 * (found[4, n] & (FRACTIONS - 1))
                add_four_taps(to_a, cell, a, n, taps, tap)
                add_four_taps(to_b, cell, b, n, taps, tap)
                add_four_taps(to_c, cell, c, n, taps, tap)
                add_four_taps(to_d, cell, d, n, taps, tap)
            for part in range(4):
                line, target = lines[part], k_space[2 * row + (part >> 1), 2 * column + (part & 1)]
                line[size] += line[0]
                for cell in range(1, 5):
                    line[cell] += line[size + cell]
                for cell in range(size):
                    target[cell] = line[cell + 1] * shift[cell]
                line[:] = 0


@kernel
def weigh(
    columns: tuple[Floats, Floats], k: Floats, windows: tuple[float, Real], gains: Real, kz: Real
) -> None:
    """Fill the `gains` and the `kz` of (k, ky, kx), for an unsteered spectrum."""
    widest, tables = windows
    for n in range(k.size):
        for row in range(gains.shape[1]):
            for column in range(gains.shape[2]):
                across, up = abs(columns[0][column]) / k[n], abs(columns[1][row]) / k[n]
                squared = min(across * across + up * up, 1.0)
                kz[n, row, column] = k[n] * math.sqrt(1 - squared)
                share, gain = int(squared / widest**2 * STEPS), 0.0
                if share < STEPS:
                    gain = tables[1, int(across * STEPS)] * tables[2, int(up * STEPS)]
                    gain *= tables[0, share]
                gains[n, row, column] = gain


@kernel
def scatter(values: Complex, places: NDArray[np.int64], taps: Real, lines: Complex) -> None:
    """Add `values` (line, k) to `lines`, from the first tap's `places` in fractions of a cell."""
    for line in range(len(lines)):
        for n in range(values.shape[1]):
            cell, fraction = divmod(places[line, n], FRACTIONS)
            add_four_taps(lines[line], cell, values[line], n, taps, 4 * fraction)
