"""Holding a sweep to its scanner's limits, before anything fires. Each refusal gives the limit."""

import math
from collections.abc import Sequence

import numpy as np

from axicon import InputError
from axicon._files import in_bytes
from axicon_client._sequence import Capabilities, Part, Sweep
from axicon_station._driver import Driver
from axicon_station._program import Program

_LONGEST_TRIGGER_DELAY = 10.0
_ROUNDING = 1e-9
_UNITS = {
    "angle_span": (180 / math.pi, "°"),
    "frequency": (1e-6, " MHz"),
    "voltage": (1.0, " V"),
    "pulse_interval": (1e6, " µs"),
    "record_depth": (1e3, " mm"),
    "time_gain": (1.0, " dB"),
    "trigger_delay": (1e3, " ms"),
    "depth": (1e3, " mm"),
    "sound_speed": (1.0, " m/s"),
}


def checked_program(driver: Driver, sweep: Sweep, ceiling: float | None) -> Program:
    """Return what the driver would fire, or raise `InputError`."""
    check_sweep(driver, sweep)
    check_program(driver, program := driver.plan(sweep), ceiling)
    return program


def check_range(name: str, value: float, limits: tuple[float, float]) -> None:
    """Refuse a setting outside its limits."""
    (low, high), (scale, unit) = limits, _UNITS.get(name, (1.0, ""))
    if not low - abs(low) * _ROUNDING <= value <= high + abs(high) * _ROUNDING:
        mistaken = scale != 1 and low <= value / scale <= high
        raise InputError(
            f"{name} would be {value * scale:g}{unit}, outside this scanner's "
            f"{low * scale:.5g} to {high * scale:.5g}{unit}."
            + (" Settings are in metres and radians, seconds and hertz." if mistaken else "")
        )


def check_sweep(driver: Driver, sweep: Sweep) -> None:
    """Refuse what can be told from the settings alone."""
    able = driver.capabilities
    if len(sweep.parts) > able.max_parts:
        raise InputError(
            f"The chain has {len(sweep.parts)} parts, and this scanner takes {able.max_parts}."
        )
    for part in sweep.parts:
        _check_part(part, able)
    for name in ("frequency", "cycles", "voltage", "pulse_interval", "record_depth", "time_gain"):
        value, limits = getattr(sweep, name), getattr(able, name)
        if limits is None and value != getattr(driver.default_sweep, name):
            raise InputError(f"This scanner's {name} cannot be set from here.")
        if limits and value is not None:
            for one in np.ravel(value).tolist():
                check_range(name, one, limits)
    _check_offered("trigger", sweep.trigger, able.triggers)
    check_range("trigger_delay", sweep.trigger_delay, (0, _LONGEST_TRIGGER_DELAY))
    if sweep.ecg and "ecg" not in able.triggers:
        raise InputError("This scanner has no ECG.")


def check_program(driver: Driver, program: Program, ceiling: float | None) -> None:
    """Refuse what the hardware cannot fire, or must not."""
    able, transmits = driver.capabilities, program.setup.transmits
    check_ceiling(program.sweep, ceiling)
    if len(transmits) > able.max_firings:
        raise InputError(
            f"This scanner holds {able.max_firings} transmits a pass, not {len(transmits)}. "
            "Use fewer angles or frames."
        )
    check_range("n_samples", program.n_samples, able.n_samples)
    _check_weights(np.array([transmit.weights for transmit in transmits]), able)
    delay = max(float(one.delays[one.weights != 0].max()) for one in transmits)
    if delay > able.max_delay * (1 + _ROUNDING):
        raise InputError(
            f"The longest delay would be {delay * 1e6:.4g} µs, past this scanner's "
            f"{able.max_delay * 1e6:.4g} µs. Steer less."
        )
    _check_timing(program, able)
    if program.burst and not able.burst:
        raise InputError("This scanner cannot capture a burst.")
    if (size := program.size * (program.burst or 1)) > able.memory:
        fitting = able.memory // program.size * program.layout[0][1]
        raise InputError(
            f"The echoes would take {in_bytes(size)}, past this scanner's memory of "
            f"{in_bytes(able.memory)}." + (f" It holds {fitting:,} frames." if fitting else "")
        )


def check_ceiling(sweep: Sweep, ceiling: float | None) -> None:
    """Refuse a voltage above the administrator's ceiling."""
    if ceiling is not None and sweep.voltage is not None and sweep.voltage > ceiling:
        raise InputError(f"{sweep.voltage:g} V is above this scanner's ceiling of {ceiling:g} V.")


def _check_part(part: Part, able: Capabilities) -> None:
    _check_offered("scheme", part.scheme, able.schemes)
    _check_offered("coding", part.coding, able.codings)
    if part.wavenumbers and (part.angles or not part.scheme.endswith("_beams")):
        raise InputError("Wavenumbers are for array beams alone, and take the place of angles.")
    check_range("n_angles", len(part.angles or part.wavenumbers) or part.n_angles, able.n_angles)
    span = 2 * max(map(abs, part.angles)) if part.angles else part.angle_span
    check_range("angle_span", span, able.angle_span)
    if part.ensemble > (longest := able.ensemble[1]):
        raise InputError(
            f"The ensemble would be {part.ensemble} frames, and this scanner takes up to {longest}."
            if longest > 1
            else "This scanner takes no ensembles, so map its motion from a recording."
        )
    check_range("ensemble", part.ensemble, able.ensemble)


def _check_offered(name: str, chosen: str, offered: Sequence[str]) -> None:
    if chosen not in offered:
        raise InputError(f"This scanner has no {name} {chosen!r}, only {', '.join(offered)}.")


def _check_weights(weights: np.ndarray, able: Capabilities) -> None:
    graded = not np.isin(weights, (-1, 0, 1)).all()
    mixed = ((weights.min(axis=1) < 0) & (weights.max(axis=1) > 0)).any()
    if graded and able.weights != "any":
        raise InputError(
            "This scanner has no amplitude for each element, only on or off, so it cannot send "
            "sine and cosine weightings."
        )
    if mixed and able.weights == "on_off":
        raise InputError(
            "This scanner's elements are only on or off, and all have one polarity, so it cannot "
            "send the signs of sine and cosine weightings."
        )


def _check_timing(program: Program, able: Capabilities) -> None:
    setup, duty_cycle = program.setup, program.duty_cycle
    # An interval that came from a file is not ours to choose, and nothing is fired at it.
    if setup.pulse_interval is None or (duty_cycle is None and not program.sweep.pulse_interval):
        return
    round_trip = setup.start_time + program.n_samples / setup.sampling_frequency
    if setup.pulse_interval < round_trip * (1 - _ROUNDING):
        raise InputError(
            f"The pulse interval of {setup.pulse_interval * 1e6:.4g} µs is shorter than the round "
            f"trip to {round_trip * setup.sound_speed * 500:.4g} mm, {round_trip * 1e6:.4g} µs. "
            "Lengthen it, or record less deep."
        )
    if duty_cycle and duty_cycle > able.max_duty_cycle * (1 + _ROUNDING):
        raise InputError(
            f"The duty cycle would be {duty_cycle * 100:.3g} %, past this scanner's "
            f"{able.max_duty_cycle * 100:.3g} %. Use fewer cycles or a longer pulse interval."
        )
