"""Upload 2 GB through three cuts, by the command and in the browser, and send two hollow files."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from axicon_client import Client, ServerError
from benchmarks.report import Table, peak_memory, timed
from tests.cut_uploads import stored_once, upload_by_browser, upload_by_command, write_scan
from tests.lab import Server, chromium
from tests.network import Wire
from tests.tiny_frames import AXES, save_hollow

_SIZE = 2e9
_MOST_SENT_TWICE = 0.01
_MOST_UNCOUNTED = 0.1
_REFUSAL_LIMIT = 2.0


def in_browser(server: Any, wire: Any, file: Path) -> None:
    with chromium() as browser, browser.new_page() as page:
        upload_by_browser(server, wire, page, file)


def resume(folder: Path) -> list[str]:
    table = Table("Sender", "File", "Sent twice", "Time", "SHA-256", "Disk / counted", "Server")
    last_frame, size = write_scan(file := folder / "scan.zip", _SIZE), file.stat().st_size
    for name, send in (("axicon upload", upload_by_command), ("The viewer", in_browser)):
        with (
            tempfile.TemporaryDirectory() as data,
            Server("serve", "--workers", 0, data_dir=data) as server,
            Wire(server.port) as wire,
            server.client() as lab,
        ):
            seconds, _ = timed(send, server, wire, file)
            digest, again = stored_once(server, file, last_frame), wire.uploaded - size
            taken = sum(512 * path.stat().st_blocks for path in server.files())
            ratio, peak = taken / lab.status().storage.recordings, peak_memory(server.process.pid)
        table.row(
            name,
            f"{size / 1e9:.2f} GB",
            f"{again / 1e6:.1f} MB",
            f"{seconds:.0f} s",
            f"{digest[:8]}…, matches",
            f"{ratio:.3f}",
            f"{peak / 1e6:.0f} MB",
        )
        table.require(again <= _MOST_SENT_TWICE * size, f"{name}: over 1 % was sent twice")
        table.require(ratio <= 1 + _MOST_UNCOUNTED, f"{name}: the quota misses over a tenth")
    return table.missed


def refusal_of(lab: Client, study_id: str, file: Path) -> str:
    try:
        lab.upload(study_id, file, axes=AXES)
    except ServerError as error:
        return str(error)
    return ""


def refuse(folder: Path) -> list[str]:
    table = Table("Two files at once", "Refused after", "Cause")
    files = [save_hollow(folder / f"hollow{number}.h5") for number in range(2)]
    with (
        Server("serve", "--workers", 0, data_dir=folder / "data") as server,
        server.client() as lab,
        ThreadPoolExecutor() as pool,
    ):
        study_id = lab.create_study("Hollow").id
        outcomes = list(pool.map(lambda file: timed(refusal_of, lab, study_id, file), files))
    for file, (seconds, cause) in zip(files, outcomes, strict=True):
        table.row(f"{file.name}, {file.stat().st_size:,} bytes", f"{seconds:.2f} s", cause)
        table.require("claims 50,000,000 frames" in cause, f"{file.name} was not refused")
        table.require(seconds <= _REFUSAL_LIMIT, f"{file.name} took over {_REFUSAL_LIMIT:g} s")
    return table.missed


def main() -> list[str]:
    """Print two tables, and return the targets that were missed."""
    with tempfile.TemporaryDirectory() as folder:
        missed = refuse(Path(folder))
        print()
        return missed + resume(Path(folder))
