"""A simulated scanner on a phantom that moves."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon import simulation
from axicon_client._sequence import Capabilities, Sweep
from axicon_station._driver import Driver, Echoes
from axicon_station._drivers.clock import FrameClock, with_a_pause
from axicon_station._program import Program

_PROBE = axicon.Probe.linear(128, pitch=0.3e-3, center_frequency=5e6)
_SPECKLE: dict[str, Any] = {"z": 19e-3, "width": 30e-3, "height": 28e-3, "density": 12e6}
_CACHE_SIZE = 200_000_000
_PEAK = 8000.0


@dataclass(frozen=True)
class _Scene:
    """It repeats every `period` s, in `n_phases` steps. With none, each ensemble restarts it."""

    title: str
    truth: str
    phantom: simulation.MovingPhantom
    pulse_interval: float
    longest_ensemble: int
    noise: float
    period: float | None = None
    n_phases: int = 3
    probe: axicon.Probe = _PROBE
    n_samples: int = 1024
    depth: float = 35e-3


_SCENES = {
    "vessel": _Scene(
        "a vessel",
        "Blood flows toward the probe at 60° to z, pulsing once a second from 20 to 50 cm/s, in "
        "still tissue that is 25 dB brighter.",
        simulation.Vessel(angle=math.radians(240), pulsatility=0.6, tissue_level=25.0, **_SPECKLE),
        pulse_interval=1e-4,
        longest_ensemble=64,
        noise=1e-3,
        period=1.0,
        n_phases=30,
    ),
    "disk": _Scene(
        "a rotating disk",
        "The disk turns 5 times a second, so dvz/dx is 31.4 /s.",
        simulation.RotatingDisk(angular_speed=10 * math.pi, **_SPECKLE),
        pulse_interval=1e-4,
        longest_ensemble=64,
        noise=0.01,
        period=0.2,
        n_phases=6,
    ),
    "inclusion": _Scene(
        "a compressed inclusion",
        "The strain rate is −1 /s from the start of each ensemble, and −0.25 /s in the inclusion.",
        simulation.Compression(**_SPECKLE),
        pulse_interval=5e-3,
        longest_ensemble=4,
        noise=0.01,
    ),
    "shear-wave": _Scene(
        "a shear wave",
        "Each ensemble launches a wave at 2 m/s, which runs at 4 m/s in the inclusion.",
        simulation.ShearWave(**_SPECKLE),
        pulse_interval=2.5e-4,
        longest_ensemble=64,
        noise=0.01,
    ),
    "activation": _Scene(
        "an activation",
        "At x = 3 mm, z = 17 mm the blood's power doubles for the first second of every two.",
        simulation.Activation(radius=3e-3, response=1.0, **_SPECKLE | {"density": 6e6}),
        pulse_interval=1e-4,
        longest_ensemble=32,
        noise=3e-4,
        period=2.0,
        n_phases=40,
    ),
    "helix": _Scene(
        "a turning helix",
        "The helix turns once in 2 s. The bright marker is still, at x = 2, y = −1.5 and z = 9 mm.",
        simulation.Helix(),
        pulse_interval=1e-4,
        longest_ensemble=1,
        noise=0.02,
        period=2.0,
        n_phases=48,
        probe=axicon.Probe.matrix(32, 32, pitch=0.3e-3, center_frequency=3.5e6),
        n_samples=640,
        depth=31e-3,
    ),
}


class MovingDriver(Driver):
    """Simulates each ensemble of a loop when it is first due, so the first loop runs slowly."""

    simulated = True

    def __init__(self, phantom: str, frame_rate: float) -> None:
        if phantom not in _SCENES:
            raise axicon.InputError(
                f"phantom must be ats539, {', '.join(_SCENES)}, not {phantom!r}."
            )
        self._scene = scene = _SCENES[phantom]
        self._clock = FrameClock(frame_rate)
        self._loop: dict[int, NDArray[np.int16]] = {}
        array = f"{scene.probe.center_frequency / 1e6:g} MHz {scene.probe.kind} array"
        self.name = f"Simulated {array} on {scene.title}"
        self.probe = scene.probe
        self.capabilities = Capabilities(
            n_angles=(1, 7),
            angle_span=(0, math.radians(24)),
            ensemble=(1, scene.longest_ensemble),
            schemes=("plane", "array_beams", "square_beams", "diverging"),
            weights="any",
            max_parts=1,
        )
        self.default_sweep = Sweep(
            angle_span=math.radians(12),
            pulse_interval=scene.pulse_interval,
            record_depth=scene.n_samples * self.sound_speed / (8 * scene.probe.center_frequency),
        )
        self.default_depth = scene.depth
        self.assumptions = (scene.truth,)

    def load(self, program: Program) -> Program:
        self._program = program
        self._n_phases = max(min(self._scene.n_phases, _CACHE_SIZE // program.size), 1)
        self._loop, self._gain = {}, 0.0
        return program

    def start(self) -> None:
        self._clock.pause()

    def read(self) -> Echoes | None:
        if not (tick := self._clock.wait(newest=len(self._loop) < self._n_phases)):
            return None
        (number, arrival), period = tick, self._scene.period
        time = self._clock.time(number, with_a_pause(self._program))
        phase = round(time / period * self._n_phases) if period else number
        if (phase := phase % self._n_phases) not in self._loop:
            self._loop[phase] = self._simulate(phase).reshape(self._program.shape)
        return Echoes(self._loop[phase], number, arrival, time)

    def stop(self) -> None:
        self._clock.pause()

    def _simulate(self, phase: int) -> NDArray[np.int16]:
        scene, (section,) = self._scene, self._program._sections
        echoes = simulation.simulate(
            section.setup,
            scene.phantom,
            n_samples=self._program.n_samples,
            frame_times=(scene.period or 0.0) * phase / self._n_phases + section.offsets,
            noise=scene.noise,
            seed=phase,
        )
        samples = np.asarray(echoes.samples)
        self._gain = self._gain or _PEAK / float(np.abs(samples).max())
        return np.asarray(np.rint(samples * self._gain), np.int16)
