"""Channel data, and the set-up that produced it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from axicon._errors import InputError
from axicon._probe import Probe
from axicon._quantities import FREQUENCY, INTERVAL, SOUND_SPEED, TIME, vector
from axicon._source import Traceable
from axicon._transmit import Transmit

MIN_SAMPLES = 16
UNKNOWN_TIMING = "The time between frames is not known"
"""The words of an assumption that makes every speed doubtful, so that maps repeat it."""
RECIPE_CANNOT_TIME = "that of a recipe would not count them"
"""The words of such an assumption that a recipe's pulse interval does not mend."""
NEEDS = (("geometry", "receive_only"), ("harmonic", "filter"))
"""What an acquisition's `processing` may hold."""


@runtime_checkable
class Samples(Protocol):
    """Channel data, in memory or read on demand. Slicing it gives an ndarray."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, key: Any, /) -> Any: ...


@dataclass(frozen=True, init=False)
class Setup:
    """Everything about an acquisition but its samples.

    Parameters
    ----------
    probe
        The array.
    transmits
        The firings that make one frame.
    sampling_frequency
        In Hz.
    sound_speed
        The medium's, in m/s. It need not be the one that the delays were made for.
    start_time
        When the first sample was taken, in s, on the clock of the transmit delays.
    demodulation_frequency
        The frequency that I/Q data was mixed with, in Hz. None for RF.
    pulse_interval
        The time from one transmit to the next, in s, if it is known.
    """

    probe: Probe
    transmits: tuple[Transmit, ...]
    sampling_frequency: float
    sound_speed: float
    start_time: float
    demodulation_frequency: float | None
    pulse_interval: float | None

    def __init__(
        self,
        probe: Probe,
        transmits: Iterable[Transmit],
        *,
        sampling_frequency: float,
        sound_speed: float = 1540.0,
        start_time: float = 0.0,
        demodulation_frequency: float | None = None,
        pulse_interval: float | None = None,
    ) -> None:
        if not isinstance(probe, Probe):
            raise InputError(f"probe must be an axicon.Probe, not {type(probe).__name__}.")
        if demodulation_frequency is not None:
            demodulation_frequency = FREQUENCY.check(
                "demodulation_frequency", demodulation_frequency
            )
        if pulse_interval is not None:
            pulse_interval = INTERVAL.check("pulse_interval", pulse_interval)
        checked = {
            "probe": probe,
            "transmits": _check_transmits(transmits, probe),
            "sampling_frequency": FREQUENCY.check("sampling_frequency", sampling_frequency),
            "sound_speed": SOUND_SPEED.check("sound_speed", sound_speed),
            "start_time": TIME.check("start_time", start_time),
            "demodulation_frequency": demodulation_frequency,
            "pulse_interval": pulse_interval,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def wavelength(self) -> float:
        """The wavelength at the centre frequency, in m."""
        return self.sound_speed / self.probe.center_frequency


@dataclass(frozen=True, init=False, eq=False)
class Acquisition:
    """Channel data with its set-up.

    Parameters
    ----------
    setup
        How the echoes were taken.
    samples
        Shaped (frame, transmit, element, sample): real for RF, complex for I/Q.
        Anything with `shape`, `dtype` and slicing will do, and is not read until needed.
    frame_times
        When each frame began, in s, shaped (frame,). If it is left out, each transmit follows
        the last by one `pulse_interval`, from frame to frame too.
    assumptions
        What a file reader had to assume, as sentences for the user.
    ecg
        A trace that was taken with the echoes: rows of a time on the clock of `frame_times`, in s,
        and a voltage, in V.
    processing
        The options that these echoes need, which `reconstruct` and `Recipe.run` take as defaults:
        `{"geometry": "receive_only"}` for photoacoustics, or `{"harmonic": "filter"}` for inverted
        pulses that the scanner has already added.
    """

    setup: Setup
    samples: Samples
    frame_times: NDArray[np.float64] | None
    assumptions: tuple[str, ...]
    ecg: NDArray[np.float64] | None
    processing: dict[str, str]
    # Not a field, so that `dataclasses.replace` drops it: other echoes are not that file's.
    _source: ClassVar[Traceable | None] = None

    def __init__(
        self,
        setup: Setup,
        samples: Samples,
        frame_times: ArrayLike | None = None,
        *,
        assumptions: Iterable[str] = (),
        ecg: ArrayLike | None = None,
        processing: Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(setup, Setup):
            raise InputError(f"setup must be an axicon.Setup, not {type(setup).__name__}.")
        check_samples(setup, samples)
        if frame_times is not None:
            frame_times = vector("frame_times", frame_times)
            if frame_times.size != samples.shape[0]:
                raise InputError(
                    f"There are {frame_times.size} frame_times for {samples.shape[0]} frames."
                )
            if (np.diff(frame_times) <= 0).any():
                raise InputError("frame_times must rise from each frame to the next.")
        if ecg is not None and (ecg := np.asarray(ecg, np.float64)).shape[1:] != (2,):
            raise InputError(f"ecg must be rows of a time and a voltage, not {np.shape(ecg)}.")
        if not all(item in NEEDS for item in dict(processing or {}).items()):
            known = " and ".join(f'{name}="{value}"' for name, value in NEEDS)
            raise InputError(f"processing may hold {known}, not {processing!r:.60}.")
        object.__setattr__(self, "processing", dict(processing or {}))
        object.__setattr__(self, "ecg", ecg)
        object.__setattr__(self, "setup", setup)
        object.__setattr__(self, "samples", samples)
        object.__setattr__(self, "frame_times", frame_times)
        object.__setattr__(self, "assumptions", tuple(assumptions))

    def _from(self, source: Traceable) -> Self:
        """Note where these echoes came from, for the exports of what is made of them."""
        object.__setattr__(self, "_source", source)
        return self


@dataclass(frozen=True)
class PickedFrames:
    """Some `rows` of an array of frames, with none of them read."""

    samples: Samples
    rows: range

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self), *self.samples.shape[1:])

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.samples.dtype

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, key: Any, /) -> Any:
        frames, *rest = key if isinstance(key, tuple) else (key,)
        if not isinstance(frames, slice):
            return self.samples[self.rows[frames]][*rest]
        rows = self.rows[frames]
        return self.samples[rows.start : rows.stop if rows.stop >= 0 else None : rows.step][
            :, *rest
        ]


def check_acquisition(acquisition: object, function: str) -> None:
    """Raise unless `function` was given an acquisition."""
    if not isinstance(acquisition, Acquisition):
        raise InputError(
            f"{function} takes an axicon.Acquisition, not {type(acquisition).__name__}. "
            "axicon.load reads one from a file."
        )


def check_samples(setup: Setup, samples: Samples) -> None:
    """Raise unless the samples' shape and type agree with the set-up. No sample is read."""
    if not isinstance(samples, np.ndarray | Samples):  # A protocol is slow to check.
        raise InputError(f"samples must be an array, not {type(samples).__name__}.")
    shape = tuple(samples.shape)
    axes = f"samples must be shaped (frame, transmit, element, sample), but the shape is {shape}"
    if len(shape) != 4:
        raise InputError(f"{axes}. Keep an axis of length 1 for a single frame or transmit.")
    if shape[1] != len(setup.transmits):
        raise InputError(f"{axes} and the set-up has {len(setup.transmits)} transmits.")
    if shape[2] != setup.probe.n_elements:
        raise InputError(f"{axes} and the probe has {setup.probe.n_elements} elements.")
    if shape[0] == 0 or shape[3] < MIN_SAMPLES:
        raise InputError(f"{axes}. At least one frame of {MIN_SAMPLES} samples is needed.")
    kind = np.dtype(samples.dtype).kind
    if kind not in "iufc":
        raise InputError(f"samples must be numbers, not {samples.dtype}.")
    if kind == "c" and setup.demodulation_frequency is None:
        raise InputError(
            "The samples are complex (I/Q), but the set-up has no demodulation_frequency."
        )
    if kind != "c" and setup.demodulation_frequency is not None:
        raise InputError(
            "The samples are real (RF), but the set-up has a demodulation_frequency. "
            "Leave it out, or give complex I/Q samples."
        )


def _check_transmits(transmits: Iterable[Transmit], probe: Probe) -> tuple[Transmit, ...]:
    checked = tuple(transmits) if isinstance(transmits, Iterable) else ()
    if not checked or not all(isinstance(transmit, Transmit) for transmit in checked):
        raise InputError("transmits must be a sequence of one or more axicon.Transmit.")
    for index, transmit in enumerate(checked):
        if transmit.delays.size != probe.n_elements:
            raise InputError(
                f"Transmit {index} has {transmit.delays.size} delays, "
                f"but the probe has {probe.n_elements} elements."
            )
    return checked
