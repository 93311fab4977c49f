"""What a sweep would do, for the sequence editor."""

import math

from axicon import InputError
from axicon_client._sequence import PartPlan, Plan, Sweep
from axicon_station._checks import check_program, check_sweep
from axicon_station._driver import Driver
from axicon_station._program import Section

_MOST_DRAWN = 32


def preview(driver: Driver, sweep: Sweep, ceiling: float | None) -> Plan:
    """Return the plan, with as much of it as can be made of a sweep that is refused."""
    program = refusal = None
    try:
        check_sweep(driver, sweep)
        check_program(driver, program := driver.plan(sweep), ceiling)
    except InputError as error:
        refusal = str(error)
    if program is None:
        return Plan(refusal=refusal)
    able, duration = driver.capabilities, program.duration
    return Plan(
        refusal=refusal,
        parts=tuple(map(_describe, program._sections)),
        frame_rate=duration and sum(n_frames for _, n_frames in program.layout) / duration,
        data_rate=duration and program.size / duration,
        duration=duration,
        size=program.size,
        duty_cycle=program.duty_cycle,
        burst_frames=able.burst * (able.memory // max(program.size, 1)) * program.layout[0][1],
    )


def _describe(section: Section) -> PartPlan:
    setup, count = section.setup, len(section.setup.transmits)
    drawn, width = setup.transmits[:: math.ceil(count / _MOST_DRAWN)], setup.probe.n_x
    row = slice(width * (setup.probe.n_y // 2), width * (setup.probe.n_y // 2 + 1))
    return PartPlan(
        n_transmits=count,
        frame_rate=setup.pulse_interval and 1 / (setup.pulse_interval * count),
        delays=tuple(
            tuple(d if on else None for d, on in zip(t.delays[row], t.weights[row], strict=True))
            for t in drawn
        ),
        weights=tuple(tuple(transmit.weights[row].round(3)) for transmit in drawn),
    )
