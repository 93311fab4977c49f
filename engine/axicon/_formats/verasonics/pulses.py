"""`TX` and `TW`: what each transmit sends."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from axicon._arrays import Floats
from axicon._formats.matlab.tree import Struct
from axicon._formats.reading import Reading
from axicon._formats.verasonics.transducer import Transducer


@dataclass(frozen=True, eq=False)
class Waveform:
    """One entry of `TW`.

    Attributes
    ----------
    shape
        Equal for waveforms that differ only in sign or strength.
    polarity
        1 or -1, once or for each element.
    strength
        The amplitude at `frequency`, as a share of a square wave's.
    peak
        The time to the echo's peak, in periods of `Trans.frequency`.
    """

    shape: object
    polarity: Floats
    peak: float
    is_parametric: bool = False
    frequency: float | None = None
    strength: float = 1.0
    duration: float = 0.0


@dataclass(frozen=True, eq=False)
class Pulse:
    """One entry of `TX`. `delays`, in s, and `weights`, with the polarity, are for each element."""

    delays: Floats
    weights: Floats
    waveform: Waveform


class Pulses:
    """A workspace's transmits, each read when it is first asked for. Indices count from 0."""

    def __init__(self, workspace: Struct, trans: Transducer, reading: Reading) -> None:
        self._tx, self._tw = workspace.struct("TX"), workspace.struct("TW")
        self._trans, self._reading = trans, reading
        self._first_signs: dict[object, float] = {}
        self.n_stored = len(self._tx.column("Delay"))
        self.pulse = functools.cache(self._read_pulse)
        self.duration = functools.cache(self._read_duration)
        self.is_extended = functools.cache(self._read_is_extended)
        self.is_silent = functools.cache(self._read_is_silent)
        self._waveform = functools.cache(self._read_waveform)

    def waveform(self, transmit: int) -> Waveform:
        return self._waveform(self._waveform_index(transmit))

    def _waveform_index(self, transmit: int) -> int:
        return int(self._tx.number("waveform", transmit) or 1) - 1

    def _read_pulse(self, transmit: int) -> Pulse:
        tx, trans = self._tx, self._trans
        if (delays := tx.numbers("Delay", transmit)) is None:
            raise self._reading.unsettled(f"has no Delay in TX({transmit + 1}).", "angles")
        aperture, waveform = tx.number("aperture", transmit), self.waveform(transmit)
        weights, signs = trans.live(tx.numbers("Apod", transmit), aperture), waveform.polarity
        if np.ptp(signs) == 0:
            weights = weights * signs[0]
        elif signs.size in (weights.size, delays.size):
            weights = weights * trans.spread(signs, aperture)
        else:
            self._reading.assumptions.append(
                f"The waveform of TX({transmit + 1}) has {signs.size} rows for {delays.size} "
                "elements, so its polarities are not allowed for."
            )
        return Pulse(trans.spread(delays, aperture) / trans.frequency, weights + 0.0, waveform)

    def _read_duration(self, transmit: int) -> float:
        """Return when the last element has finished, in s."""
        if (delays := self._tx.numbers("Delay", transmit)) is None:
            return 0.0
        return float(delays.max()) / self._trans.frequency + self.waveform(transmit).duration

    def _read_is_extended(self, transmit: int | None) -> bool:
        """Say whether it is an extended burst, which `timeToNextEB` holds back."""
        if transmit is None or not 0 <= transmit < self.n_stored:
            return False
        own = self._tx.number("sysExtendBL", transmit)
        return bool(own or self._tw.number("sysExtendBL", self._waveform_index(transmit)))

    def _read_is_silent(self, transmit: int | None) -> bool:
        if transmit is None:
            return False
        weights = self._tx.numbers("Apod", transmit)
        return transmit < 0 or (weights is not None and not weights.any())

    def _read_waveform(self, entry: int) -> Waveform:
        tw = self._tw
        peak = tw.number("peak", entry) or tw.number("peak") or 0.0
        duration, kind = 1e-6 * (tw.number("Bdur", entry) or 0), tw.text("type", entry)
        rows = tw.numbers("Parameters", entry)
        if (kind or "parametric") == "parametric" and rows is not None:
            # Each row is MHz, the share of a half cycle that is on, half cycles, and polarity.
            if rows.shape[-1] != 4:
                rows = np.append(rows.ravel()[:4], np.ones(4))[:4]
            rows = rows.reshape(-1, 4)
            megahertz, share, halves, _ = rows[0].tolist()
            return Waveform(
                shape=(megahertz, halves),
                polarity=np.where(rows[:, 3] < 0, -1.0, 1.0),
                peak=peak,
                is_parametric=True,
                frequency=1e6 * megahertz or None,
                strength=math.sin(math.pi / 2 * share) if 0 < share < 1 else 1.0,
                duration=duration or (halves / (2e6 * megahertz) if megahertz else 0.0),
            )
        # Other types state no polarity. One is inverted if it is the negative of one before it.
        levels, timing = self._levels(entry)
        sign = float(np.sign(levels[levels != 0][0])) if levels.any() else 1.0
        shape = ((sign * levels + 0.0).tobytes(), timing.tobytes()) if levels.any() else entry
        polarity = np.array([sign * self._first_signs.setdefault(shape, sign)])
        sweep = tw.numbers("envFrequency", entry) if kind == "envelope" else None
        frequency = None if sweep is None else 1e6 * float(sweep.mean())
        return Waveform(shape, polarity, peak, frequency=frequency, duration=duration)

    def _levels(self, entry: int) -> tuple[Floats, Floats]:
        """Return the numbers of a waveform that change sign with it, and those that do not."""
        tw, nothing = self._tw, np.zeros(0)
        widths, sweep = tw.numbers("envPulseWidth", entry), tw.numbers("envFrequency", entry)
        if tw.text("type", entry) == "envelope" and widths is not None and sweep is not None:
            return widths.ravel(), sweep
        if (states := tw.numbers("States", entry)) is not None and states.shape[1:] == (2,):
            # Beside the levels -1, 0 and 1, the first column has codes for loops and the end.
            levels = np.where(np.abs(states[:, 0]) <= 1, states[:, 0], 0.0)
            return levels, np.abs(states)
        for name in ("TriLvlWvfm", "TriLvlWvfm_Sim"):
            if (sampled := tw.numbers(name, entry)) is not None:
                return sampled.ravel(), nothing
        return nothing, nothing
