"""How long one person's work holds up another's: cancels, long queues, and frozen workers.

A job has started when its first frame is on disk. Every job here is cancelled or is one frame long.
"""

import contextlib
import signal
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

import axicon
from axicon_client import Client
from benchmarks.report import Table, timed
from tests.algorithms import CASES
from tests.lab import DATA, Process, Server, eventually, free_port

_MOST_AFTER_CANCEL, _MOST_FROZEN = 5.0, 60.0
_MANY = 50
# Processor seconds after which a job is cancelled: while it plans, and in the middle of its frames.
_CANCEL_AFTER = 0.1, 2.0
_STEP, _VOLUME_STEP = 2e-5, 2e-4
_EXAMPLE = {"method": "general", "grid": {"dx": _STEP, "dz": _STEP}}


class Lab:
    """Two people at one server. `supervisor` is the process that keeps its worker."""

    def __init__(self, server: Server, supervisor: Process, folder: Path) -> None:
        self.server, self.supervisor, self.folder = server, supervisor, folder
        self.other_key = server.add_user("other")
        self.first, self.other = server.client(), server.client(self.other_key)
        self.study = self.first.create_study("Shared").id
        self.first.share(self.study, "other", "editor")
        self.small = self.upload(CASES["k-space"].echoes(240))
        self.next_job()

    def upload(self, echoes: axicon.Acquisition | Path) -> str:
        file = echoes if isinstance(echoes, Path) else self.folder / "echoes.hdf5"
        if not isinstance(echoes, Path):
            axicon.save(echoes, file)
        recording: str = self.first.upload(self.study, file).id
        return recording

    def next_job(self) -> None:
        wait_for(self.other, self.other.submit(self.small).id)

    def after_cancel(self, recording: str, recipe: Any, computed: float) -> float:
        """Return the seconds from a cancel to the end of the other person's one-frame job."""
        self.next_job()  # Any thumbnail takes its turn meanwhile.
        self.next_job()
        worker = self.supervisor.own_worker()
        idle, job = processor_time(worker), self.first.submit(recording, recipe)
        eventually(
            lambda: processor_time(worker) > idle + computed or has_ended(self.first, job.id)
        )
        begun = time.perf_counter()
        self.first.cancel(job.id)  # It raises if the job was too short to measure.
        self.next_job()
        return time.perf_counter() - begun


def processor_time(process: psutil.Process) -> float:
    return float(sum(process.cpu_times()[:2]))


def has_ended(lab: Client, job_id: str) -> bool:
    return lab.job(job_id).state not in ("queued", "running")


def wait_for(lab: Client, job_id: str) -> None:
    """`Client.wait` asks too seldom to time anything."""
    eventually(lambda: has_ended(lab, job_id), 600)
    lab.wait(job_id)


@contextlib.contextmanager
def open_lab(*, outside: bool) -> Iterator[Lab]:
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder, port = Path(name), free_port()
        dial = ["--scheduler", f"tls://127.0.0.1:{port}"] * outside
        supervisor = server = stack.enter_context(Server("serve", *dial, data_dir=folder / "data"))
        if outside:
            place = "--data-dir", server.data_dir
            stack.enter_context(Process("scheduler", "--port", port, *place))
            supervisor = stack.enter_context(Process("worker", *dial, *place))
        lab = Lab(server, supervisor, folder)
        with lab.first, lab.other:
            yield lab


def long_jobs(lab: Lab) -> Iterator[tuple[str, str, Any]]:
    """Yield a name, a recording and a recipe. Each kind has run once, so its kernels are ready."""
    if (example := DATA / "RFdata1.mat").exists():
        yield "general, RFdata1.mat", lab.upload(example), _EXAMPLE
    recordings: dict[int, str] = {}
    for name, case in CASES.items():
        is_volume = case.fired[0].n_y > 1
        if id(case.fired) not in recordings:
            echoes = case.echoes(600 if is_volume else 1300, 96 if len(case.fired[1]) < 9 else 24)
            recordings[id(case.fired)] = lab.upload(echoes)
        recording = recordings[id(case.fired)]
        coarse = case.recipe(3e-4, 2e-3)
        wait_for(lab.first, lab.first.submit(recording, coarse, stop=case.n_frames).id)
        recipe = case.recipe(_STEP * (1 + (name == "polar")), _VOLUME_STEP)
        if recipe.mode != "bmode" and recipe.mode != "functional":
            recipe = recipe.model_copy(update={"step": 1})
        yield name, recording, recipe


