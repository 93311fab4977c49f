"""What the catalogue copies from a store, so that no list or search opens one."""

from typing import Any

from axicon import Probe
from axicon._store.echoes import read_setup
from axicon._store.group import Group


def facts_of(group: Group) -> dict[str, Any]:
    """Return the columns of a recording's row that its store decides."""
    setup, samples = read_setup(group), group["samples"]
    duration, lost_frames = None, 0
    if "frame_numbers" in group.names and len(numbers := group["frame_numbers"]):
        lost_frames = max(int(numbers[-1]) - int(numbers[0]) + 1 - len(numbers), 0)
    if "frame_times" in group.names:
        times = group["frame_times"]
        duration = float(times[-1] - times[0]) if len(times) else 0.0
    return {
        "probe": _name(setup.probe),
        "n_frames": len(samples),
        "lost_frames": lost_frames,
        "frame_shape": list(samples.shape[1:]),
        "dtype": samples.dtype.name,
        "duration": duration,
        "sound_speed": setup.sound_speed,
        "assumptions": group.attributes["assumptions"],
    }


def _name(probe: Probe) -> str:
    elements = f"{probe.n_x} × {probe.n_y}" if probe.n_y > 1 else f"{probe.n_x}"
    return (
        f"{probe.kind} {elements} × {probe.pitch * 1e3:.3g} mm, "
        f"{probe.center_frequency / 1e6:.3g} MHz"
    )
