"""MUST-style MATLAB files: one array of echoes, and a struct of parameters.

The array is (sample, element[, transmit][, frame]). Time zero is the zero of the transmit
delays. Names are matched in any letter case, inside any struct or loose.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from axicon._acquisition import MIN_SAMPLES, Acquisition, Setup
from axicon._errors import FileError, MissingParameterError
from axicon._formats.matfile import Variables
from axicon._formats.spectrum import estimate_center_frequency
from axicon._formats.supplied import Supplied
from axicon._probe import Probe
from axicon._quantities import FREQUENCY
from axicon._transmit import Transmit, plane_waves

_FIELDS = {
    "sampling_frequency": ("fs", "sampling_frequency"),
    "center_frequency": ("fc", "f0", "center_frequency"),
    "demodulation_frequency": ("demodulation_frequency",),
    "pitch": ("pitch",),
    "sound_speed": ("c", "c0", "sound_speed"),
    "start_time": ("t0", "start_time"),
    "angles": ("txangle", "txangles", "angles", "tilt"),
    "delays": ("txdelay", "txdelays", "delays", "txdel"),
    "weights": ("txapodization",),
    "n_elements": ("nelements",),
    "radius": ("radius",),
    "prf": ("prf",),
}
_PARAMETER_NAMES = {name for names in _FIELDS.values() for name in names}
_ECHO_NAMES = ("rf", "iq", "sig")
_MOST_ELEMENTS_IN_A_ROW = 512


class MustFile:
    """Turns a file's variables into an acquisition, and notes each assumption."""

    def __init__(self, name: str, variables: Variables, supplied: Supplied) -> None:
        self._name = name
        self._variables = variables
        self._supplied = supplied
        self._assumptions: list[str] = []

    def acquisition(self) -> Acquisition:
        """Return the echoes with their set-up."""
        echoes = self._echoes()
        sampling_frequency = FREQUENCY.check(
            "sampling_frequency", self._required("sampling_frequency")
        )
        pitch = self._required("pitch")
        center_frequency = self._center_frequency(echoes, sampling_frequency)
        radius = self._stored("radius")
        probe = Probe(
            n_x=echoes.shape[1],
            pitch=pitch,
            center_frequency=center_frequency,
            radius=None if radius is None or math.isinf(radius) else radius,
        )
        sound_speed = self._value("sound_speed")
        if sound_speed is None:
            sound_speed = 1540.0
            self._assumptions.append("No sound speed is stored, so 1540 m/s is assumed.")
        start_time = self._value("start_time")
        if start_time is None:
            self._assumptions.append("No start time is stored, so the first sample is at time 0.")
        transmits = self._transmits(probe, sound_speed, echoes.shape)
        demodulation_frequency = self._supplied.demodulation_frequency
        if echoes.dtype.kind == "c" and demodulation_frequency is None:
            stored = self._stored("demodulation_frequency") or self._stored("center_frequency")
            demodulation_frequency = stored or center_frequency
        pulse_interval = self._supplied.pulse_interval
        if pulse_interval is None and (prf := self._stored("prf")):
            pulse_interval = 1 / prf
        setup = Setup(
            probe,
            transmits,
            sampling_frequency=sampling_frequency,
            sound_speed=sound_speed,
            start_time=start_time or 0.0,
            demodulation_frequency=demodulation_frequency,
            pulse_interval=pulse_interval,
        )
        samples = self._arrange(echoes, len(transmits))
        return Acquisition(setup, samples, assumptions=self._assumptions)

    def _array(self, field: str) -> NDArray[np.float64] | None:
        found = {
            name: np.asarray(value.real, np.float64)
            for name, value in self._variables.items()
            if _last_part(name) in _FIELDS[field]
        }
        # A saved workspace is full of loose variables with short names; the struct is deliberate.
        found = {name: value for name, value in found.items() if "." in name} or found
        if not found:
            return None
        first, *others = found.values()
        if not all(np.array_equal(first, other, equal_nan=True) for other in others):
            raise self._unsettled(f"has different values in {' and '.join(found)}.", field)
        return first

    def _stored(self, field: str) -> float | None:
        values = self._array(field)
        if values is None:
            return None
        if not (values == values.flat[0]).all():
            raise self._unsettled(f"needs one finite {_describe(field)}.", field)
        return float(values.flat[0])

    def _value(self, field: str) -> float | None:
        supplied: float | None = getattr(self._supplied, field)
        return self._stored(field) if supplied is None else supplied

    def _required(self, field: str) -> float:
        value = self._value(field)
        if value is None:
            raise self._unsettled(f"has no {_describe(field)}.", field)
        return value

    def _unsettled(self, fault: str, field: str) -> FileError:
        if hasattr(self._supplied, field):
            return MissingParameterError(f"{self._name} {fault}", field)
        return FileError(f"{self._name} {fault}")

    def _echoes(self) -> NDArray[Any]:
        arrays = {
            name: value
            for name, value in self._variables.items()
            if 2 <= value.ndim <= 4
            and value.shape[0] >= MIN_SAMPLES
            and value.shape[1] > 1
            and _last_part(name) not in _PARAMETER_NAMES
        }
        if not arrays:
            raise FileError(
                f"{self._name} holds no array of echoes shaped (sample, element). Its numeric "
                f"variables are: {', '.join(list(self._variables)[:12]) or 'none'}."
            )
        if (wanted := self._supplied.variable) is not None:
            if wanted not in arrays:
                raise FileError(f"{self._name} has no array {wanted!r}, only {', '.join(arrays)}.")
            name = wanted
        else:
            likely = [name for name in arrays if _last_part(name).startswith(_ECHO_NAMES)]
            name, *others = likely or arrays
            if others:
                choices = ", ".join([name, *others])
                raise self._unsettled(f"has several arrays of echoes: {choices}.", "variable")
            if len(arrays) > 1:
                self._assumptions.append(f"The echoes are taken to be the array {name}.")
        self._check_axes(name, arrays[name].shape)
        return arrays[name]

    def _check_axes(self, name: str, shape: tuple[int, ...]) -> None:
        shaped = f"In {self._name}, {name} is shaped {shape}"
        order = "The array must be (sample, element, transmit or frame)."
        if (n_elements := self._stored("n_elements")) is not None:
            if n_elements != shape[1]:
                raise FileError(f"{shaped} but Nelements is {n_elements:g}. {order}")
        elif shape[1] > max(shape[0], _MOST_ELEMENTS_IN_A_ROW):
            raise FileError(
                f"{shaped}, which would be {shape[1]} elements. {order} "
                "If it is, store Nelements in the file."
            )
        elif shape[1] > shape[0]:
            self._assumptions.append(
                f"The array {name} is taken as {shape[0]} samples from {shape[1]} elements."
            )

    def _center_frequency(self, echoes: NDArray[Any], sampling_frequency: float) -> float:
        if (value := self._value("center_frequency")) is not None:
            return value
        if echoes.dtype.kind == "c":
            return self._value("demodulation_frequency") or self._required("center_frequency")
        first = echoes.reshape(*echoes.shape[:2], -1, order="F")[..., 0]
        estimate = estimate_center_frequency(first.T, sampling_frequency)
        if estimate is None:
            raise self._unsettled(
                f"has no {_describe('center_frequency')}, and its spectrum shows none.",
                "center_frequency",
            )
        self._assumptions.append(
            f"No centre frequency is stored. The spectrum centres on {estimate / 1e6:g} MHz, which "
            "is used; band-pass sampled RF needs the true value."
        )
        return estimate

    def _transmits(
        self, probe: Probe, sound_speed: float, shape: tuple[int, ...]
    ) -> list[Transmit]:
        angles = self._supplied.angles
        delays = self._rows("delays", probe.n_elements) if angles is None else None
        if delays is None:
            if angles is None:
                angles = self._array("angles")
            if angles is None:
                angles = [0.0]
                self._assumptions.append(
                    "No delays or angles are stored, so each of the "
                    f"{math.prod(shape[2:])} firings is taken as a frame of one unsteered wave."
                )
            waves = plane_waves(probe, angles, self._stored("sound_speed") or sound_speed)
            delays = np.array([wave.delays for wave in waves])
        weights = self._rows("weights", probe.n_elements)
        if weights is None:
            weights = np.ones((1, probe.n_elements))
        if len(weights) not in (1, len(delays)):
            raise FileError(
                f"{self._name} has {len(weights)} rows of weights for {len(delays)} transmits."
            )
        weights = np.where(np.isnan(delays), 0.0, weights)  # NaN marks an element that is off.
        return list(map(Transmit, np.where(np.isnan(delays), 0.0, delays), weights))

    def _rows(self, field: str, n_elements: int) -> NDArray[np.float64] | None:
        """Return a per-element field, shaped (transmit, element)."""
        values = self._array(field)
        if values is None:
            return None
        if values.ndim != 2 or n_elements not in values.shape:
            raise FileError(
                f"In {self._name}, the transmit {field} are shaped {values.shape}, but the echoes "
                f"have {n_elements} elements. They must be (sample, element, transmit or frame)."
            )
        return values if values.shape[1] == n_elements else values.T

    def _arrange(self, echoes: NDArray[Any], n_transmits: int) -> NDArray[Any]:
        """Return (frame, transmit, element, sample), with signed samples."""
        n_firings = math.prod(echoes.shape[2:])
        fits = echoes.shape[2] == n_transmits if echoes.ndim == 4 else n_firings % n_transmits == 0
        if not fits and n_transmits > 1:
            raise self._unsettled(
                f"has echoes shaped {echoes.shape}, which disagrees with {n_transmits} transmits.",
                "angles",
            )
        if echoes.ndim == 3 and 1 < n_transmits < n_firings:
            self._assumptions.append(
                f"The {n_firings} firings are taken as frames of {n_transmits} transmits in a row."
            )
        samples = np.ascontiguousarray(echoes.T).reshape(-1, n_transmits, *echoes.shape[1::-1])
        if samples.dtype.kind == "u":
            offset = round(float(samples[0].mean()))
            samples = samples.astype(np.promote_types(samples.dtype, np.int8)) - offset
            self._assumptions.append(
                f"The samples are unsigned, so their offset of {offset} is removed."
            )
        return samples


def _last_part(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _describe(field: str) -> str:
    return f"{field.replace('_', ' ')} ({_FIELDS[field][0]})"
