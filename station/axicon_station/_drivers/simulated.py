"""A simulated scanner, with one of the papers' probes on the still ATS 539 phantom."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import platformdirs
from numpy.typing import NDArray

import axicon
from axicon.simulation import MatrixCapture, Phantom, ats539
from axicon.simulation._firing import Firings
from axicon_station._driver import Driver, Echoes
from axicon_station._drivers.capture_cache import cached_capture
from axicon_station._drivers.clock import DEFAULT_FRAME_RATE, FrameClock
from axicon_station._drivers.moving import MovingDriver
from axicon_station._sweep import Sweep


@dataclass(frozen=True)
class _Model:
    pitch: float
    center_frequency: float
    default_span: float
    widest_span: float
    radius: float | None = None


_MODELS = {
    "linear": _Model(0.32e-3, 3.5e6, math.radians(24), math.radians(60)),
    "phased": _Model(0.15e-3, 2.5e6, math.radians(90), math.radians(90)),
    "curved": _Model(0.508e-3, 3.57e6, math.radians(20), math.radians(30), 49.57e-3),
}
_RECORD_TIME = 170e-6
_PULSE_INTERVAL = 187e-6
_LONGEST_CODE = 8e-6
_HARMONIC = 0.3
_FOCUS = 0.06
_FULL_SCALE = 2047
_ECHO_RMS = 60.0
_MAX_ENSEMBLE_TRANSMITS = 192
# Each frame takes a different run of rows from one pool of noise, as fresh noise would cost more
# than the reconstruction.
_SPARE_NOISE_ROWS = 4096


def open_simulated(
    *,
    phantom: str = "ats539",
    probe: str = "linear",
    frame_rate: float = DEFAULT_FRAME_RATE,
    cache_dir: str | None = None,
) -> Driver:
    """Return the simulated scanner for a phantom."""
    if phantom == "helix" or (probe, phantom) == ("matrix", "ats539"):
        return MovingDriver("helix", frame_rate)
    if phantom == "ats539":
        return SimulatedDriver(probe=probe, frame_rate=frame_rate, cache_dir=cache_dir)
    if probe != "linear":
        raise axicon.InputError(f"The phantom {phantom!r} is scanned with the linear probe alone.")
    return MovingDriver(phantom, frame_rate)


class SimulatedDriver(Driver):
    """Gives 12-bit RF with time-gain applied, and different noise in each frame.

    Parameters
    ----------
    probe
        "linear" (128 × 0.32 mm at 3.5 MHz), "phased" (128 × 0.15 mm at 2.5 MHz) or "curved"
        (128 × 0.508 mm at 3.57 MHz, on a radius of 49.57 mm).
    cache_dir
        Where the phantom's echoes are kept from one start to the next.
    """

    def __init__(
        self,
        *,
        probe: str = "linear",
        frame_rate: float = DEFAULT_FRAME_RATE,
        cache_dir: str | None = None,
    ) -> None:
        if probe not in _MODELS:
            raise axicon.InputError(f"probe must be {', '.join(_MODELS)}, not {probe!r}.")
        model = _MODELS[probe]
        self._probe = axicon.Probe(
            n_x=128, pitch=model.pitch, center_frequency=model.center_frequency, radius=model.radius
        )
        self._clock = FrameClock(frame_rate)
        self._cache_dir = Path(cache_dir or platformdirs.user_cache_dir("axicon", False))
        self._noise = np.empty((0, 0), np.int16)
        self._level = np.empty(0)
        self._random = np.random.default_rng()
        self.name = f"Simulated {model.center_frequency / 1e6:g} MHz {probe} array on ATS 539"
        self.n_samples = round(_RECORD_TIME * 4 * model.center_frequency)
        self.default_sweep = Sweep(11, model.default_span)
        self.widest_sweep = Sweep(91, model.widest_span, 64)
        self.default_depth = 88e-3
        self.schemes = ("plane", "array_beams", "square_beams", "diverging", "focused")
        self.codings = ("plain", "inversion", "chirp", "golay")
        if model.radius:
            self.default_sweep = Sweep(1, model.default_span, scheme="diverging")
            self.schemes, self.codings = ("diverging", "focused"), ("plain", "chirp", "golay")

    @functools.cached_property
    def _phantom(self) -> Phantom:
        return ats539()

    @functools.cached_property
    def _capture(self) -> MatrixCapture:
        probe, phantom = self._probe, self._phantom
        longest = min(probe.n_elements * probe.pitch, 42e-3) / phantom.sound_speed + _LONGEST_CODE
        return cached_capture(self._cache_dir, probe, phantom, _RECORD_TIME, longest)

    def start(self, sweep: Sweep) -> axicon.Setup:
        if sweep.ensemble > 1 and sweep.ensemble * sweep.n_angles > _MAX_ENSEMBLE_TRANSMITS:
            raise axicon.InputError(
                f"This scanner holds {_MAX_ENSEMBLE_TRANSMITS} transmits an ensemble, not "
                f"{sweep.ensemble} frames of {sweep.n_angles}. Use fewer angles or frames."
            )
        if (harmonic := sweep.coding == "inversion") and sweep.scheme not in ("plane", "diverging"):
            raise axicon.InputError("This scanner inverts only plane and diverging waves.")
        self._clock.pause()
        probe, phantom = self._probe, self._phantom
        setup = axicon.Setup(
            probe,
            sweep.transmits(probe, phantom.sound_speed, focus=_FOCUS),
            sampling_frequency=(8 if harmonic else 4) * probe.center_frequency,
            sound_speed=phantom.sound_speed,
            pulse_interval=_PULSE_INTERVAL,
        )
        self.n_samples = round(_RECORD_TIME * setup.sampling_frequency)
        travelled = phantom.sound_speed * np.arange(self.n_samples) / setup.sampling_frequency
        # Attenuation lowers the echoes' frequency, so they fade more slowly than the centre does.
        gain = 10 ** (0.84 * phantom.attenuation * probe.center_frequency * travelled / 20)
        echoes = self._echoes_of(setup, harmonic=harmonic) * gain.astype(np.float32)
        plain = dataclasses.replace(setup, transmits=(axicon.Transmit(np.zeros(128)),))
        usual = (self._echoes_of(plain) * gain).std()
        # Focused and coded pulses would clip, so the amplifier is turned down for them.
        scale = _ECHO_RMS * min(1, 1.5 * usual / echoes.std(axis=(1, 2)).max())
        echoes *= scale / usual
        self._echoes = np.rint(echoes.clip(-_FULL_SCALE, _FULL_SCALE)).astype(np.int16)

        # The amplifier's noise rises with the time-gain, over a floor from the converter.
        level = scale * np.hypot(0.15, gain / gain[-1]) * (0.25 if harmonic else 1)
        shape = (len(echoes) * probe.n_elements + _SPARE_NOISE_ROWS, self.n_samples)
        if len(self._noise) < shape[0] or not np.array_equal(level, self._level):
            noise = self._random.standard_normal(shape, np.float32) * level.astype(np.float32)
            self._noise, self._level = np.rint(noise).astype(np.int16), level
        self._frames = np.empty((sweep.ensemble, *self._echoes.shape), np.int16)
        self._offsets = _PULSE_INTERVAL * len(echoes) * np.arange(sweep.ensemble, dtype=np.float64)
        return setup

    def _echoes_of(self, setup: axicon.Setup, *, harmonic: bool = False) -> NDArray[np.float32]:
        echoes = self._capture.echoes(setup, n_samples=self.n_samples).real
        if harmonic:
            fire = Firings(
                setup, self.n_samples, 0.58, 0.9 * setup.probe.pitch, np.zeros(128), harmonic=True
            )
            for index in range(0, len(echoes), 2):  # A pulse and its inverse have the same one.
                echoes[index : index + 2] += _HARMONIC * fire(self._phantom, index).real
        return echoes

    def read(self) -> Echoes:
        number, arrival = self._clock.wait()
        frames = self._frames
        for frame, first in zip(frames, self._random.permutation(_SPARE_NOISE_ROWS), strict=False):
            noise = self._noise[first : first + frame.size // self.n_samples]
            np.add(self._echoes, noise.reshape(frame.shape), out=frame)
            frame.clip(np.int16(-_FULL_SCALE), np.int16(_FULL_SCALE), out=frame)
        if len(frames) == 1:
            return Echoes(frames[0], number, arrival)
        return Echoes(frames, number, arrival, self._clock.times(number, self._offsets))

    def stop(self) -> None:
        self._clock.pause()
