"""Twenty minutes of passing viewers, recordings and jobs. Memory and open files must level off."""

import contextlib
import itertools
import logging
import random
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable

import numpy as np
import psutil

from axicon_client import Client
from benchmarks.report import Table
from tests.lab import Server

_MINUTES = 20
_SAMPLE_EVERY = 2.0
_MEMORY_GROWTH, _FILE_GROWTH = 1.05, 3


def watch(server: Server, lab: Client, chance: random.Random) -> None:
    if chance.random() < 0.3:  # This one vanishes with a frame on its way.
        with server.socket("scanners/demo/live", max_size=None, close_timeout=0) as socket:
            socket.send("next")
            socket.close_socket()
        return
    with contextlib.closing(lab.live("demo", max_bytes=chance.choice([None, 30_000]))) as frames:
        for _ in itertools.islice(frames, chance.randint(1, 90)):
            pass


def work(server: Server, lab: Client, chance: random.Random) -> None:
    lab.configure(
        "demo", n_angles=chance.choice([3, 7, 11]), sound_speed=chance.uniform(1400, 1500)
    )
    recording = lab.wait_for_recording(lab.record("demo", n_frames=20).id)
    (job,) = lab.study(recording.study_id).jobs
    lab.read(lab.wait(job.id).id)
    lab.delete_study(recording.study_id)
    lab.purge(recording.study_id)


def main() -> list[str]:
    """Print a table, and return the targets that were missed."""
    logging.getLogger("websockets.client").disabled = True  # It reports each viewer that vanishes.
    done, faults, stop = Counter[str](), list[str](), threading.Event()

    def repeat(action: Callable[[Server, Client, random.Random], None], seed: int) -> None:
        chance = random.Random(seed)
        while not stop.wait(chance.random()):
            try:
                with server.client() as lab:
                    action(server, lab, chance)
                done[action.__name__] += 1
            except Exception as error:
                faults.append(f"{action.__name__}: {error!r}")

    with tempfile.TemporaryDirectory() as folder, Server("demo", data_dir=folder) as server:
        server.scanner("demo")
        processes = {
            "Server": psutil.Process(server.process.pid),
            "Station": server.own_station(),
            "Worker": server.own_worker(),
        }
        actions = enumerate([watch] * 5 + [work])
        threads = [threading.Thread(target=repeat, args=(one, seed)) for seed, one in actions]
        for thread in threads:
            thread.start()
        samples, end = [], time.monotonic() + 60 * _MINUTES
        while time.monotonic() < end:
            samples.append([(p.memory_info().rss / 1e6, p.num_fds()) for p in processes.values()])
            time.sleep(_SAMPLE_EVERY)
        stop.set()
        for thread in threads:
            thread.join()

    table = Table("Process", "Memory in each quarter, MB", "Open files in each quarter")
    quarters = np.array([np.median(part, axis=0) for part in np.array_split(np.array(samples), 4)])
    for name, (memory, files) in zip(processes, quarters.transpose(1, 2, 0), strict=True):
        table.row(name, *(", ".join(f"{value:.0f}" for value in row) for row in (memory, files)))
        table.require(memory[3] <= _MEMORY_GROWTH * memory[1:3].mean(), f"{name}: memory grows")
        table.require(files[3] <= files[1:3].mean() + _FILE_GROWTH, f"{name}: open files grow")
    print(f"\n{done['watch']} viewers, and {done['work']} recordings with their jobs.")
    return table.missed + sorted(set(faults))
