"""A file, played in a loop as if a scanner were taking it."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

import axicon
from axicon._methods.scheme import recognise
from axicon._motion.timing import frame_clock
from axicon_client._sequence import Capabilities, Scheme, Sweep
from axicon_station._driver import Driver, Echoes
from axicon_station._drivers.clock import DEFAULT_FRAME_RATE, FrameClock, with_a_pause
from axicon_station._program import Program
from axicon_station._transmits import steering_angles


class ReplayDriver(Driver):
    """Replays `file`. A sweep picks the recorded plane waves nearest to its angles.

    Any other scheme is played whole. Other keywords go to `axicon.load`.
    """

    simulated = True

    def __init__(
        self, *, file: str, frame_rate: float = DEFAULT_FRAME_RATE, **file_options: Any
    ) -> None:
        self._clock = FrameClock(frame_rate)
        try:
            self._acquisition = axicon.load(file, **file_options)
        except TypeError as error:
            raise axicon.InputError(
                f"The options do not suit the replay driver: {error}."
            ) from None
        scheme = recognise(self._acquisition.setup)
        self._angles = np.array(scheme.steering_angles or [0.0])
        paired = (
            self._acquisition.setup.probe.n_y > 1
            or scheme.inverted
            or any(wave.code for wave in scheme.waves)
        )
        fired: Scheme = "plane" if scheme.steering_angles and not paired else "recorded"
        self.name = f"Replay of {Path(file).name}"
        self.probe = self._acquisition.setup.probe
        frames, count = range(self._acquisition.samples.shape[0]), len(scheme.waves)
        self._times = frame_clock(self._acquisition.setup, self._acquisition.frame_times, frames)
        span = float(np.ptp(self._angles))
        self.default_sweep = Sweep(scheme=fired, n_angles=count, angle_span=span)
        self.capabilities = Capabilities(
            n_angles=(count if fired == "recorded" else 1, count),
            angle_span=(0, span),
            ensemble=(1, min(len(frames), 256)),
            schemes=(fired,),
            weights="any",
            max_delay=1.0,
            max_firings=1_000_000,
            max_parts=1,
            memory=4_000_000_000,
        )
        self._needs = tuple(self._acquisition.processing.items())
        self.assumptions = (
            *self._acquisition.assumptions,
            f"This is a replay at {frame_rate:g} frames or ensembles a second. Only within an "
            "ensemble are its times the file's.",
        )

    def plan(self, sweep: Sweep) -> Program:
        if sweep.ensemble > 1 and self._times is None:
            raise axicon.InputError(
                "The file does not say how far apart its frames are, and live maps need that. "
                "Start the replay with --pulse-interval."
            )
        setup, samples = self._acquisition.setup, self._acquisition.samples
        frame = [setup.transmits[index] for index in self._chosen(sweep)]
        starts = [0.0] if self._times is None else self._times[: sweep.ensemble] - self._times[0]
        return Program(
            sweep,
            dataclasses.replace(setup, transmits=tuple(frame * sweep.ensemble)),
            samples.shape[3],
            ((len(frame), sweep.ensemble),),
            dtype=samples.dtype.name,
            offsets=tuple(np.repeat(starts, len(frame)).tolist()) if sweep.ensemble > 1 else (),
        )

    def load(self, program: Program) -> Program:
        self._program, chosen = program, self._chosen(program.sweep)
        whole = len(chosen) == len(self._acquisition.setup.transmits)
        self._transmits = slice(None) if whole else chosen
        return program

    def start(self) -> None:
        self._clock.pause()

    def read(self) -> Echoes | None:
        if not (tick := self._clock.wait()):
            return None
        (number, arrival), program = tick, self._program
        samples, count = self._acquisition.samples, program.sweep.ensemble
        first = number % (samples.shape[0] // count) * count
        frames = np.asarray(samples[first : first + count])[:, self._transmits]
        time = self._clock.time(number, with_a_pause(program))
        if self._times is None:
            return Echoes(frames.reshape(program.shape), number, arrival, time)
        times = time + self._times[first : first + count] - self._times[first]
        return Echoes(frames.reshape(program.shape), number, arrival, times)

    def stop(self) -> None:
        self._clock.pause()

    def _chosen(self, sweep: Sweep) -> list[int]:
        default = self.default_sweep
        whole = sweep.n_angles == default.n_angles and sweep.angle_span >= default.angle_span * (
            1 - 1e-6
        )
        if (whole and not sweep.angles) or sweep.scheme == "recorded":
            return list(range(len(self._acquisition.setup.transmits)))
        middle = 0 if sweep.angles else (self._angles.min() + self._angles.max()) / 2
        misses = np.abs(self._angles - middle - steering_angles(sweep)[:, None])
        return np.unique(misses.argmin(axis=1)).tolist()  # type: ignore[no-any-return]
