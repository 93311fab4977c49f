"""The station's end of `axicon_send.m`. The lab's own script fixes all but voltage and gain."""

import dataclasses
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import axicon
from axicon._formats.description import Description
from axicon._formats.frames import as_damage
from axicon._formats.matlab.tree import Struct, Value
from axicon._formats.matlab.version_5 import read_version_5
from axicon._formats.reading import Reading
from axicon._formats.verasonics.reader import read_verasonics
from axicon._methods.scheme import recognise
from axicon._motion.timing import frame_clock
from axicon_client._sequence import Capabilities, Sweep
from axicon_station._drivers.bridge.driver import PORT, BridgeDriver
from axicon_station._drivers.bridge.messages import Hello
from axicon_station._program import Program

_NAME = "The Verasonics workspace"
_GAIN = (0.0, 40.0)
_MAX_FRAME_SIZE = 1_000_000_000


class VerasonicsDriver(BridgeDriver):
    """Reads each frame of the receive buffer as `axicon.load` reads a saved one.

    A frame that repeats its transmits is an ensemble.
    """

    name = "Verasonics"
    # A stop waits for a frame, a return to MATLAB and one more frame, of up to 0.5 s each.
    _stop_patience = 2.0

    def __init__(
        self, *, host: str = "127.0.0.1", port: int = PORT, max_duty_cycle: float = 0.01
    ) -> None:
        super().__init__(host=host, port=port)
        self._max_duty_cycle = max_duty_cycle

    def plan(self, sweep: Sweep) -> Program:
        if sweep.angles or sweep.ensemble not in (1, self._n_frames):
            raise axicon.InputError(
                f"The Verasonics script fixes the angles, and ensembles of {self._n_frames} frames."
            )
        self._check_duty_cycle()
        # Every frame is kept, so that a recording has them all even when only B-mode is shown.
        return dataclasses.replace(self._fixed, sweep=sweep)

    def _check_duty_cycle(self) -> None:
        """The pulse interval runs from record to record, and there may be firings in between."""
        cycles, shortest = self.default_sweep.cycles, self._shortest_interval
        if not (cycles and shortest):
            return
        if (duty := cycles / self.probe.center_frequency / shortest) > self._max_duty_cycle:
            raise axicon.InputError(
                f"The Verasonics script fires pulses {1e6 * shortest:g} µs apart, a duty cycle of "
                f"{100 * duty:.2g} %. The limit is {100 * self._max_duty_cycle:g} %."
            )

    def _learn(self, hello: Hello, payload: bytes) -> None:
        if not payload:
            raise axicon.InputError("It sent no workspace. Use --driver us4us or --driver bridge.")
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, as_damage(_NAME):
            (path := Path(folder, "workspace.mat")).write_bytes(payload)
            saved = read_version_5(path, "<")
            self._acquisition = acquisition = self._read_workspace(saved)
            cycles = _cycles(saved.struct("TW"))
            _check_profiles(saved.struct("SeqControl"))
            self._shortest_interval = _shortest_interval(saved)
        setup, self._n_frames = acquisition.setup, acquisition.samples.shape[0]
        times = frame_clock(setup, acquisition.frame_times, range(self._n_frames))
        if times is None and self._n_frames > 1:
            raise axicon.InputError("A frame repeats its transmits, so each needs a timeToNextAcq.")
        count, offsets = len(setup.transmits), list[float]()
        if times is not None and setup.pulse_interval:
            offsets = np.add.outer(times, setup.pulse_interval * np.arange(count)).ravel().tolist()
        n_waves = len(recognise(setup).waves)
        self.probe, self.sound_speed = setup.probe, setup.sound_speed
        self.default_sweep = Sweep(
            scheme="recorded",
            n_angles=n_waves,
            ensemble=self._n_frames,
            cycles=cycles,
            voltage=hello.sweep.voltage,
        )
        self.capabilities = Capabilities(
            n_angles=(n_waves, n_waves),
            angle_span=(0, 0),
            ensemble=(1, self._n_frames),
            schemes=("recorded",),
            weights="any",
            voltage=hello.capabilities.voltage,
            time_gain=_GAIN,
            max_firings=count * self._n_frames,
            max_parts=1,
            max_duty_cycle=self._max_duty_cycle,
            memory=4 * _MAX_FRAME_SIZE,
        )
        self._fixed = Program(
            self.default_sweep,
            dataclasses.replace(setup, transmits=setup.transmits * self._n_frames),
            acquisition.samples.shape[3],
            ((count, self._n_frames),),
            dtype=acquisition.samples.dtype.name,
            offsets=tuple(offsets),
        )
        self._needs = tuple(acquisition.processing.items())
        self.assumptions = (*acquisition.assumptions, *hello.assumptions)
        if self._fixed.duty_cycle is None:
            self.assumptions += (
                "The pulse's length or interval is unknown, so the duty cycle is not checked.",
            )

    def _read_workspace(self, saved: Struct) -> axicon.Acquisition:
        """The samples are lazy, and read whichever frame the buffer holds at the time."""
        shape, number = saved.numbers("frameShape"), int(saved.number("bufferNumber") or 1)
        if shape is None or not 0 < 2 * shape.prod() <= _MAX_FRAME_SIZE:
            raise axicon.InputError("A frame of its receive buffer must hold up to 1 GB.")
        n_rows, n_channels = shape.ravel().astype(int).tolist()
        self._buffer = np.zeros((n_channels, n_rows), np.int16)
        buffers: list[Value] = [*[None] * min(number - 1, 100), self._buffer.T]
        fields = {name: (lambda name=name: saved.column(name)) for name in saved.names}
        workspace = Struct({**fields, "RcvData": lambda: [buffers]})
        try:
            return read_verasonics(workspace, Reading(_NAME, Description()))
        except axicon.MissingParameterError as error:
            if error.keyword != "variable":
                raise
            advice = "To stream one kind, give it a receive buffer of its own."
            raise axicon.InputError(f"{error.cause} {advice}") from None

    def _describe(self, program: Program) -> dict[str, Any]:
        gains, points = program.sweep.time_gain, list[float]()
        if gains:
            points = np.interp(np.linspace(0, 1, 8), np.linspace(0, 1, len(gains)), gains).tolist()
        return {
            "voltage": program.sweep.voltage,
            "control_points": [round(1023 * gain / _GAIN[1]) for gain in points],
        }

    def _size(self, program: Program) -> int:
        return self._buffer.nbytes

    def _samples(self, payload: NDArray[np.uint8]) -> NDArray[Any]:
        self._buffer[:] = payload.view("<i2").reshape(self._buffer.shape)
        return np.asarray(self._acquisition.samples[:]).reshape(self._program.shape)


