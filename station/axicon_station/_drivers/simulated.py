"""A simulated scanner, with one of the papers' probes on the still ATS 539 phantom."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import platformdirs
import scipy.fft
from numpy.typing import NDArray

import axicon
from axicon._clock import monotonic
from axicon.simulation import MatrixCapture, Phantom, ats539
from axicon.simulation._firing import Firings
from axicon_client._sequence import Capabilities, Part, Sweep
from axicon_station._driver import Driver, Echoes
from axicon_station._drivers import heart
from axicon_station._drivers.capture_cache import cached_capture
from axicon_station._drivers.clock import DEFAULT_FRAME_RATE, FrameClock
from axicon_station._drivers.moving import MovingDriver
from axicon_station._drivers.sequencer import Sequencer
from axicon_station._program import Program
from axicon_station._transmits import transmits_of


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
_SOUND_SPEED = 1450.0
_VOLTAGE = 40.0
_FIRST_GAIN = 30.0
_MEMORY = 128 * 512_000_000
_ECG_HELD = 3.0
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
    """The papers' scanner: 12-bit RF after time-gain, with different noise in each frame.

    The echoes grow with the voltage and the cycles, and the noise does not. Its memory is 512 MB a
    channel, and its external trigger is wired to a generator of 5 pulses a second.

    Parameters
    ----------
    probe
        "linear" (128 × 0.32 mm at 3.5 MHz), "phased" (128 × 0.15 mm at 2.5 MHz) or "curved"
        (128 × 0.508 mm at 3.57 MHz, on a radius of 49.57 mm).
    cache_dir
        Where the phantom's echoes are kept from one start to the next.
    """

    simulated = True
    sound_speed = _SOUND_SPEED
    focus = _FOCUS
    default_depth = 88e-3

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
        self.probe = axicon.Probe(
            n_x=128, pitch=model.pitch, center_frequency=model.center_frequency, radius=model.radius
        )
        self._clock = FrameClock(frame_rate)
        self._cache_dir = Path(cache_dir or platformdirs.user_cache_dir("axicon", False))
        self._noise = np.empty((0, 0), np.int16)
        self._level = np.empty(0)
        self._random = np.random.default_rng()
        self.name = f"Simulated {model.center_frequency / 1e6:g} MHz {probe} array on ATS 539"
        self._fastest, self._heard = self._clock.interval, -math.inf
        deepest, center = _RECORD_TIME * _SOUND_SPEED / 2, model.center_frequency
        self.default_sweep = Sweep(
            scheme="diverging" if model.radius else "plane",
            n_angles=1 if model.radius else 11,
            angle_span=model.default_span,
            frequency=center,
            cycles=1,
            voltage=_VOLTAGE,
            pulse_interval=_PULSE_INTERVAL,
            record_depth=deepest,
        )
        self.capabilities = Capabilities(
            n_angles=(1, 91),
            angle_span=(0, model.widest_span),
            ensemble=(1, 64),
            schemes=("diverging", "focused") if model.radius else Capabilities().schemes,
            codings=("plain", "chirp", "golay")
            if model.radius
            else ("plain", "inversion", "chirp", "golay"),
            weights="any",
            frequency=(0.7 * center, 1.3 * center),
            cycles=(1, 16),
            voltage=(1, 144),
            pulse_interval=(20e-6, 10e-3),
            time_gain=(0, 108),
            record_depth=(10e-3, deepest),
            delay_step=6.25e-9,
            max_delay=min(128 * model.pitch, 42e-3) / _SOUND_SPEED,
            max_firings=192,
            max_duty_cycle=0.05,
            memory=_MEMORY,
            burst=True,
            triggers=("free", "ecg", "external"),
        )

    @functools.cached_property
    def _phantom(self) -> Phantom:
        return ats539()

    @functools.cached_property
    def _capture(self) -> MatrixCapture:
        probe, phantom = self.probe, self._phantom
        longest = min(probe.n_elements * probe.pitch, 42e-3) / phantom.sound_speed + _LONGEST_CODE
        return cached_capture(self._cache_dir, probe, phantom, _RECORD_TIME, longest)

    def sampling_frequency(self, sweep: Sweep) -> float:
        harmonic = any(part.coding == "inversion" for part in sweep.parts)
        return (8 if harmonic else 4) * self.probe.center_frequency

    def plan(self, sweep: Sweep) -> Program:
        for part in sweep.parts:
            if part.coding == "inversion" and part.scheme not in ("plane", "diverging"):
                raise axicon.InputError("This scanner inverts only plane and diverging waves.")
            if part.coding != "plain" and sweep.frequency != self.probe.center_frequency:
                raise axicon.InputError(
                    "This scanner codes and inverts pulses only at its probe's "
                    f"{self.probe.center_frequency / 1e6:g} MHz."
                )
        return super().plan(sweep)

    def load(self, program: Program) -> Program:
        sweep, setup, n_samples = program.sweep, program.setup, program.n_samples
        travelled = _SOUND_SPEED * np.arange(n_samples) / setup.sampling_frequency
        # Attenuation lowers the echoes' frequency, so they fade more slowly than the centre does.
        slope = 0.84 * self._phantom.attenuation * self.probe.center_frequency
        own = gain = 10 ** (slope * travelled / 20)
        if sweep.time_gain:
            knots = np.linspace(0, travelled[-1], len(sweep.time_gain))
            gain = 10 ** ((np.interp(travelled, knots, sweep.time_gain) - _FIRST_GAIN) / 20)
        plain = dataclasses.replace(setup, transmits=(axicon.Transmit(np.zeros(128)),))
        usual = (self._echoes_of(plain, n_samples) * own).std()
        inverted = any(part.coding == "inversion" for part in sweep.parts)
        parts = [
            self._echoes_of(section.setup, n_samples, part)
            for part, section in zip(sweep.parts, program._sections, strict=True)
        ]
        # Focused and coded pulses would clip, so the amplifier is turned down for them.
        loudest = max((part * own.astype(np.float32)).std(axis=(1, 2)).max() for part in parts)
        scale = _ECHO_RMS * min(1, 1.5 * usual / loudest)
        amplifier = (gain * scale / usual * (sweep.voltage or 0) / _VOLTAGE).astype(np.float32)
        # Clipped for good only with the noise. This keeps their sum inside 16 bits.
        self._echoes = [
            np.rint((self._excited(part, program) * amplifier).clip(-16000, 16000)).astype(np.int16)
            for part in parts
        ]

        # The amplifier's noise rises with the time-gain, over a floor from the converter.
        deepest = 10 ** (slope * _SOUND_SPEED * _RECORD_TIME / 20)
        level = scale * np.hypot(0.15, gain / deepest) * (0.25 if inverted else 1)
        shape = (max(map(len, parts)) * 128 + _SPARE_NOISE_ROWS, n_samples)
        if len(self._noise) < shape[0] or not np.array_equal(level, self._level):
            noise = self._random.standard_normal(shape, np.float32) * level.astype(np.float32)
            self._noise, self._level = np.rint(noise.clip(-16000, 16000)).astype(np.int16), level
        self._program, self._samples = program, np.empty(program.shape, np.int16)
        return program

    def start(self) -> None:
        self._sequencer = Sequencer(self._program, self._clock, self._fastest)

    def read(self) -> Echoes | None:
        if not (fired := self._sequencer.wait()):
            return None
        firsts = iter(self._random.permutation(_SPARE_NOISE_ROWS))
        for echoes, section in zip(self._echoes, self._program._sections, strict=True):
            for frame in self._samples[section.firings].reshape(-1, *echoes.shape):
                noise = self._noise[(first := next(firsts)) : first + 128 * len(frame)]
                np.add(echoes, noise.reshape(frame.shape), out=frame)
                frame.clip(np.int16(-_FULL_SCALE), np.int16(_FULL_SCALE), out=frame)
        trace = None
        if self._program.has_ecg:
            until = min(monotonic(), fired.begun + _ECG_HELD / 2)
            trace = heart.ecg(max(self._heard, until - _ECG_HELD), until)
            self._heard = max(self._heard, until)
        return Echoes(self._samples, fired.number, fired.arrival, fired.begun, trace)

    def stop(self) -> None:
        self._clock.pause()

    def _echoes_of(
        self, setup: axicon.Setup, n_samples: int, part: Part | None = None
    ) -> NDArray[np.float32]:
        echoes = self._capture.echoes(setup, n_samples=n_samples).real
        if part and part.coding == "inversion":
            # Delays in steps have no smooth front, and would take a minute to simulate.
            smooth = transmits_of(part, setup.probe, _SOUND_SPEED, _FOCUS)
            setup = dataclasses.replace(setup, transmits=tuple(smooth))
            fire = Firings(
                setup, n_samples, 0.58, 0.9 * setup.probe.pitch, np.zeros(128), harmonic=True
            )
            for index in range(0, len(echoes), 2):  # A pulse and its inverse have the same one.
                echoes[index : index + 2] += _HARMONIC * fire(self._phantom, index).real
        return echoes

    def _excited(self, echoes: NDArray[np.float32], program: Program) -> NDArray[np.float32]:
        """Turn the echoes of one cycle at the probe's frequency into those of the pulse asked for.

        A burst of n cycles at f has the spectrum (n / f) sinc(n (ν − f) / f) about its middle.
        """
        center, fired = self.probe.center_frequency, program.setup.probe.center_frequency
        if (cycles := program.sweep.cycles or 1) == 1 and fired == center:
            return echoes
        rate = program.setup.sampling_frequency
        length = scipy.fft.next_fast_len(program.n_samples + int(cycles * rate / fired), True)
        frequencies = np.fft.rfftfreq(length, 1 / rate)
        wanted = cycles * center / fired * np.sinc(cycles * (frequencies / fired - 1))
        factor = wanted / np.maximum(np.sinc(frequencies / center - 1), 0.2)
        spectra = scipy.fft.rfft(echoes, length) * factor.astype(np.float32)
        return np.asarray(scipy.fft.irfft(spectra, length)[..., : program.n_samples], np.float32)
