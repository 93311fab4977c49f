"""A simulated scanner, with one of the papers' probes on the still ATS 539 phantom."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import platformdirs

import axicon
from axicon.simulation import MatrixCapture, Phantom, ats539
from axicon_station._driver import Driver, Echoes, Sweep
from axicon_station._drivers.capture_cache import cached_capture
from axicon_station._drivers.clock import DEFAULT_FRAME_RATE, FrameClock
from axicon_station._drivers.moving import MovingDriver


@dataclass(frozen=True)
class _Model:
    pitch: float
    center_frequency: float
    default_span: float
    widest_span: float


_MODELS = {
    "linear": _Model(0.32e-3, 3.5e6, math.radians(24), math.radians(60)),
    "phased": _Model(0.15e-3, 2.5e6, math.radians(90), math.radians(90)),
}
_RECORD_TIME = 170e-6
_PULSE_INTERVAL = 187e-6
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
        "linear" (128 × 0.32 mm at 3.5 MHz) or "phased" (128 × 0.15 mm at 2.5 MHz).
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
            raise axicon.InputError(f"probe must be {' or '.join(_MODELS)}, not {probe!r}.")
        model = _MODELS[probe]
        self._probe = axicon.Probe.linear(
            128, pitch=model.pitch, center_frequency=model.center_frequency
        )
        self._clock = FrameClock(frame_rate)
        self._cache_dir = Path(cache_dir or platformdirs.user_cache_dir("axicon", False))
        self._noise = np.empty((0, 0), np.int16)
        self._random = np.random.default_rng()
        self.name = f"Simulated {model.center_frequency / 1e6:g} MHz {probe} array on ATS 539"
        self.n_samples = round(_RECORD_TIME * 4 * model.center_frequency)
        self.default_sweep = Sweep(11, model.default_span)
        self.widest_sweep = Sweep(91, model.widest_span, 64)
        self.default_depth = 88e-3

    @functools.cached_property
    def _phantom(self) -> Phantom:
        return ats539()

    @functools.cached_property
    def _capture(self) -> MatrixCapture:
        probe, phantom = self._probe, self._phantom
        longest = probe.n_elements * probe.pitch * math.sin(self.widest_sweep.span / 2)
        return cached_capture(
            self._cache_dir, probe, phantom, _RECORD_TIME, longest / phantom.sound_speed
        )

    def start(self, sweep: Sweep) -> axicon.Setup:
        if sweep.ensemble > 1 and sweep.ensemble * sweep.n_angles > _MAX_ENSEMBLE_TRANSMITS:
            raise axicon.InputError(
                f"This scanner holds {_MAX_ENSEMBLE_TRANSMITS} transmits an ensemble, not "
                f"{sweep.ensemble} frames of {sweep.n_angles}. Use fewer angles or frames."
            )
        self._clock.pause()
        probe, phantom = self._probe, self._phantom
        setup = axicon.Setup(
            probe,
            axicon.plane_waves(probe, sweep.angles, phantom.sound_speed),
            sampling_frequency=4 * probe.center_frequency,
            sound_speed=phantom.sound_speed,
            pulse_interval=_PULSE_INTERVAL,
        )
        travelled = phantom.sound_speed * np.arange(self.n_samples) / setup.sampling_frequency
        # Attenuation lowers the echoes' frequency, so they fade more slowly than the centre does.
        gain = 10 ** (0.84 * phantom.attenuation * probe.center_frequency * travelled / 20)
        echoes = self._capture.echoes(setup, n_samples=self.n_samples).real * gain.astype(
            np.float32
        )
        echoes *= _ECHO_RMS / echoes[sweep.n_angles // 2].std()
        self._echoes = np.rint(echoes.clip(-_FULL_SCALE, _FULL_SCALE)).astype(np.int16)

        # The amplifier's noise rises with the time-gain, over a floor from the converter.
        level = _ECHO_RMS * np.hypot(0.15, gain / gain[-1]).astype(np.float32)
        shape = (sweep.n_angles * probe.n_elements + _SPARE_NOISE_ROWS, self.n_samples)
        if len(self._noise) < shape[0]:
            self._noise = np.rint(level * self._random.standard_normal(shape, np.float32)).astype(
                np.int16
            )
        self._frames = np.empty((sweep.ensemble, *self._echoes.shape), np.int16)
        self._offsets = (
            _PULSE_INTERVAL * sweep.n_angles * np.arange(sweep.ensemble, dtype=np.float64)
        )
        return setup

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
