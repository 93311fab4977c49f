"""Time the Fourier method beside PyMUST, and check every timed image.

The two take turns, round by round, so that a busy machine slows both alike. Each turn
starts with an untimed call, since a virtual machine is slow to map memory that has lain idle.
"""

import argparse
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from typing import TypeVar

from benchmarks.peer import Peer
from benchmarks.workloads import WORKLOADS, Workload

Result = TypeVar("Result")

_ROUNDS = 11
_PEER_FRAMES = 3
_PULSE_INTERVAL = 187e-6  # The papers' scanner, at a depth of 120 mm.


def timed(function: Callable[..., Result], *arguments: object) -> tuple[float, Result]:
    """Return how long a call took, in s, and its result."""
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def measure(workload: Workload) -> dict[str, float]:
    """Return median seconds per frame, and the time to plan."""
    frames = workload.frames(workload.batch)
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


def main() -> None:
    """Print a table, and exit with an error if a workload is under its floor."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="workloads to run; the default is all")
    names = parser.parse_args().names
    if unknown := set(names) - {workload.name for workload in WORKLOADS}:
        parser.error(f"there is no workload {', '.join(unknown)}")
    print(
        "| Workload | PyMUST | Two threads | Speed-up | Floor | One thread | One frame alone "
        "| Planning | Acquisition ÷ processing |\n" + "|---" * 9 + "|"
    )
    missed = []
    for workload in WORKLOADS:
        if names and workload.name not in names:
            continue
        t = measure(workload)
        ratio = t["peer"] / t["two"]
        print(
            f"| {workload.name} | {t['peer'] * 1e3:.1f} ms | {t['two'] * 1e3:.3g} ms "
            f"| **{ratio:.0f}×** | {workload.floor}× "
            f"| {t['one'] * 1e3:.3g} ms ({t['peer'] / t['one']:.0f}×) "
            f"| {t['alone'] * 1e3:.3g} ms ({t['peer'] / t['alone']:.0f}×) | {t['planning']:.2f} s "
            f"| {_PULSE_INTERVAL * len(workload.setup.transmits) / t['two']:.2f} |",
            flush=True,
        )
        if ratio < workload.floor:
            missed.append(workload.name)
    if missed:
        raise SystemExit(f"Under the floor: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
