"""What every reader does last: join what its file says to what the user says."""

from dataclasses import dataclass, field, replace

import numpy as np

from axicon._acquisition import Acquisition, Samples, Setup
from axicon._errors import FileError, InputError, MissingParameterError
from axicon._formats.description import Description
from axicon._formats.found import Found as Found
from axicon._formats.frames import changed, require_held
from axicon._formats.probes import PROBES
from axicon._formats.spectrum import estimate_center_frequency, keeps_carrier
from axicon._formats.transmits import with_transmits, without_silent_transmits
from axicon._probe import Probe
from axicon._quantities import FREQUENCY, INTERVAL, PITCH, RADIUS, SOUND_SPEED, TIME
from axicon._transmit import Transmit

_QUANTITIES = {
    "sampling_frequency": FREQUENCY,
    "center_frequency": FREQUENCY,
    "demodulation_frequency": FREQUENCY,
    "sound_speed": SOUND_SPEED,
    "start_time": TIME,
    "pulse_interval": INTERVAL,
    "pitch": PITCH,
    "radius": RADIUS,
}


@dataclass(frozen=True)
class Reading:
    """One reading of a file: what the user supplied, and what has had to be assumed so far."""

    name: str
    supplied: Description
    assumptions: list[str] = field(default_factory=list)
    file_size: int | None = None

    def require_held(self, count: int, noun: str) -> None:
        """Refuse a count that the file is too small for, before anything is done for each."""
        if self.file_size is not None:
            require_held(self.name, count, noun, self.file_size)

    def unsettled(self, fault: str, keyword: str) -> FileError:
        """Return the error for a fault, with the option that settles it if there is one."""
        if keyword in Description.model_fields:
            return MissingParameterError(f"{self.name} {fault}", keyword)
        return FileError(f"{self.name} {fault}")

    def choose(self, names: list[str], what: str) -> str:
        """Return the one of a file's acquisitions that is meant."""
        if (wanted := self.supplied.variable) is None:
            if len(names) > 1:
                raise self.unsettled(f"has several {what}: {', '.join(names[:20])}.", "variable")
            return names[0]
        alike = [name for name in names if name.lower() == wanted.strip("/").lower()]
        if wanted not in names and len(alike) != 1:
            raise self.unsettled(f"has no {wanted!r}, only {', '.join(names[:20])}.", "variable")
        return wanted if wanted in names else alike[0]

    def acquisition(self, found: Found) -> Acquisition:
        """Return the echoes with their set-up."""
        samples, layout = found.samples, found.layout
        if len(samples.shape) != 4 or samples.shape[2] != layout.places.size:
            raise FileError(
                f"In {self.name}, the echoes are shaped {samples.shape} as (frame, transmit, "
                f"element, sample), and the probe has {layout.places.size} elements."
            )
        rate = FREQUENCY.check("sampling_frequency", self._required(found, "sampling_frequency"))
        found = without_silent_transmits(self, found)
        samples = self._signed(found.samples)
        if self.supplied.conjugate:  # First, since all that turns a phase takes Q's sign as right.
            found = replace(found, samples=(samples := changed(self.name, samples, np.conjugate)))
        probe = self._probe(found, self._center_frequency(found, samples, rate))
        if self._is_analytic(found, probe, rate):
            samples = changed(self.name, samples, np.real)
            found = replace(found, samples=samples)
        if (speed := self._value(found, "sound_speed")) is None:
            speed = 1540.0
            self.assumptions.append("No sound speed is stored, so 1540 m/s is assumed.")
        if found.start_times is None and self.supplied.start_time is None:
            self.assumptions.append("No start time is stored, so the first sample is at time 0.")
        starts = np.broadcast_to(
            0.0 if found.start_times is None else found.start_times, samples.shape[1]
        )
        start, late = self._own("start_time", float(starts.min())) or 0.0, starts - starts.min()
        mixed = self._demodulation_frequency(found, probe)
        if mixed and found.phase_from_start and start:
            turn = complex(np.exp(-2j * np.pi * mixed * start))
            samples = changed(self.name, samples, lambda frame: frame * turn)
        elif mixed and not found.phase_from_start and late.any():
            turns = np.exp(2j * np.pi * mixed * late)[:, None, None].astype(np.complex64)
            samples = changed(self.name, samples, lambda frame: frame * turns)
        if not layout.is_in_order:
            samples = changed(self.name, samples, layout.ordered)

        setup = Setup(
            probe,
            [Transmit(np.zeros(probe.n_elements))],
            sampling_frequency=rate,
            sound_speed=speed,
            start_time=start,
            demodulation_frequency=mixed,
            pulse_interval=self._value(found, "pulse_interval"),
        )
        setup, samples = with_transmits(self, found, setup, samples, late)
        return Acquisition(
            setup,
            samples,
            found.frame_times,
            assumptions=self.assumptions,
            processing=found.processing,
        )

    def _value(self, found: Found, name: str) -> float | None:
        return self._own(name, getattr(found, name))

    def _own(self, name: str, stored: float | None) -> float | None:
        """Return the user's value, or else the file's own if that can be in SI units."""
        supplied: float | None = getattr(self.supplied, name)
        if supplied is not None or stored is None:
            return supplied
        try:
            return _QUANTITIES[name].check(name, stored)
        except InputError as error:
            cause = str(error).partition(" Give it")[0]  # The option has a unit of its own.
            raise MissingParameterError(f"In {self.name}, {cause}", name) from None

    def _required(self, found: Found, name: str) -> float:
        if (value := self._value(found, name)) is None:
            raise self.unsettled(f"has no {name.replace('_', ' ')}.", name)
        return value

    def _signed(self, samples: Samples) -> Samples:
        if samples.dtype.kind != "u":
            return samples
        offset, signed = round(float(samples[0].mean())), np.promote_types(samples.dtype, np.int8)
        self.assumptions.append(
            f"The samples are unsigned, so their offset of {offset} is removed."
        )
        return changed(self.name, samples, lambda frame: frame.astype(signed) - offset)

    def _probe(self, found: Found, center_frequency: float) -> Probe:
        layout, supplied = found.layout, self.supplied
        pitch, radius = layout.pitch, layout.radius
        if supplied.probe:
            known = PROBES[supplied.probe]
            if (known.n_x, known.n_y) != (layout.n_x, layout.n_y):
                raise FileError(
                    f"{self.name} has {layout.places.size} elements, and the probe "
                    f"{supplied.probe} has {known.n_elements}."
                )
            pitch, radius = known.pitch, known.radius
        if (pitch := self._own("pitch", pitch)) is None:
            raise self.unsettled("has no pitch.", "pitch")
        if (rows := layout.places.size // layout.n_places) > 1:
            self.assumptions.append(
                f"The {layout.places.size} channels lie {rows} at each place, as the rows of a "
                "1.5D probe do, so those at one place are summed."
            )
        if (gaps := layout.n_x * layout.n_y - layout.n_places) or not (
            layout.is_in_order or rows > 1
        ):
            self.assumptions.append(
                f"The elements are sorted onto a grid of {layout.n_x} × {layout.n_y}, with {gaps} "
                "places empty."
            )
        if max(map(abs, layout.middle)) > 0.05 * abs(pitch):
            middle = ", ".join(f"{round(1e3 * part, 3) + 0:g}" for part in layout.middle)
            self.assumptions.append(
                f"Positions are measured from the array's centre, the file's ({middle}) mm."
            )
        return Probe(
            n_x=layout.n_x,
            n_y=layout.n_y,
            pitch=pitch,
            pitch_y=layout.pitch_y,
            radius=self._own("radius", radius) or None,
            center_frequency=center_frequency,
        )

    def _center_frequency(self, found: Found, samples: Samples, rate: float) -> float:
        if (value := self._value(found, "center_frequency")) is not None:
            return value
        if samples.dtype.kind == "c" and (value := self._value(found, "demodulation_frequency")):
            return value
        if self.supplied.probe:
            return PROBES[self.supplied.probe].center_frequency
        if samples.dtype.kind == "c":
            return self._required(found, "center_frequency")
        if (estimate := estimate_center_frequency(samples[0][0], rate)) is None:
            fault = "has no center frequency, and its spectrum shows none."
            raise self.unsettled(fault, "center_frequency")
        self.assumptions.append(
            f"No centre frequency is stored. The spectrum centres on {estimate / 1e6:g} MHz, which "
            "is used; band-pass sampled RF needs the true value."
        )
        return estimate

    def _is_analytic(self, found: Found, probe: Probe, rate: float) -> bool:
        """Say whether complex samples were never mixed down, as those from `hilbert`."""
        if found.samples.dtype.kind != "c" or self._value(found, "demodulation_frequency"):
            return False
        if analytic := keeps_carrier(found.samples[0][0], probe.center_frequency / rate):
            self.assumptions.append(
                "No demodulation frequency is stored, and the complex samples keep their carrier, "
                "so their real part is taken as RF."
            )
        return analytic

    def _demodulation_frequency(self, found: Found, probe: Probe) -> float | None:
        if found.samples.dtype.kind != "c":
            return self.supplied.demodulation_frequency
        if (value := self._value(found, "demodulation_frequency")) is not None:
            return value
        self.assumptions.append(
            "No demodulation frequency is stored, so the I/Q is taken as mixed with the centre "
            f"frequency, {probe.center_frequency / 1e6:g} MHz."
        )
        return probe.center_frequency
