"""Echoes that focus far better under another reading of their file.

A few transmits are imaged over the same stretch of their records under each reading, and the
brightest points are compared. The images' envelopes are added, so that motion does not matter.
Speckle under an unfocused wave is as bright under any reading: that case is left to `compounding`.
"""

import dataclasses
import math
from typing import Any

import numpy as np
import scipy.ndimage
from numpy.typing import NDArray

from axicon._acquisition import MIN_SAMPLES, Setup
from axicon._arrays import Floats, Real
from axicon._checks.focusing import arrival_times
from axicon._checks.misreadings import CLOCKS, CONJUGATE, FLIPPED, TRANSPOSED, Misreading
from axicon._checks.records import after_the_bang, spread_channels
from axicon._errors import InputError
from axicon._image import Grid
from axicon._methods.aperture import choose_aperture
from axicon._methods.band import choose_band
from axicon._methods.fronts import fit_front
from axicon._methods.problem import NonFiniteEchoesError, Problem, TimeWindow
from axicon._methods.summation import Arrivals, Summation
from axicon._methods.taper import raised_cosine
from axicon._methods.waves import FocusedBeam, Front, Wave
from axicon._processing import Processing
from axicon._transmit import Transmit

# In wavelengths: the depths that are imaged, and the steps, at which a peak loses 1 dB at most.
_STRETCH = 110
_STEPS = (0.8, 0.6)
_BEAM_HALF_WIDTH = 2.5
_MOST_PIXELS = 80_000
_F_NUMBER = 1.2
# The peaks' power must rise by so much. Noise alone moves it by a tenth.
_FAR_BETTER = 2.0
# A reading with two options must beat one with either by so much.
_SIMPLER = 1.25
# Records are levelled, but for what is weaker than this share of their strongest part.
_FAINT = 0.1


