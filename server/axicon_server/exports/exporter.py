"""The process that writes an export. Each line of its output is its progress, or its fault."""

import contextlib
import json
import time
from pathlib import Path
from typing import Any

import psutil

import axicon
from axicon._acquisition import PickedFrames
from axicon._motion.timing import frame_clock
from axicon._orders import take_orders
from axicon._source import span_of
from axicon._store.echoes import read_echoes
from axicon_client._records import Recording, Result, Study
from axicon_server.archive.folders import Folders
from axicon_server.exports.study_archive import write_study
from axicon_server.recordings.source import source_of
from axicon_server.results.images import stored_images


def _echoes(recording: Recording, folders: Folders, rows: range) -> axicon.Acquisition:
    group = folders.open_echoes(recording.id, recording.n_frames)
    setup, times = (stored := read_echoes(group)).setup, stored.frame_times
    if times is not None or rows.step > 1:
        times = frame_clock(setup, times, range(recording.n_frames))
    return axicon.Acquisition(
        setup,
        PickedFrames(stored.samples, rows),
        None if times is None else times[list(rows)],
        assumptions=recording.assumptions,
        processing=stored.processing,
    )._from(source_of(recording, folders, span_of(rows)))


def export(orders: dict[str, Any]) -> None:
    folders, output, told = Folders(Path(orders["data_dir"])), Path(orders["output"]), 0.0

    def progress(done: int, total: int) -> None:
        nonlocal told
        if time.monotonic() - told > 0.1:
            told = time.monotonic()
            print(json.dumps({"progress": done / max(total, 1)}), flush=True)

    if "Study" in orders:
        return write_study(Study(**orders["Study"]), folders, output, progress)
    rows = range(*orders["rows"])
    recording = Recording(**orders["Recording"])
    if "Result" not in orders:
        return axicon.save(_echoes(recording, folders, rows), output, progress=progress)
    result = Result(**orders["Result"])
    images = stored_images(result, recording, folders, rows)
    return axicon.save(images, output, progress=progress, **{"peak": result.peak} | orders["style"])


if __name__ == "__main__":
    with contextlib.suppress(psutil.AccessDenied):  # It gives way to the live view.
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10))
    try:
        export(take_orders())
    except axicon.MissingParameterError as error:
        print(json.dumps({"fault": f"{error.cause} Reprocess with a pulse interval."}))
    except MemoryError:
        print(json.dumps({"fault": "The server ran out of memory. Export fewer frames."}))
    except (axicon.AxiconError, OSError) as error:
        print(json.dumps({"fault": getattr(error, "strerror", None) or str(error)}))
