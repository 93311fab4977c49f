"""Record from a station, upload its spool, reconstruct it as a job, and open the cine.

The catalogue is locked as the recording begins, so all of it is spooled before any is stored.
"""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import axicon
from axicon._store.echoes import write_echoes
from axicon_client import Client, Recording, Result
from axicon_server.archive.archive import Archive
from benchmarks.report import Table, peak_memory, timed
from benchmarks.workloads import WORKLOADS, Workload
from tests.lab import Server, chromium, eventually, stored_numbers

# Frames, and the scanner's frames a second.
_RECORDINGS = {"linear-11": (1160, 50), "phased-1": (5000, 400)}
_DISTINCT_FRAMES = 20
_ROUNDS = 5
_MEMORY_LIMIT = 1e9
_JOB_FLOOR = 0.6
_FIRST_FRAME_LIMIT = 1.0


def record(server: Any, lab: Client, workload: Workload) -> tuple[Recording, float, float]:
    """Return the recording, the time of its upload, and the station's peak memory."""
    n_frames, rate = _RECORDINGS[workload.name]
    source = server.data_dir.with_name("source.zarr")
    write_echoes(source, axicon.Acquisition(workload.setup, workload.frames(_DISTINCT_FRAMES)))
    with server.station("--driver", "replay", "--file", source, "--frame-rate", rate) as station:
        server.scanner("replay")
        recording = lab.record("replay", n_frames=n_frames, reconstruct=False)
        with Archive(server.data_dir).catalogue.writing():
            eventually((server.data_dir / "spool/replay" / recording.id / "ending").exists, 90)
        seconds, recording = timed(lab.wait_for_recording, recording.id)
        return recording, seconds, peak_memory(station.process.pid)


def race(
    server: Any, lab: Client, workload: Workload, recording: Recording
) -> tuple[float, float, Result]:
    """Return the median times of the library and of a job, and the last job's result."""
    x, z = workload.grid.x, workload.grid.z
    region = axicon.Region(
        x_min=x[0], x_max=x[-1], dx=x[1] - x[0], z_min=z[0], z_max=z[-1], dz=z[1] - z[0]
    )
    recipe = axicon.Recipe(grid=region, f_number=workload.f_number)
    store = server.data_dir / "recordings" / recording.id / "echoes.zarr"
    numbers = stored_numbers(server, recording.id) % _DISTINCT_FRAMES
    library, jobs, result = [], [], None
    for _ in range(_ROUNDS + 1):
        if result:
            lab.delete_result(result.id)
            lab.purge(result.id)
        library.append(timed(lambda: len(recipe.run(axicon.load(store)).data))[0])
        seconds, result = timed(lambda: lab.wait(lab.submit(recording.id, recipe).id))
        jobs.append(seconds)
        for frame, number in zip(lab.read(result.id, step=37), numbers[::37], strict=True):
            workload.check(frame, number)
    assert result is not None
    return statistics.median(library[1:]), statistics.median(jobs[1:]), result


def first_frame(server: Any, result: Result) -> float:
    """Return the longest of three times from a new page's first request to the frame."""
    times = []
    with chromium() as browser:
        for _ in range(3):
            with browser.new_page(viewport={"width": 1440, "height": 900}) as page:
                server.sign_in(page)
                start = time.perf_counter()
                page.goto(f"{server.url}/#/studies/{result.study_id}")
                page.wait_for_selector("canvas[data-frame='0']")
                times.append(time.perf_counter() - start)
    return max(times)


def main() -> list[str]:
    """Print a table, and return the targets that were missed."""
    table = Table(
        "Recording", "Lost", "Upload", "Library", "Job", "Station, server, worker", "First frame"
    )
    for workload in (workload for workload in WORKLOADS if workload.name in _RECORDINGS):
        with (
            tempfile.TemporaryDirectory() as folder,
            Server("serve", data_dir=Path(folder, "data")) as server,
            server.client() as lab,
        ):
            recording, upload, station = record(server, lab, workload)
            library, job, result = race(server, lab, workload, recording)
            shown = first_frame(server, result)
            peaks = [station, *map(peak_memory, (server.process.pid, server.own_worker().pid))]
        name, n_frames = workload.name, recording.n_frames
        table.row(
            f"{name}, {n_frames:,} frames, {recording.size / 1e9:.2f} GB",
            f"{recording.lost_frames}",
            f"{recording.size / upload / 1e6:.0f} MB/s",
            f"{n_frames / library:,.0f} /s",
            f"{n_frames / job:,.0f} /s ({library / job:.0%})",
            ", ".join(f"{peak / 1e6:.0f}" for peak in peaks) + " MB",
            f"{shown:.2f} s",
        )
        table.require(max(peaks) <= _MEMORY_LIMIT, f"{name}: a process is over 1 GB")
        table.require(library / job >= _JOB_FLOOR, f"{name}: a job is under {_JOB_FLOOR:.0%}")
        table.require(shown <= _FIRST_FRAME_LIMIT, f"{name}: the first frame is late")
    return table.missed