class Sharpness:
    """The check, planned for a set-up. `frequency` is that of its echoes.

    Attributes
    ----------
    turned
        The set-up with its table of delays transposed, if that turns unknown transmits into fronts.
    """

    def __init__(self, setup: Setup, waves: tuple[Wave, ...], frequency: float) -> None:
        self._setup, self._frequency = setup, frequency
        self._wavelength = setup.sound_speed / frequency
        self._waves = {wave.mix[0][0]: wave for wave in waves if len(wave.mix) == 1}
        self.turned = _turned(setup, waves)

    def __call__(self, frame: NDArray[Any], *, is_lined_up: bool) -> str | None:
        """Return a warning. Waves that `is_lined_up` can be wrong only by one time for all."""
        try:
            found = self._best(frame, is_lined_up)
        except (InputError, NonFiniteEchoesError):  # The reconstruction has its own word on these.
            return None
        if found is None:
            return None
        reading, gain = found
        other = " A wrong sound speed or start time can look the same." * bool(reading.time_zero)
        return (
            f"Echoes do not fit their description: they would focus {10 * math.log10(gain):.0f} dB "
            f"better if {reading.condition}. As it is, targets are blurred, doubled or misplaced. "
            f"{reading.advice}{other}"
        )

    def _best(self, frame: NDArray[Any], is_lined_up: bool) -> tuple[Misreading, float] | None:
        setup = self._setup
        readings = self._readings(is_lined_up)
        if not readings or not (chosen := self._transmits(frame, readings)):
            return None
        given = _only(setup, chosen)
        setups = {Misreading(): given}
        for reading in readings:
            other = self.turned if reading.transpose_delays else None
            other = _only(other, chosen) if other else reading.applied_to(given)
            if reading.conjugate or not any(_is_alike(other, one) for one in setups.values()):
                setups[reading] = other
        if len(setups) == 1:
            return None
        rows = slice(None)
        if setup.probe.n_y > 1:  # Its middle row is a linear array.
            first = setup.probe.n_y // 2 * setup.probe.n_x
            rows = slice(first, first + setup.probe.n_x)
            setups = {reading: _one_row(one, rows) for reading, one in setups.items()}
        records = np.array([frame[index][rows] for index in chosen])
        if (stretch := self._stretch(setups[Misreading()], records)) is None:
            return None
        peaks = self._peaks(setups, *stretch)
        if not (own := peaks.pop(Misreading())) > 0:
            return None
        best = max(peaks, key=lambda r: peaks[r] / _SIMPLER ** bool(r.time_zero and r.switches))
        return (best, peaks[best] / own) if peaks[best] > _FAR_BETTER * own else None

    def _readings(self, is_lined_up: bool) -> list[Misreading]:
        setup = self._setup
        if is_lined_up:
            starts = [t.delays[t.weights != 0] for t in setup.transmits]
            spans = np.ptp([np.ptp(delays) for delays in starts]) * self._frequency
            return list(CLOCKS[:2]) if spans < 2 and setup.probe.n_y == 1 else []
        readings = [CONJUGATE] * (setup.demodulation_frequency is not None)
        if setup.probe.n_y > 1:
            return readings
        if self.turned:
            return [*readings, TRANSPOSED]
        if all(isinstance(wave, FocusedBeam) for wave in self._waves.values()):
            return [*readings, FLIPPED]  # Their clocks differ by too little to blur them.
        if all(isinstance(wave, Front) for wave in self._waves.values()):
            return [*readings, FLIPPED, *CLOCKS]
        return readings

    def _transmits(self, frame: NDArray[Any], readings: list[Misreading]) -> list[int]:
        """Return the transmits to image: some from end to end, or the beams with most echoes."""
        setup = self._setup
        usable = [
            index
            for index, wave in self._waves.items()
            if wave.code is None
            and (
                isinstance(wave, Front)
                or self.turned
                or np.count_nonzero(setup.transmits[index].weights) == 1
            )
        ]
        if not usable:
            return []
        kind = fit_front(self.turned, usable[0]) if self.turned else self._waves[usable[0]]
        if isinstance(kind, FocusedBeam):
            rows = spread_channels(setup.probe.active)
            start = max(after_the_bang(setup, index) for index in usable[:: len(usable) // 4 or 1])
            levels = [np.var(frame[index][rows, start:], axis=1).sum() for index in usable]
            parts = np.array_split(np.arange(len(usable)), min(len(usable), 6))
            return [usable[max(part, key=levels.__getitem__)] for part in parts]
        if readings == [CONJUGATE]:
            return [usable[len(usable) // 2]]
        usable.sort(key=lambda index: self._waves[index].direction if not self.turned else index)
        return sorted({usable[0], usable[len(usable) // 2], usable[-1]})

    def _stretch(self, setup: Setup, records: NDArray[Any]) -> tuple[float, NDArray[Any]] | None:
        """Return the start time and the samples of the first stretch that has echoes, levelled."""
        period = setup.sampling_frequency / self._frequency
        bang = max(after_the_bang(setup, index) for index in range(len(records)))
        if records.shape[2] - bang < max(MIN_SAMPLES, 20 * period):
            return None
        values = records[..., bang:].astype(
            np.complex64 if np.iscomplexobj(records) else np.float32
        )
        values -= values.mean(axis=2, keepdims=True)
        power = np.mean(np.abs(values) ** 2, axis=(0, 1))
        levels = np.sqrt(np.abs(scipy.ndimage.gaussian_filter1d(power, 12 * period, truncate=3)))
        if not 0 < levels.max() < math.inf:
            return None
        first = max(int((levels > _FAINT * levels.max()).argmax() - 4 * period), 0)
        stop = min(first + int(2 * _STRETCH * period), levels.size)
        if stop - first < MIN_SAMPLES:
            return None
        places = np.arange(stop - first)
        taper = raised_cosine(np.minimum(places, places[::-1]) / (4 * period))
        gains = taper / np.maximum(levels[first:stop], _FAINT * levels.max())
        start = setup.start_time + (bang + first) / setup.sampling_frequency
        return start, values[..., first:stop] * gains.astype(np.float32)

    def _peaks(
        self, setups: dict[Misreading, Setup], start: float, records: NDArray[Any]
    ) -> dict[Misreading, float]:
        """Return the power of each reading's brightest points."""
        setup = dataclasses.replace(setups[Misreading()], start_time=start)
        waves = {
            reading: [fit_front(one, index) for index in range(len(records))]
            for reading, one in setups.items()
        }
        every = tuple(wave for some in waves.values() for wave in some)
        grid, count = self._grid(setup, every, records.shape[2]), records.shape[2]
        options, middle = Processing(harmonic="off"), self._frequency
        usual = choose_aperture(setups[Misreading()], None, "tukey").f_number
        problem = Problem(
            setup,
            every,
            count,
            grid,
            choose_band(setup, (0.75 * middle, 1.25 * middle), options),
            choose_aperture(setup, min(usual, _F_NUMBER), "tukey"),
            options,
        )
        # Times beyond the stretch read its first or last sample, which the taper has made 0.
        summation = Summation(problem, TimeWindow(0, count, 0, count), n_workers=1)
        spectra = [summation.spectra(record) for record in records]
        peaks = {}
        for reading, one in setups.items():
            total = np.zeros(grid.shape, np.float32)
            for index, wave in enumerate(waves[reading]):
                own = summation.spectra(records[index].conj()) if reading.conjugate else None
                image = np.zeros(grid.shape, np.complex64)
                arrivals = self._arrivals(one, index, wave, grid)
                summation.add(spectra[index] if own is None else own, arrivals, image)
                is_line = isinstance(wave, FocusedBeam)
                total = np.maximum(total, np.abs(image)) if is_line else total + np.abs(image)
            peaks[reading] = _peak_power(total)
        return peaks

    def _grid(self, setup: Setup, waves: tuple[Wave, ...], n_samples: int) -> Grid:
        """Return a grid that holds the sources of the stretch under every reading."""
        speed, (end, _, back) = setup.sound_speed, setup.probe.positions[-1]
        longest = max(float(np.ptp(t.delays[t.weights != 0])) for t in setup.transmits)
        first = min(float(t.delays[t.weights != 0].min()) for t in setup.transmits)
        near = max(speed * (setup.start_time - first - 1.5 * longest) / 2, 4 * self._wavelength)
        far = (
            speed * (setup.start_time - first + n_samples / setup.sampling_frequency + longest) / 2
        )
        far = max(far, near + 4 * self._wavelength)
        widest = min(max(abs(edge.angle) for wave in waves for edge in wave.edges), 0.9)
        top, half = near * math.cos(widest) + back, end + far * math.sin(widest)
        dx, dz = (step * self._wavelength for step in _STEPS)
        count = min(math.ceil(half / dx), int(_MOST_PIXELS * dz / (far - top) / 2))
        return Grid(x=dx * np.arange(-count, count + 1), z=np.arange(top, far, dz))

    def _arrivals(self, setup: Setup, index: int, wave: Wave, grid: Grid) -> Arrivals:
        x, y, z = grid._points
        gains: Floats = np.ones(grid.shape)
        if isinstance(wave, FocusedBeam):
            gains = gains * (np.abs(wave.axis.across(x, z)) < _BEAM_HALF_WIDTH * self._wavelength)
        if isinstance(wave, Front):
            return Arrivals.of(wave.origin_time + wave.path(x, y, z) / setup.sound_speed, gains)
        transmit, points = setup.transmits[index], np.stack(np.broadcast_arrays(x, y, z), axis=-1)
        firing = transmit.weights != 0
        senders, delays = setup.probe.positions[firing], transmit.delays[firing]
        times = arrival_times(points.reshape(-1, 3), senders, delays, setup.sound_speed)
        return Arrivals.of(times.reshape(grid.shape), gains)


def _peak_power(envelope: Real) -> float:
    """A high norm is near the peak, and hardly depends on where the grid's points fall."""
    if not (peak := float(envelope.max())) > 0:
        return 0.0
    return peak**2 * float(np.sum(np.square(envelope / peak) ** 4)) ** (1 / 4)


def _turned(setup: Setup, waves: tuple[Wave, ...]) -> Setup | None:
    """Return the set-up with its table transposed, if that turns unknown transmits into fronts."""
    probe = setup.probe
    if len(setup.transmits) != probe.n_elements or probe.n_y > 1:
        return None
    if sum(type(wave) is Wave for wave in waves) < len(waves) / 4:
        return None
    try:
        other = TRANSPOSED.applied_to(setup)
        fronts = [fit_front(other, index) for index in (0, probe.n_x // 3, probe.n_x - 1)]
    except InputError:
        return None
    return other if all(isinstance(front, Front) for front in fronts) else None


def _only(setup: Setup, transmits: list[int]) -> Setup:
    return dataclasses.replace(setup, transmits=tuple(setup.transmits[n] for n in transmits))


def _one_row(setup: Setup, row: slice) -> Setup:
    probe = dataclasses.replace(setup.probe, n_y=1, pitch_y=None, circular=False)
    transmits = tuple(Transmit(t.delays[row], t.weights[row]) for t in setup.transmits)
    return dataclasses.replace(setup, probe=probe, transmits=transmits)


def _is_alike(one: Setup, other: Setup) -> bool:
    """Say whether the same elements fire within two periods, which no envelope tells apart."""
    return all(
        np.array_equal(a.weights != 0, b.weights != 0)
        and np.abs(a.delays - b.delays)[a.weights != 0].max() * one.probe.center_frequency < 2
        for a, b in zip(one.transmits, other.transmits, strict=True)
    )
