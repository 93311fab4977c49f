"""Time the Fourier method beside PyMUST, and check every timed image.

The two take turns, round by round, so that a busy machine slows both alike. Each turn
starts with an untimed call, since a virtual machine is slow to map memory that has lain idle.
"""

import statistics
from collections import defaultdict

from benchmarks.peer import Peer
from benchmarks.report import Table, timed
from benchmarks.workloads import SECTORS, WORKLOADS, Workload, with_array_beams

_ROUNDS = 11
_PEER_FRAMES = 3
_BEAMS_CEILING = 1.5
_PULSE_INTERVAL = 187e-6  # The papers' scanner, at a depth of 120 mm.


def measure(workload: Workload) -> dict[str, float]:
    """Return median seconds per frame, and the time to plan."""
    frames = workload.frames(workload.batch)
    workload.reconstructor(1)(frames[:1])  # Compiles or loads the kernels.
    planning, two_threads = timed(workload.reconstructor, 2)
    one_thread = workload.reconstructor(1)
    peer = Peer(workload, frames[:_PEER_FRAMES])
    times = defaultdict(list)
    for _ in range(_ROUNDS):
        peer(0)
        for frame in range(_PEER_FRAMES):
            seconds, image = timed(peer, frame)
            workload.check(image, frame, lit=peer.lit)
            times["peer"].append(seconds)
        for name, reconstructor in (("two", two_threads), ("one", one_thread)):
            reconstructor(frames)
            seconds, images = timed(reconstructor, frames)
            times[name].append(seconds / len(frames))
            for frame, image in enumerate(images):
                workload.check(image, frame)
        for frame in range(10):
            seconds, images = timed(two_threads, frames[frame : frame + 1])
            workload.check(images[0], frame)
            times["alone"].append(seconds)
    return {"planning": planning} | {name: statistics.median(t) for name, t in times.items()}


def main() -> list[str]:
    """Print a table, and return the targets that were missed."""
    table = Table(
        *("Workload", "PyMUST", "Two threads", "Floor", "One thread", "One frame alone"),
        *("Planning", "Acquisition ÷ processing"),
    )
    for workload in (*WORKLOADS, *SECTORS):
        t = measure(workload)
        two, one, alone = (
            f"{t[name] * 1e3:.3g} ms ({t['peer'] / t[name]:.0f}×)"
            for name in ("two", "one", "alone")
        )
        pace = _PULSE_INTERVAL * len(workload.setup.transmits) / t["two"]
        table.row(
            *(workload.name, f"{t['peer'] * 1e3:.1f} ms", f"**{two}**", f"{workload.floor}×"),
            *(one, alone, f"{t['planning']:.2f} s", f"{pace:.2f}"),
        )
        table.require(t["peer"] / t["two"] >= workload.floor, f"{workload.name}: under its floor")
        table.require(t["planning"] < 3, f"{workload.name}: planning took 3 s or more")
    print()
    return table.missed + compare_array_beams()


def compare_array_beams() -> list[str]:
    """Print what array beams cost beside as many plane waves, and return any miss."""
    table = Table("Workload", "Plane waves", "Array beams", "Ratio")
    for planes in (workload for workload in WORKLOADS if len(workload.setup.transmits) > 1):
        pair = [
            (w, w.reconstructor(2), w.frames(w.batch)) for w in (planes, with_array_beams(planes))
        ]
        times: list[list[float]] = [[], []]
        for _ in range(_ROUNDS):
            for (workload, reconstructor, frames), own in zip(pair, times, strict=True):
                reconstructor(frames)
                seconds, images = timed(reconstructor, frames)
                own.append(seconds / len(frames))
                for frame, image in enumerate(images):
                    workload.check(image, frame)
        plane, beams = map(statistics.median, times)
        table.row(
            planes.name, *(f"{t * 1e3:.3g} ms" for t in (plane, beams)), f"{beams / plane:.2f}"
        )
        table.require(beams <= _BEAMS_CEILING * plane, f"{planes.name}: array beams cost too much")
    return table.missed