def _check_profiles(control: Struct) -> None:
    for entry in range(len(control.column("command"))):
        chooses = control.text("command", entry) == "setTPCProfile"
        if chooses and (profile := control.number("argument", entry) or 1) != 1:
            raise axicon.InputError(
                f"SeqControl({entry + 1}) changes to TPC profile {profile:g}, whose voltage no "
                "ceiling would hold. Use profile 1 alone."
            )


def _shortest_interval(saved: Struct) -> float | None:
    """Return the least timeToNextAcq that follows a transmit, in s."""
    event, control, used = saved.struct("Event"), saved.struct("SeqControl"), set[int]()
    for entry in range(len(event.column("tx"))):
        if event.number("tx", entry) and (steps := event.numbers("seqControl", entry)) is not None:
            used.update((steps.ravel().astype(int) - 1).tolist())
    timed = (step for step in used if control.text("command", step) == "timeToNextAcq")
    times = (1e-6 * (control.number("argument", step) or 0) for step in timed)
    return min((time for time in times if time > 0), default=None)


def _cycles(waveforms: Struct) -> float | None:
    """A parametric waveform's third parameter counts half cycles."""
    entries = (waveforms.numbers("Parameters", n) for n in range(len(waveforms.column("type"))))
    halves = [float(np.atleast_2d(entry)[:, 2].max()) for entry in entries if entry is not None]
    return max(halves) / 2 if halves else None
