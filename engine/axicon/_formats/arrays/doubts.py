"""Notes on values that labs mean in more than one way, where a file follows no known convention."""

import numpy as np

from axicon._acquisition import Setup
from axicon._errors import InputError
from axicon._formats.arrays.fields import Fields
from axicon._formats.arrays.names import last_part, words_of
from axicon._formats.found import Found
from axicon._methods.conventions import on_clock

# A linear scan with fewer lines than this would be no scan.
_FEWEST_LINES = 8


def doubts(fields: Fields, found: Found, setup: Setup) -> list[str]:
    """Return a sentence for each value that may have been meant otherwise."""
    checks = (_start_time, _clock, _apertures, _sound_speed, _senders)
    return [note for check in checks if (note := check(fields, found, setup))]


def _is_must_s(name: str) -> bool:
    """MUST keeps its values in a struct called param, and says what each means."""
    return last_part(name.rpartition(".")[0]).rstrip("0123456789") == "param"


def _start_time(fields: Fields, found: Found, setup: Setup) -> str | None:
    if fields.reading.supplied.start_time is not None or not np.any(found.start_times):
        return None
    names = list(fields.candidates("start_time"))
    name = next((name for name in names if "." in name), names[0])
    if _is_must_s(name) or not last_part(name).startswith("t0"):
        return None
    start = 1e6 * setup.start_time
    taken, other = ("after", "before") if start > 0 else ("before", "after")
    return (
        f"{name} is taken as the start time, so the first sample is {abs(start):.3g} µs {taken} "
        f"the pulse leaves. Some labs mean {other}. If so, the image is "
        f"{abs(setup.start_time) * setup.sound_speed * 1e3:.2g} mm too "
        f"{'deep' if start > 0 else 'shallow'}: give start_time (--start-time) as {-start:.3g} µs."
    )


def _clock(fields: Fields, found: Found, setup: Setup) -> str | None:
    """A file's angles say nothing of its clock. Those that a user gives are on a stated one."""
    supplied = fields.reading.supplied
    if supplied.time_zero or supplied.angles or supplied.sources or found.delays is not None:
        return None
    if found.angles is None or any(map(_is_must_s, fields.candidates("angles"))):
        return None
    try:
        centred = on_clock(setup, "center").transmits
        first = on_clock(setup, "first_element").transmits
    except InputError:
        return None
    lag = max(abs(a.delays[0] - b.delays[0]) for a, b in zip(centred, first, strict=True))
    if lag * setup.probe.center_frequency < 1 / 4:
        return None
    return (
        "The file has angles and no delays, so each wave's clock is taken to start when its first "
        "element fires. If it starts as the wave passes the array's centre, points are up to "
        f'{lag * setup.sound_speed / 2 * 1e3:.2g} mm too shallow: give time_zero="center" '
        "(--time-zero center)."
    )


def _apertures(fields: Fields, found: Found, setup: Setup) -> str | None:
    """A scanner leaves the delays of the elements that do not fire at 0."""
    delays = found.delays
    if delays is None or found.weights is not None or len(delays) < _FEWEST_LINES:
        return None
    idle = (delays == 0).mean(axis=1)
    if np.median(idle) < 0.2 or np.median(idle) == 1:
        return None
    return (
        f"No weights are stored, so every element is taken to fire, though "
        f"{100 * idle.mean():.0f} % of the delays are 0. If those elements were off, the apertures "
        "are wrong: save the weights as TXapodization, or those delays as NaN."
    )


def _sound_speed(fields: Fields, found: Found, setup: Setup) -> str | None:
    if found.sound_speed is not None or fields.reading.supplied.sound_speed is not None:
        return None
    for name, values in fields.variables.items():
        is_named = {"c", "sos", "speed", "velocity", "vel"} & set(words_of(name))
        if is_named and values is not None and np.prod(values.shape) == 1:
            speed = float(np.ravel(values[(slice(None),) * len(values.shape)])[0].real)
            if 300 < speed < 13_000 and abs(speed - setup.sound_speed) > 2:
                return f"{name} is {speed:.5g}. If that is the medium's sound speed, give it."
    return None


def _senders(fields: Fields, found: Found, setup: Setup) -> str | None:
    supplied = fields.reading.supplied
    is_bare = found.delays is None and found.angles is None and not supplied.sources
    if not is_bare or supplied.axes or found.samples.shape[0] != setup.probe.n_elements:
        return None
    return "There are as many firings as elements. If each fired alone, name that axis sender."
