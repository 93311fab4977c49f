"""The pulse interval and the frames' times, and what to say where the sequence leaves them open."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import UNKNOWN_TIMING
from axicon._arrays import Floats
from axicon._formats.reading import Reading
from axicon._formats.verasonics.sequencer import OVERHEAD, UNPACED, Gap
from axicon._quantities import INTERVAL

_CLOSE = 0.01  # Times that differ by less than this share count as equal.
# In frame intervals. The first is a gap that no ensemble is laid across, whatever lies around it.
_PAUSE, _SHORTEST_PAUSE = 20.0, 1.5


class Timing(NamedTuple):
    """As in `Found`."""

    pulse_interval: float | None = None
    frame_times: Floats | None = None


class _Spans(NamedTuple):
    """From some records to others. A time with a wait, or that is unpaced, is a lower limit."""

    seconds: Floats
    error: Floats
    has_wait: NDArray[np.bool_]
    is_unpaced: NDArray[np.bool_]

    @property
    def is_open(self) -> NDArray[np.bool_]:
        return self.has_wait | self.is_unpaced


def time_frames(turns: NDArray[np.intp], gaps: Sequence[Gap], reading: Reading) -> Timing:
    """Return the timing of records. `turns` is (frame, transmit), and indexes `gaps`."""
    rows = [
        (gap.seconds, OVERHEAD * gap.n_overheads, bool(gap.waits - {UNPACED}), UNPACED in gap.waits)
        for gap in gaps
    ]
    totals = np.cumsum([(0.0, 0.0, 0.0, 0.0), *rows], axis=0)

    def spans(first: NDArray[np.intp], last: NDArray[np.intp]) -> _Spans:
        seconds, error, n_waits, n_unpaced = (totals[last.ravel()] - totals[first.ravel()]).T
        return _Spans(seconds.round(9), error, n_waits > 0, n_unpaced > 0)

    turns, (n_frames, count) = np.sort(turns), turns.shape
    frames = spans(turns[:-1, 0], turns[1:, 0])
    pulses = spans(turns[:, :-1], turns[:, 1:]) if count > 1 else frames
    waits = {wait for gap in gaps[turns.min() : turns.max()] for wait in gap.waits}
    commands = " and ".join(sorted(waits - {UNPACED})[:5])
    if turns.size == 1:
        pulses = spans(turns, turns + 1)
    interval = _pulse_interval(pulses, is_within_frames=count > 1, reading=reading)
    if n_frames > 1:
        timing = _time_several(frames, interval, count, commands, reading)
    elif pulses.is_unpaced.any():
        timing = Timing()
    else:
        timing = Timing(interval, np.zeros(1))
        if commands and not reading.supplied.pulse_interval:
            reading.assumptions.append(
                f"The time between transmits is not known, because of {commands} in the sequence. "
                "The least that it allows is used."
            )
    if timing.frame_times is not None and not (np.diff(timing.frame_times) > 0).all():
        return Timing()
    is_plausible = INTERVAL.low <= (timing.pulse_interval or 0) <= INTERVAL.high
    return timing if is_plausible else timing._replace(pulse_interval=None)


def _pulse_interval(pulses: _Spans, *, is_within_frames: bool, reading: Reading) -> float:
    seconds = pulses.seconds if pulses.is_open.all() else pulses.seconds[~pulses.is_open]
    if not is_within_frames or np.ptp(seconds) <= _CLOSE * seconds.min():
        return _usual(seconds)
    if not (reading.supplied.pulse_interval or pulses.is_unpaced.any()):
        reading.assumptions.append(
            f"A frame's transmits are {_ms(seconds.min())} to {_ms(seconds.max())} apart, and "
            "their mean is taken as the pulse interval. Whole frames keep their own times, but "
            "whatever times single transmits, such as recursive compounding, is not exact."
        )
    return float(seconds.mean())


def _time_several(
    frames: _Spans, interval: float, count: int, commands: str, reading: Reading
) -> Timing:
    notes, given = reading.assumptions, reading.supplied.pulse_interval
    seconds, is_counted = frames.seconds, _are_between_blocks(frames.is_open)
    breaks = (
        frames.is_open if is_counted else frames.has_wait & _are_between_blocks(frames.has_wait)
    )
    usual = _usual(seconds[~breaks])
    is_untimed = bool(frames.is_unpaced[~breaks].any())
    error = float((frames.error / np.maximum(seconds, OVERHEAD))[~breaks].max())
    is_exact = is_counted and error <= _CLOSE
    cause = f"because of {commands or UNPACED} in the sequence"
    remedy = "Give pulse_interval when the file is opened" + (
        f": the time between frames, divided by their {count} transmits." if count > 1 else "."
    )

    # A pulse interval that only repeats the file's own says nothing new about its frames.
    if given and not (is_exact and abs(given - interval) <= _CLOSE * interval):
        period = count * given
        is_pause = seconds > _SHORTEST_PAUSE * (max(usual, period) if is_untimed else usual)
        seconds = period + np.where(is_pause, seconds - usual, 0.0)
        is_too_soon = period < (1 - _CLOSE - error) * usual
        if is_too_soon or (is_exact and period > (1 + _CLOSE) * usual):
            notes.append(
                f"{UNKNOWN_TIMING} for sure. The pulse_interval that was given puts them "
                f"{_ms(period)} apart, which is used, and the sequence "
                f"{'' if is_exact else 'at least '}{_ms(usual)}."
            )
    elif is_untimed:
        if commands:
            notes.append(f"{UNKNOWN_TIMING}, {cause}. {remedy}")
        return Timing()
    elif not is_counted:
        notes.append(
            f"{UNKNOWN_TIMING}, {cause}. The least that it allows is used, {_ms(usual)}, so "
            f"speeds are upper limits. {remedy}"
        )
        # With no times of their own, frames also follow the pulse interval of a recipe.
        if np.allclose(seconds, count * interval, rtol=1e-6, atol=0) and interval <= INTERVAL.high:
            return Timing(interval)
    elif not is_exact:
        notes.append(
            f"{UNKNOWN_TIMING} to better than {100 * error:.0f} %, and nor are speeds. The "
            "acquisitions and any noop outlast timeToNextAcq, so the scanner's overhead counts, "
            f"which is taken as {1e6 * OVERHEAD:g} µs. {remedy}"
        )
    if breaks.any():
        seconds = np.where(breaks, np.maximum(seconds, _PAUSE * _usual(seconds[~breaks])), seconds)
        notes.append(
            f"{UNKNOWN_TIMING} from one block of them to the next, {cause}. Each such gap is "
            f"taken as a pause of at least {_ms(seconds[breaks].min())}. Speeds within a block are "
            "right, but the times of later blocks are not."
        )
    return Timing(interval, np.append(0.0, np.cumsum(seconds)))


def _are_between_blocks(gaps: NDArray[np.bool_]) -> bool:
    """Say whether marked gaps leave every frame a neighbour, but perhaps the first and last."""
    return not (gaps.all() or (gaps[1:] & gaps[:-1]).any())


def _usual(seconds: Floats) -> float:
    return float(np.sort(seconds)[(seconds.size - 1) // 2])


def _ms(seconds: float) -> str:
    return f"{1e3 * seconds:.4g} ms"
