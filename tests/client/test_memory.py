"""The server bounds the memory of the requests in flight. benchmarks/memory.py is the full size."""

import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from fastapi import HTTPException

import axicon
from axicon._formats.writers.picture import drawing_memory, png
from axicon.measure import Shape
from axicon_server import memory_budget
from axicon_server.measurements.gauge import _measure, _measuring_memory
from axicon_server.memory_budget import MemoryBudget
from benchmarks.memory import ask_at_once, large_result, peak_memory, requests_for
from tests.lab import Server, eventually

MB = 1_000_000


@pytest.fixture
def budget(monkeypatch):
    """It holds 1,000 MB, and nobody waits."""
    monkeypatch.setattr(memory_budget, "memory_limit", lambda: 4000 * MB)
    monkeypatch.setattr(memory_budget, "available_memory", lambda: 3000 * MB)
    monkeypatch.setattr(memory_budget, "_PATIENCE", -1)
    return MemoryBudget(1 / 4)


def is_refused(budget, n_bytes):
    try:
        budget.reserve(n_bytes).close()
    except HTTPException as busy:
        return (busy.status_code, busy.headers) == (503, {"Retry-After": "3"})
    return False


def test_large_requests_share_the_budget_and_leave_room_for_small_ones(budget):
    first, _ = budget.reserve(400 * MB), budget.reserve(400 * MB)
    assert (is_refused(budget, 100 * MB), is_refused(budget, 10 * MB)) == (True, False)
    first.shrink(20 * MB)
    assert not is_refused(budget, 400 * MB)


def test_one_larger_than_the_budget_runs_alone_if_the_memory_is_there(budget):
    with budget.using(2000 * MB):
        assert (is_refused(budget, 2000 * MB), is_refused(budget, 10 * MB)) == (True, False)
    assert is_refused(budget, 3500 * MB)
    with pytest.raises(axicon.TooLargeError, match="needs 5 GB of memory, and the server has 4 GB"):
        budget.reserve(5000 * MB)


def test_memory_that_runs_out_after_all_gives_503_and_frees_the_reservation(budget):
    with pytest.raises(HTTPException, match="503"), budget.using(800 * MB):
        raise MemoryError
    assert not is_refused(budget, 800 * MB)


def test_a_few_wait_their_turn_and_the_rest_are_refused_at_once(budget, monkeypatch):
    monkeypatch.setattr(memory_budget, "_PATIENCE", 120)
    with ThreadPoolExecutor(20) as pool:
        with budget.using(800 * MB):
            answers = [pool.submit(is_refused, budget, 800 * MB) for _ in range(20)]
            eventually(lambda: sum(answer.done() for answer in answers) == 8)
        assert sum(answer.result() for answer in answers) == 8


def peak_of(work):
    work()  # For its imports.
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "kind", ["picture", "overlay", "box", "ellipse", "contrast", "profile", "small box"]
)
def test_an_estimate_covers_the_arrays_that_are_allocated(kind):
    axis = np.linspace(0.01, 0.02, 700)
    grid, random = axicon.Grid(x=axis, z=axis), np.random.default_rng(0)
    speeds = random.normal(size=grid.shape).astype(np.float32)
    frame, maps = speeds * np.complex64(1j), {"vx": speeds, "vz": speeds}
    if kind in ("picture", "overlay"):
        overlay = ("tracking", maps | {"nyquist": 1.0}) if kind == "overlay" else None
        estimate = drawing_memory(grid, overlay=bool(overlay))
        peak = peak_of(lambda: png(frame, grid, dynamic_range=60, overlay=overlay))
    else:
        corners = [(0.01, 0.01), (0.011, 0.011) if kind == "small box" else (0.02, 0.02)]
        shape = Shape(tool=kind.split()[-1], points=corners * (1 + (kind == "contrast")))
        estimate = _measuring_memory(grid, shape)
        peak = peak_of(lambda: _measure(frame, grid, shape, maps))
    assert estimate / 3 < peak <= estimate


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux caps a running process.")
def test_requests_that_together_exceed_a_cap_each_come_or_are_told_to_retry(tmp_path, two_wires):
    with Server("serve", data_dir=tmp_path) as server:
        result_id = large_result(server, two_wires, 2001)
        requests, process = requests_for(result_id), psutil.Process(server.process.pid)
        # Each thread takes address space for its stack and its heap, so all are started first.
        ask_at_once(server, requests["Envelopes"], 24)
        cap = process.memory_info().vms + 500 * MB
        process.rlimit(psutil.RLIMIT_AS, (cap, cap))
        for name in ("Pictures", "Frames", "Boxes"):
            peak_memory(server)
            before, answers = process.memory_info().rss, ask_at_once(server, requests[name], 24)
            assert answers["came"] > 0
            assert answers["came"] + answers["retry"] == 24, (name, answers)
            assert peak_memory(server) - before < 500 * MB

        # Those who leave halfway give their memory back.
        with server.http() as http:
            for _ in range(24):
                with http.stream("GET", requests["Frames"][1]) as answer:
                    assert answer.status_code == 200
        assert "Traceback" not in server.output
