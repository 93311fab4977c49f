"""How bright the brightest points of a few transmits are, under several readings of their file.

Every reading images the same stretch of the records. The images' envelopes are added, so that
motion between the transmits does not matter.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
import scipy.ndimage
from numpy.typing import NDArray

from axicon._acquisition import MIN_SAMPLES, Setup
from axicon._arrays import Floats, Real
from axicon._checks.focusing import arrival_times
from axicon._checks.misreadings import Misreading
from axicon._checks.records import after_the_bang
from axicon._image import Grid
from axicon._methods.aperture import choose_aperture
from axicon._methods.band import choose_band
from axicon._methods.f_number import default_f_number
from axicon._methods.fronts import fit_front
from axicon._methods.problem import Problem, TimeWindow
from axicon._methods.summation import Arrivals, Summation
from axicon._methods.taper import raised_cosine
from axicon._methods.waves import FocusedBeam, Front, Wave
from axicon._processing import Processing

# In wavelengths: the depths that are imaged, and the steps, at which a peak loses about 1 dB.
_STRETCH = 110
_STEPS = (0.6, 0.6)
_BEAM_HALF_WIDTH = 2.5
_AXIS_HALF_WIDTH = 7
_MOST_PIXELS = 80_000
_F_NUMBER = 0.8
_WIDEST = math.radians(50)
# Records are levelled, but for what is weaker than this share of their strongest part.
_FAINT = 0.1


class Peaks(NamedTuple):
    """The power of the brightest points: of all, and of those that lie off the array's axis.

    `size` is the area of the brightest spot, above half its height, over that of a point's.
    """

    overall: float
    aside: float
    size: float


def peak_powers(
    setups: dict[Misreading, Setup], records: NDArray[Any], frequency: float
) -> dict[Misreading, Peaks]:
    """Return each reading's, or nothing if there are no echoes to judge by.

    `records` are (transmit, element, sample) of a row of elements, and centre on `frequency`.
    """
    given = setups[Misreading()]
    if (stretch := _stretch(given, records, frequency)) is None:
        return {}
    start, records = stretch
    setup, count = dataclasses.replace(given, start_time=start), records.shape[2]
    wavelength, options = setup.sound_speed / frequency, Processing(harmonic="off")
    waves = {
        reading: [fit_front(one, index) for index in range(len(records))]
        for reading, one in setups.items()
    }
    every = tuple(wave for some in waves.values() for wave in some)
    grid = _grid(setup, every, count, wavelength)
    band = choose_band(setup, (0.75 * frequency, 1.25 * frequency), options)
    f_number = min(default_f_number(given), _F_NUMBER)
    aperture = choose_aperture(setup, f_number, "tukey")
    # Times beyond the stretch read its first or last sample, which the taper has made 0.
    summation = Summation(
        Problem(setup, every, count, grid, band, aperture, options),
        TimeWindow(0, count, 0, count),
        n_workers=1,
    )
    spectra, peaks = [summation.spectra(record) for record in records], {}
    for reading, one in setups.items():
        total = np.zeros(grid.shape, np.float32)
        for index, wave in enumerate(waves[reading]):
            heard = (
                summation.spectra(records[index].conj()) if reading.conjugate else spectra[index]
            )
            image = np.zeros(grid.shape, np.complex64)
            summation.add(heard, _arrivals(one, index, wave, grid, wavelength), image)
            is_line = isinstance(wave, FocusedBeam)
            total = np.maximum(total, np.abs(image)) if is_line else total + np.abs(image)
        aside = total[:, np.abs(grid.x) > _AXIS_HALF_WIDTH * wavelength]
        peaks[reading] = Peaks(
            _peak_power(total), _peak_power(aside), _spot_size(total, grid, setup)
        )
    return peaks


def _stretch(
    setup: Setup, records: NDArray[Any], frequency: float
) -> tuple[float, NDArray[Any]] | None:
    """Return the start time and the samples of the first stretch that has echoes, levelled."""
    period = setup.sampling_frequency / frequency
    bang = max(after_the_bang(setup, index) for index in range(len(records)))
    if records.shape[2] - bang < max(MIN_SAMPLES, 20 * period):
        return None
    values = records[..., bang:].astype(np.complex64 if np.iscomplexobj(records) else np.float32)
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


def _grid(setup: Setup, waves: tuple[Wave, ...], n_samples: int, wavelength: float) -> Grid:
    """Return a grid that holds the sources of the stretch under every reading."""
    speed, (end, _, back) = setup.sound_speed, setup.probe.positions[-1]
    fired = [transmit.delays[transmit.weights != 0] for transmit in setup.transmits]
    longest, begun = max(map(np.ptp, fired)), setup.start_time - min(map(np.min, fired))
    near = max(speed * (begun - 1.5 * longest) / 2, 4 * wavelength)
    far = speed * (begun + n_samples / setup.sampling_frequency + longest) / 2
    far = max(far, near + 4 * wavelength)
    widest = min(max(abs(edge.angle) for wave in waves for edge in wave.edges), _WIDEST)
    top, half = near * math.cos(widest) + back, end + far * math.sin(widest)
    dx, dz = (step * wavelength for step in _STEPS)
    count = min(math.ceil(half / dx), int(_MOST_PIXELS * dz / (far - top) / 2))
    return Grid(x=dx * np.arange(-count, count + 1), z=np.arange(top, far, dz))


def _arrivals(setup: Setup, index: int, wave: Wave, grid: Grid, wavelength: float) -> Arrivals:
    x, y, z = grid._points
    gains: Floats = np.ones(grid.shape)
    if isinstance(wave, FocusedBeam):
        gains = gains * (np.abs(wave.axis.across(x, z)) < _BEAM_HALF_WIDTH * wavelength)
    if isinstance(wave, Front):
        return Arrivals.of(wave.origin_time + wave.path(x, y, z) / setup.sound_speed, gains)
    transmit, points = setup.transmits[index], np.stack(np.broadcast_arrays(x, y, z), axis=-1)
    firing = transmit.weights != 0
    senders, delays = setup.probe.positions[firing], transmit.delays[firing]
    times = arrival_times(points.reshape(-1, 3), senders, delays, setup.sound_speed)
    return Arrivals.of(times.reshape(grid.shape), gains)


def _peak_power(envelope: Real) -> float:
    """A high norm is near the peak, and hardly depends on where the grid's points fall."""
    if not (peak := float(envelope.max(initial=0))) > 0:
        return 0.0
    return float(peak**2 * np.sum(np.square(envelope / peak) ** 4) ** (1 / 4))


def _spot_size(envelope: Real, grid: Grid, setup: Setup) -> float:
    spots = scipy.ndimage.label(envelope >= envelope.max() / 2, np.ones((3, 3)))[0]
    row, column = np.unravel_index(envelope.argmax(), envelope.shape)
    area = np.count_nonzero(spots == spots[row, column]) * _STEPS[0] * _STEPS[1]
    # In wavelengths, a point is about 1.8 long in this band, and 1.3 f-numbers wide.
    f_number = math.hypot(grid.x[column], grid.z[row]) / (setup.probe.n_x * setup.probe.pitch)
    return float(area / (1.8 * max(1.5, 1.3 * f_number)))
