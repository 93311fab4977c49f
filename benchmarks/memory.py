"""Many large requests at once, on a server whose memory is capped. It needs Linux."""

import collections
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import psutil

from tests.lab import Server
from tests.scenes import save_must, two_wires_variables

_SIDE, _CAP, _COUNT = 4001, 3_000_000_000, 24
_X, _Z = (-4e-3, 4e-3), (10e-3, 18e-3)


def large_result(server: Server, file: Path, side: int) -> str:
    """Return the id of a result of one square frame."""
    step = (_X[1] - _X[0]) / (side - 1)
    grid = {"x_min": _X[0], "x_max": _X[1], "z_min": _Z[0], "z_max": _Z[1], "dx": step, "dz": step}
    with server.client() as lab:
        recording = lab.upload(lab.create_study("Large").id, file)
        result = lab.wait(lab.submit(recording.id, {"grid": grid}, stop=1).id)
    assert result.grid.shape == (side, side)
    return str(result.id)


def requests_for(result_id: str) -> dict[str, tuple[str, str, Any]]:
    """Return the method, the path and the body of each kind of request that reads a frame."""
    path, corners = f"/results/{result_id}", list(zip(_X, _Z, strict=True))
    return {
        "Pictures": ("GET", f"{path}/pictures/0", None),
        "ZIP files of pictures": ("GET", f"{path}/pictures", None),
        "Envelopes": ("GET", f"{path}/envelopes", None),
        "Frames": ("GET", f"{path}/frames", None),
        "Stores": ("GET", f"{path}/download", None),
        "Boxes": ("POST", f"{path}/figures", {"shape": {"tool": "box", "points": corners}}),
        "M-modes": ("POST", f"{path}/m-mode", {"shape": {"tool": "m_mode", "points": corners}}),
    }


def ask_at_once(
    server: Server, request: tuple[str, str, Any], count: int
) -> collections.Counter[str]:
    """Return how many requests "came", how many were told to "retry", and any other statuses."""
    method, path, body = request

    def ask(_: int) -> str:
        with server.http() as http, http.stream(method, path, json=body, timeout=300) as answer:
            collections.deque(answer.iter_raw(), 0)
        if answer.status_code == 503 and "Retry-After" in answer.headers:
            return "retry"
        return "came" if answer.status_code == 200 else str(answer.status_code)

    with ThreadPoolExecutor(count) as pool:
        return collections.Counter(pool.map(ask, range(count)))


def peak_memory(server: Server) -> int:
    """Return the most that the server has held since the last call, in bytes."""
    folder = Path("/proc", str(server.process.pid))
    peak = int((folder / "status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    (folder / "clear_refs").write_text("5")
    return peak


def main() -> list[str]:
    missed = []
    with (
        tempfile.TemporaryDirectory() as folder,
        Server("serve", data_dir=Path(folder, "data")) as server,
    ):
        file = save_must(Path(folder, "wires.mat"), two_wires_variables())
        result_id = large_result(server, file, _SIDE)
        psutil.Process(server.process.pid).rlimit(psutil.RLIMIT_AS, (_CAP, _CAP))
        print(f"{_COUNT} requests at once for {_SIDE} × {_SIDE} points, under {_CAP / 1e9:g} GB.\n")
        print(
            "| Of | Came | 503 with Retry-After | Peak memory, GB | Time, s |\n" + "|---" * 5 + "|"
        )
        for name, request in requests_for(result_id).items():
            peak_memory(server)
            begun, answers = time.monotonic(), ask_at_once(server, request, _COUNT)
            figures = f"{peak_memory(server) / 1e9:.2f} | {time.monotonic() - begun:.1f}"
            print(f"| {name} | {answers['came']} | {answers['retry']} | {figures} |", flush=True)
            if not answers["came"] or answers["came"] + answers["retry"] < _COUNT:
                missed.append(f"{name} under a cap on memory: {dict(answers)}")
        begun = time.monotonic()
        with server.client() as lab, ThreadPoolExecutor(_COUNT) as pool:
            pictures = list(pool.map(lab.picture, [result_id] * _COUNT))
        print(f"\nThe client got {len(pictures)} pictures in {time.monotonic() - begun:.1f} s.")
    return missed


if __name__ == "__main__":
    raise SystemExit("\n".join(main()) or 0)