def cancels(local: Lab, outside: Lab) -> list[str]:
    moments = [f"after {seconds:g} s" for seconds in _CANCEL_AFTER]
    table = Table("Cancelled", *(f"{c}, {m}" for c in ("Local", "Outside") for m in moments))
    for both in zip(long_jobs(local), long_jobs(outside), strict=True):
        seconds = [
            lab.after_cancel(recording, recipe, computed)
            for lab, (_, recording, recipe) in zip((local, outside), both, strict=True)
            for computed in _CANCEL_AFTER
        ]
        table.row(name := both[0][0], *(f"{value:.1f} s" for value in seconds))
        table.require(max(seconds) <= _MOST_AFTER_CANCEL, f"A cancel of {name} took over 5 s")
    return table.missed


def queues(lab: Lab) -> list[str]:
    """Count the first person's jobs and exports that end while the other's single one is queued."""
    recording = lab.upload(CASES["das"].echoes(1300))
    lab.next_job()
    with lab.server.http() as first, lab.server.http(lab.other_key) as other:
        route, how = f"/recordings/{recording}/exports", {"format": "uff"}
        recipe = {"method": "das", "grid": {"dx": 4e-5, "dz": 4e-5}}
        jobs = [lab.first.submit(recording, recipe).id for _ in range(_MANY)]
        exports = [
            first.post(route, json=how).raise_for_status().json()["id"] for _ in range(_MANY)
        ]

        job = lab.other.submit(lab.small)
        wait_for(lab.other, job.id)
        made = lab.other.wait(job.id).created
        results = lab.first.study(lab.study).results
        jobs_ahead = sum(job.created < result.created < made for result in results)
        jobs_left = len(lab.first.jobs("queued"))
        n_begun = 0

        def begun() -> int:
            """Exports of one person begin in order, so the first that is queued gives the count."""
            nonlocal n_begun
            while first.get(f"/exports/{exports[n_begun]}").json()["state"] != "queued":
                n_begun += 1
            return n_begun

        before, export = begun(), other.post(route, json=how).json()["id"]
        overtook = begun() - before
        while True:
            count = begun() - before
            if other.get(f"/exports/{export}").json()["state"] != "queued":
                break
            overtook = count
        for export_id in reversed(exports):
            first.delete(f"/exports/{export_id}")
        for job_id in reversed(jobs):
            first.post(f"/jobs/{job_id}/cancel")
    table = Table("Kind", "One person's, still queued", "Another's single one waited for")
    # It also waited for the one whose place it took.
    rows = {"Jobs": (jobs_left, jobs_ahead), "Exports": (_MANY - n_begun, overtook + 1)}
    for kind, (left, ahead) in rows.items():
        table.row(kind, f"{left} of {_MANY}", str(ahead))
        table.require(ahead <= 1, f"A single one of the {kind.lower()} waited for {ahead}")
        table.require(left >= _MANY // 2, f"The {kind.lower()} ended too soon to make a queue")
    return table.missed


def freezes(labs: dict[str, Lab]) -> list[str]:
    table = Table("Cluster", "From a frozen worker to the end of its job")
    for name, lab in labs.items():
        lab.next_job()
        lab.supervisor.own_worker().suspend()
        seconds, _ = timed(lab.next_job)
        table.row(name, f"{seconds:.0f} s")
        table.require(seconds <= _MOST_FROZEN, f"A frozen worker cost over a minute: {name}")
    return table.missed


def interruptions(folder: Path) -> list[str]:
    """Time Ctrl-C in `axicon reconstruct`, and leaving "general" in a live view."""
    table = Table("Interrupted", "Took")
    axicon.save(CASES["das"].echoes(1300, 64), file := folder / "long.uff")
    found = {}
    for method in ("fourier", "das", "general"):
        options = "--method", method, "--dx", 1e3 * _STEP, "--dz", 1e3 * _STEP
        with Process("reconstruct", file, "-o", folder / "out.npz", *options) as command:
            process = psutil.Process(command.process.pid)
            eventually(lambda: processor_time(process) > 6)  # noqa: B023
            assert command.process.poll() is None, command.output
            command.process.send_signal(signal.SIGINT)
            found[f'Ctrl-C in "{method}"'] = timed(command.process.wait)[0]
    with Server("demo", file, data_dir=folder / "demo") as server, server.client() as lab:
        server.scanner("demo")
        lab.configure("demo", method="general")
        time.sleep(0.5)
        found['Leaving "general" live'] = timed(lambda: lab.configure("demo", method="fourier"))[0]
    for name, seconds in found.items():
        table.row(name, f"{seconds:.1f} s")
        table.require(seconds <= _MOST_AFTER_CANCEL, f"{name} took over 5 s")
    return table.missed


def main() -> list[str]:
    """Print tables, and return the targets that were missed."""
    with open_lab(outside=False) as local, open_lab(outside=True) as outside:
        missed = cancels(local, outside)
        print()
        missed += queues(local)
        print()
        missed += freezes({"Local": local, "Outside": outside})
        print()
        return missed + interruptions(local.folder)
