"""A file, played in a loop as if a scanner were taking it."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

import axicon
from axicon._methods.scheme import recognise
from axicon._motion.timing import frame_clock
from axicon_station._driver import Driver, Echoes
from axicon_station._drivers.clock import DEFAULT_FRAME_RATE, FrameClock
from axicon_station._sweep import Sweep


class ReplayDriver(Driver):
    """Replays `file`. A sweep picks the recorded plane waves nearest to its angles.

    Any other scheme is played whole. Other keywords go to `axicon.load`.
    """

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
        self.schemes = ("plane",) if scheme.steering_angles and not paired else ("recorded",)
        self._chosen: list[int] | slice = slice(None)
        self.name = f"Replay of {Path(file).name}"
        self.n_samples = self._acquisition.samples.shape[3]
        frames = range(self._acquisition.samples.shape[0])
        self._times = frame_clock(self._acquisition.setup, self._acquisition.frame_times, frames)
        self._ensemble = 1
        self.default_sweep = Sweep(
            len(scheme.waves), float(np.ptp(self._angles)), scheme=self.schemes[0]
        )
        self.widest_sweep = dataclasses.replace(self.default_sweep, ensemble=min(len(frames), 256))
        self.assumptions = (
            *self._acquisition.assumptions,
            f"This is a replay at {frame_rate:g} frames or ensembles a second. Only within an "
            "ensemble are its times the file's.",
        )

    def start(self, sweep: Sweep) -> axicon.Setup:
        if sweep.ensemble > 1 and self._times is None:
            raise axicon.InputError(
                "The file does not say how far apart its frames are, and live maps need that. "
                "Start the replay with --pulse-interval."
            )
        self._clock.pause()
        self._ensemble = sweep.ensemble
        setup, widest = self._acquisition.setup, self.widest_sweep
        whole = sweep.n_angles == widest.n_angles and sweep.span >= widest.span * (1 - 1e-6)
        if whole or sweep.scheme == "recorded":
            self._chosen = slice(None)
            return setup
        wanted = sweep.angles + (self._angles.min() + self._angles.max()) / 2
        self._chosen = np.unique(np.abs(self._angles - wanted[:, None]).argmin(axis=1)).tolist()
        return dataclasses.replace(setup, transmits=tuple(setup.transmits[i] for i in self._chosen))

    def read(self) -> Echoes:
        number, arrival = self._clock.wait()
        samples, count = self._acquisition.samples, self._ensemble
        first = number % (samples.shape[0] // count) * count
        frames = np.asarray(samples[first : first + count])[:, self._chosen]
        if self._times is None or count == 1:
            return Echoes(frames[0], number, arrival)
        offsets = self._times[first : first + count] - self._times[first]
        return Echoes(frames, number, arrival, self._clock.times(number, offsets))

    def stop(self) -> None:
        self._clock.pause()
