"""Time and memory against the number of frames, on linear-11. It needs 6 GB of memory."""

import multiprocessing
import statistics
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil

from benchmarks.report import Table, timed
from benchmarks.workloads import WORKLOADS

_FEW, _MANY = 100, 1000
_ROUNDS = 7
_MAX_GROWTH = 11.0
_MAX_MEMORY = 500e6


def measure() -> tuple[float, float, float]:
    """Return the median times of both batches, and the most memory held beyond their arrays."""
    workload = WORKLOADS[0]
    frames = workload.frames(_MANY)
    process, done, sizes = psutil.Process(), threading.Event(), []

    def sample_memory() -> None:
        while not done.wait(0.002):
            sizes.append(process.memory_info().rss)

    sampler = threading.Thread(target=sample_memory)
    sampler.start()
    reconstructor = workload.reconstructor()
    images = reconstructor(frames)
    done.set()
    sampler.join()
    beyond = max(*sizes, process.memory_info().rss) - frames.nbytes - images.nbytes

    few, many = [], []
    for _ in range(_ROUNDS):
        del images
        seconds, images = timed(reconstructor, frames)
        many.append(seconds)
        for frame in range(0, _MANY, 37):
            workload.check(images[frame], frame)
        few += [timed(reconstructor, batch)[0] for batch in np.split(frames, _MANY // _FEW)[:3]]
    return statistics.median(few), statistics.median(many), beyond


def main() -> list[str]:
    """Print a table, and return the targets that were missed."""
    # A new process holds nothing from the other benchmarks.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        few, many, beyond = pool.submit(measure).result()
    table = Table(f"{_FEW} frames", f"{_MANY:,} frames", "Ratio", "Memory beyond input and output")
    table.row(f"{few:.3f} s", f"{many:.2f} s", f"{many / few:.2f}", f"{beyond / 1e6:.0f} MB")
    table.require(many / few <= _MAX_GROWTH, "Ten times the frames took over 11 times as long")
    table.require(beyond < _MAX_MEMORY, "The batch needed 500 MB or more")
    return table.missed
